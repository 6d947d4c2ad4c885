"""The LSL thread: one amplifier into a ring buffer, through stalls and restarts."""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from acquisition.errors import AcquisitionError
from acquisition.limits import check_signal
from acquisition.lsl.clock import ClockAligner
from acquisition.lsl.description import Header, StreamDescription, describe
from acquisition.lsl.discovery import StreamSummary, StreamWatcher, no_rate_advice
from acquisition.lsl.gaps import GapFinder
from acquisition.lsl.inlet import Inlet, StreamLostError
from acquisition.lsl.library import now
from acquisition.lsl.rate_meter import RateMeter
from acquisition.lsl.reconnection import Reconnector
from acquisition.lsl.signal_watch import SignalWatch
from acquisition.notices import Notices
from acquisition.ring import Chunk, RingBuffer, joined

RING_SECONDS = 30
MOST_VALUES_PER_SECOND = 4_200_000  # 256 channels at 16 kHz, in a ring of half a gigabyte
STALL_SECONDS = 0.7  # twice the longest pause between an OpenBCI board's bursts
PULL_SECONDS = 0.05
RAILED_WAIT_SECONDS = 3.0
BACKLOG_SPEED = 50.0  # times real time, at which a backlog is taken in


class StreamState(StrEnum):
    """How the amplifier is doing."""

    LIVE = "live"
    STALLED = "stalled"  # silent or gone; it is taken up again by itself
    REFUSED = "refused"  # back with other channels or rate; the right one is still awaited
    FAILED = "failed"  # the thread has ended; connect anew


@dataclass(frozen=True)
class StreamStatus:
    """A state, and a sentence for the operator."""

    state: StreamState
    message: str


class Receiver:
    """Pulls an amplifier's samples into `ring`, EEG in microvolts, until it is closed.

    Construction blocks until a second of signal has come, from which the unit is told. If only
    zeros come for `wait` seconds it returns, and the description is revised when they end.
    """

    def __init__(
        self,
        stream: StreamSummary,
        watcher: StreamWatcher,
        notices: Notices,
        wait: float = 5.0,
        cancel: threading.Event | None = None,
    ) -> None:
        self._stream, self._notices = stream, notices
        _check_size(stream)
        inlet = Inlet(stream)
        self._inlet: Inlet | None = inlet
        self._header = Header.of(inlet)
        self._clock = ClockAligner(stream.rate, inlet.is_replay)
        first, longest_silence = _first_second(inlet, self._clock, wait, cancel)
        self._watch = SignalWatch(first.samples, stream.rate)
        # An amplifier that sends a large block now and then has not stalled in between.
        self._stall_seconds = float(np.clip(1.5 * longest_silence, STALL_SECONDS, 3.0))
        dtype = np.result_type(first.samples.dtype, np.float32)
        self.ring = RingBuffer(math.ceil(RING_SECONDS * stream.rate), stream.channel_count, dtype)
        self._gains = np.ones(stream.channel_count, dtype)
        self._scaling = threading.RLock()
        self.relabel(None, None)
        # False while the stream has sent only zeros or the like; `description` may then change.
        self.has_signal = self._watch.is_filled(self.description.is_eeg)
        self.status = StreamStatus(StreamState.LIVE, f"Receiving {stream.name}.")
        self.broken_at = -np.inf  # timestamp of the last sample before the latest stall or gap
        self.rate_fault: str | None = None  # cause and remedy, while the rate is not as declared
        self._gaps = GapFinder(stream.rate)
        self._rate_meter = RateMeter(stream.rate)
        self._reconnector = Reconnector(stream, watcher)
        self._told: set[str] = set()
        self._newest = float(first.timestamps[0])
        self._accept([first])
        self._note_heard()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mibci-lsl", daemon=True)
        self._thread.start()
        # Zeros end by themselves. A cap that is railed waits for the operator, who must see it.
        is_blank = self._watch.is_blank(self.description.is_eeg)
        deadline = now() + (wait if is_blank else RAILED_WAIT_SECONDS)
        while not (self.has_signal or now() > deadline or (cancel and cancel.is_set())):
            time.sleep(PULL_SECONDS)

    def relabel(self, labels: Sequence[str] | None, is_eeg: Sequence[bool] | None) -> None:
        """Overrule the stream's channel names, or which channels are EEG. None: as it says."""
        stream = self._stream
        with self._scaling:
            self.description: StreamDescription = describe(
                stream.name, stream.source_id, self._header, self._watch.second, labels, is_eeg
            )
            self._overruled = labels, is_eeg
            before, self._gains = self._gains, self.description.gains().astype(self.ring.dtype)
            if (before != self._gains).any():
                self.ring.rescale(self._gains / before)

    @property
    def is_racing(self) -> bool:
        """Whether the samples keep coming faster than real time, as in a fast replay."""
        return self._clock.is_racing

    def marker_time(self, source: str, timestamp: float) -> float:
        """When a marker that has just come from the stream named `source` took place."""
        arrival = now()
        if (found := self._clock.event_time(timestamp, arrival, self._newest)) is not None:
            return found
        self._tell_once(
            f"markers of {source}",
            f"{source} does not stamp its markers with LSL's clock. They are placed by their "
            "arrival.",
        )
        return arrival

    @property
    def measured_rate(self) -> float | None:
        """Samples delivered per second over the last 20 s; None until a few seconds have come."""
        return self._rate_meter.measured

    def close(self) -> None:
        """End the thread. Everything received is in the ring when this returns."""
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._step()
            self._release_all()
        except Exception as error:  # whatever it is, the caller must hear of it
            self._announce(StreamState.FAILED, f"Reception has failed: {error!r}. Connect again.")
        finally:
            self._inlet = None
            self._reconnector.rest()

    def _step(self) -> None:
        if self._inlet is None:
            self._stopping.wait(PULL_SECONDS)
        else:
            try:
                samples, timestamps = self._inlet.pull(PULL_SECONDS)
            except StreamLostError:
                self._inlet = None
                self._note_gone()
            else:
                if len(timestamps):
                    self._accept(self._clock.feed(Chunk(samples, timestamps), now()))
                    self._note_heard()
                    if len(timestamps) == self._inlet.largest_pull:
                        self._let_readers_follow(len(timestamps))
                    return
        if self.status.state is not StreamState.LIVE:
            self._try_to_reconnect()
        elif now() - self._heard > self._stall_seconds:
            self._note_silence()

    def _let_readers_follow(self, n_samples: int) -> None:
        """After a long freeze, all at once would lap the recorder in the ring."""
        time.sleep(n_samples / self._stream.rate / BACKLOG_SPEED)

    def _note_gone(self) -> None:
        if not self._header.board_labels:
            self._stall(f"{self._stream.name} has gone. Start it again; mibci will reconnect.")
        elif self.status.state is StreamState.LIVE:  # a board's bridge starts it again by itself
            self._note_silence()

    def _note_silence(self) -> None:
        self._stall(
            f"{self._stream.name} has stopped sending. Check the amplifier's power and link; "
            "mibci carries on when it is back."
        )

    def _accept(self, chunks: list[Chunk]) -> None:
        """Take raw samples whose stamps are on our clock."""
        for index, chunk in enumerate(chunks):
            if index:  # they were held back
                self._let_readers_follow(len(chunk.timestamps))
            self._store(self._gaps.feed(chunk))
        name, clock = self._stream.name, self._clock
        if clock.is_racing and self._inlet is not None and not self._inlet.is_replay:
            self._tell_once(
                "pace",
                f"{name} comes faster than real time, and is taken for a replay. If it is an "
                f"amplifier, it does not have the {self._stream.rate:g} Hz that it declares.",
            )
        elif clock.fault is not None:
            self._tell_once(
                "clock",
                f"{name} does not keep to LSL's clock: {clock.fault}. Its samples are aligned by "
                "their arrival, so cues may be off by the amplifier's delay.",
            )

    def _release_all(self) -> None:
        self._accept(self._clock.flush())
        self._store(self._gaps.flush())

    def _tell_once(self, topic: str, text: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            self._notices.post(text)

    def _note_heard(self) -> None:
        self._heard = now()
        self._reconnector.note_alive(self._stream.uid, self._heard)
        if self.status.state is not StreamState.LIVE:
            self._announce(StreamState.LIVE, f"{self._stream.name} is back.")

    def _store(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            if chunk.after_gap:
                self.broken_at = max(self.broken_at, self._newest)
                missing = max(0.0, chunk.timestamps[0] - self._newest)
                self._notices.post(f"{missing:.1f} s of signal are missing; the gap is marked.")
            with self._scaling:
                self.ring.write(replace(chunk, samples=chunk.samples * self._gains))
                if not self.has_signal and self._watch.feed(chunk.samples):
                    self.relabel(*self._overruled)
                    self.has_signal = self._watch.is_filled(self.description.is_eeg)
            self._newest = float(chunk.timestamps[-1])
            self._check_rate()

    def _check_rate(self) -> None:
        meter, stream = self._rate_meter, self._stream
        meter.note(self._newest, self.ring.count)
        if meter.is_wrong and self.rate_fault is None:
            self.rate_fault = (
                f"{stream.name} declares {stream.rate:g} Hz but delivers {meter.measured:.0f} Hz, "
                "so it cannot be decoded. Check the amplifier's link and its program's settings."
            )
            self._notices.post(self.rate_fault)
        elif self.rate_fault is not None and not meter.is_wrong:
            self.rate_fault = None
            self._notices.post(f"{stream.name} delivers its {stream.rate:g} Hz again.")

    def _stall(self, message: str) -> None:
        self._release_all()
        self._rate_meter.restart()
        self.broken_at = max(self.broken_at, self._newest)
        self._announce(StreamState.STALLED, message)

    def _try_to_reconnect(self) -> None:
        inlet = self._reconnector.successor(self._inlet.stream.uid if self._inlet else None)
        if inlet is None:
            return
        if difference := Header.of(inlet).difference_from(self._header):
            self._announce(
                StreamState.REFUSED,
                f"{self._stream.name} is back with {difference}, and is refused. Restore its "
                "settings, or stop and connect anew. What was recorded is safe.",
            )
            return
        self._release_all()
        self._inlet, self._stream = inlet, inlet.stream
        self._clock = ClockAligner(inlet.stream.rate, inlet.is_replay)
        self._store(self._gaps.break_off())

    def _announce(self, state: StreamState, message: str) -> None:
        self.status = StreamStatus(state, message)
        self._notices.post(message)


def _check_size(stream: StreamSummary) -> None:
    if stream.lacks_rate:
        raise AcquisitionError(no_rate_advice(stream))
    if not stream.is_signal:
        raise AcquisitionError(f"{stream} is no signal. Choose the amplifier's EEG stream.")
    check_signal(stream.channel_count, stream.rate)
    if stream.channel_count * stream.rate > MOST_VALUES_PER_SECOND:
        raise AcquisitionError(
            f"{stream} sends more than the limit of {MOST_VALUES_PER_SECOND:,} values a second. "
            "Lower its rate; 250 Hz is enough."
        )


def _first_second(
    inlet: Inlet, clock: ClockAligner, wait: float, cancel: threading.Event | None
) -> tuple[Chunk, float]:
    """A second or more of raw samples, and the longest silence between two of their chunks."""
    chunks: list[Chunk] = []
    heard, silences = now(), []
    while sum(len(chunk.samples) for chunk in chunks) < inlet.stream.rate:
        if now() - heard > wait or (cancel is not None and cancel.is_set()):
            raise AcquisitionError(
                f"The stream {inlet.stream.name!r} is there but sends no samples. Switch the "
                "amplifier on and start acquisition in its program."
            )
        samples, timestamps = inlet.pull(PULL_SECONDS)
        if len(timestamps):
            silences.append(now() - heard)
            heard = now()
            chunks += clock.feed(Chunk(samples, timestamps), heard)
    return joined(chunks), max(silences[1:], default=0.0)
