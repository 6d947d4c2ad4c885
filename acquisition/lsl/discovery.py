"""Finding LSL streams: once, continuously, or the one amplifier that is meant."""

import threading
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from acquisition.errors import AcquisitionError
from acquisition.lsl.library import pylsl
from acquisition.marker_streams import carries_markers

NO_STREAM_ADVICE = (
    "Check that the amplifier is on, that its program is streaming to LSL, that both computers "
    "are on one network and that no firewall blocks ports 16571-16604."
)
SEARCH_SECONDS = 1.0  # liblsl asks by multicast at once, and its known peers half a second later


@dataclass(frozen=True)
class StreamSummary:
    """What a stream announces, without connecting to it."""

    name: str
    type: str
    rate: float  # Hz; 0 for irregular streams such as markers
    channel_count: int
    is_text: bool
    hostname: str
    source_id: str
    uid: str  # new each time the stream's program starts
    info: Any = field(repr=False, compare=False)  # pylsl.StreamInfo

    @property
    def is_signal(self) -> bool:
        """Whether it carries numbers at a regular rate, and so could be an amplifier."""
        return self.rate > 0 and not self.is_markers

    @property
    def lacks_rate(self) -> bool:
        """Whether it would be a signal, had it declared a rate."""
        return not (self.rate > 0 or self.is_markers)

    @property
    def is_markers(self) -> bool:
        """Whether it carries events."""
        return carries_markers(self.type, self.rate, self.channel_count, self.is_text)

    def __str__(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "irregular"
        return f"{self.name} ({self.type}, {self.channel_count} ch, {rate}, on {self.hostname})"


class StreamWatcher:
    """Keeps a list of streams up to date in the background, until it is closed."""

    def __init__(self) -> None:
        self._resolver = pylsl().ContinuousResolver(forget_after=4.0)

    def streams(self) -> list[StreamSummary]:
        """The streams seen in the last few seconds, by name. Returns at once."""
        resolver = self._resolver
        return [] if resolver is None else _summarise(resolver.results())

    def close(self) -> None:
        """Stop looking."""
        self._resolver = None


def list_streams(seconds: float = SEARCH_SECONDS) -> list[StreamSummary]:
    """Every stream that answers within `seconds`, by name."""
    return _summarise(pylsl().resolve_streams(seconds))


def find_amplifier(
    name: str | None = None, wait: float = 0.0, cancel: threading.Event | None = None
) -> StreamSummary:
    """The one stream with this name or source id; without a name, the one EEG stream.

    Keeps looking for `wait` seconds. Two matches are an error that lists them.
    """
    deadline = time.monotonic() + wait
    while True:
        streams = list_streams()
        matches = matching_amplifiers(streams, name)
        if len(matches) == 1:
            return matches[0]
        if matches:
            listed = "; ".join(f"{s}, source id {s.source_id!r}" for s in matches)
            raise AcquisitionError(
                f"{len(matches)} streams match: {listed}. Give the name or source id of one "
                "with --stream, or stop the others."
            )
        if time.monotonic() >= deadline or (cancel is not None and cancel.is_set()):
            if rateless := _meant([stream for stream in streams if stream.lacks_rate], name):
                raise AcquisitionError(no_rate_advice(rateless[0]))
            wanted = "No EEG stream" if name is None else f"No signal stream named {name!r}"
            others = f" Seen instead: {'; '.join(map(str, streams))}." if streams else ""
            raise AcquisitionError(
                f"{wanted} was found.{others} {NO_STREAM_ADVICE} "
                "To try mibci without an amplifier, run `mibci simulate`."
            )


def find_own_stream(uid: str, cancel: threading.Event | None = None) -> StreamSummary:
    """The stream with this uid, which mibci has just published on this machine."""
    deadline = time.monotonic() + 15
    with closing(StreamWatcher()) as watcher:
        while not (found := [stream for stream in watcher.streams() if stream.uid == uid]):
            if time.monotonic() > deadline or (cancel is not None and cancel.is_set()):
                raise AcquisitionError(
                    "mibci cannot find its own stream on this machine. Allow Python through the "
                    "firewall on ports 16571-16604."
                )
            time.sleep(0.05)
    return found[0]


def matching_amplifiers(
    streams: Sequence[StreamSummary], name: str | None = None
) -> list[StreamSummary]:
    """The signal streams that `name` means; without a name, those whose type suggests EEG."""
    return _meant([stream for stream in streams if stream.is_signal], name)


def no_rate_advice(stream: StreamSummary) -> str:
    """Cause and remedy, for a stream that `lacks_rate`."""
    return (
        f"{stream} declares no sampling rate, and the decoder's filters need the exact one. Set "
        "the rate in the program that sends it; in a script, it is StreamInfo's nominal_srate."
    )


def _meant(signals: list[StreamSummary], name: str | None) -> list[StreamSummary]:
    if name is not None:
        return [stream for stream in signals if name in (stream.name, stream.source_id)]
    return [s for s in signals if s.type.lower() == "eeg"] or [
        s for s in signals if s.type.lower() in ("data", "signal", "exg")
    ]


def _summarise(infos: list[Any]) -> list[StreamSummary]:
    summaries = [
        StreamSummary(
            name=info.name(),
            type=info.type(),
            rate=info.nominal_srate(),
            channel_count=info.channel_count(),
            is_text=info.channel_format() == pylsl().cf_string,
            hostname=info.hostname(),
            source_id=info.source_id(),
            uid=info.uid(),
            info=info,
        )
        for info in infos
    ]
    return sorted(summaries, key=lambda stream: (stream.name, stream.uid))
