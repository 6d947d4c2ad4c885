"""Finds the marker streams of an XDF file and merges them."""

import re
from bisect import bisect_left
from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

from acquisition.errors import AcquisitionError
from acquisition.limits import MAX_MARKER_LENGTH
from acquisition.marker_streams import MarkerFinder, carries_markers
from acquisition.readers.xdf.chunks import Stream
from acquisition.readers.xdf.clocks import clock_fault
from acquisition.xdf_format import GAP_STREAM_TYPE

# A decoder's commands are named like the cues, and must never be taken for them.
_OUTPUT_STREAMS = {"mibci-commands", "mibci-decisions"}
_ECHO_SECONDS = (-0.005, 1.0)
_ECHO_LOOKAHEAD = 20
_HEARTBEAT = re.compile(r"p[io]ng|heart.?beat|(keep.?)?alive", re.IGNORECASE)


class Event(NamedTuple):
    time: float
    text: str


def is_marker_stream(stream: Stream) -> bool:
    return stream.kind != GAP_STREAM_TYPE and carries_markers(
        stream.kind, stream.rate, stream.channel_count, stream.is_text
    )


def merged_events(
    streams: list[Stream], names: Sequence[str], eeg: Stream | None
) -> tuple[list[Event], list[str]]:
    """The events of the named marker streams, or of all, in time order; and warnings.

    Streams that are not on the clock of `eeg` are left out. None: there is no doubt of the clock.
    """
    available = [stream for stream in streams if is_marker_stream(stream)]
    known = {stream.name.casefold() for stream in available}
    if unknown := [name for name in names if name.casefold() not in known]:
        listing = ", ".join(sorted({repr(stream.name) for stream in available}))
        remedy = f"Choose from {listing}." if available else "It has no marker stream at all."
        raise AcquisitionError(f"It has no marker stream named {unknown[0]!r}. {remedy}")
    wanted = {name.casefold() for name in names} or known - _OUTPUT_STREAMS
    events = {stream: _events(stream) for stream in available if stream.name.casefold() in wanted}

    warnings = [] if eeg is None else _drop_foreign_clocks(events, eeg)
    warnings += [] if names else _drop_echoes(events)
    merged = [event for found in events.values() for event in found]
    if any(len(event.text) >= MAX_MARKER_LENGTH for event in merged):
        warnings.append(f"Markers were cut to the limit of {MAX_MARKER_LENGTH} characters.")
    return sorted(merged, key=lambda event: event.time), warnings


def _events(stream: Stream) -> list[Event]:
    finder = MarkerFinder(stream.rate, stream.channel_field("label", "name"))
    found = finder.feed(stream.values, stream.stamps)
    return sorted(map(Event._make, found), key=lambda event: event.time)


def _drop_foreign_clocks(events: dict[Stream, list[Event]], eeg: Stream) -> list[str]:
    warnings = []
    for stream in [stream for stream, found in events.items() if found]:
        is_foreign, warning = clock_fault(eeg, stream)
        warnings += [warning] if warning else []
        if is_foreign:
            del events[stream]
    return warnings


def _drop_echoes(events: dict[Stream, list[Event]]) -> list[str]:
    """Remove what one stream merely repeats of another, so that no cue counts twice."""
    warnings = []
    for source, other in permutations(events, 2):
        said, heard = events[source], events[other]
        echoes = _echoes(said, heard)
        if len(echoes) < max(2, 0.8 * len(said)):
            continue
        texts = {event.text for event in said}
        chatter = {i for i, event in enumerate(heard) if _HEARTBEAT.fullmatch(event.text)}
        if 2 * len(echoes) >= len(heard) - len(chatter - echoes):
            # A reply that is known to quote the source is an echo however late it comes.
            replies = {heard[i].text for i in echoes} - texts
            echoes |= chatter | {i for i, event in enumerate(heard) if event.text in replies}
        else:  # it has much to say of its own, so only exact repeats go
            echoes = {i for i in echoes if heard[i].text in texts}
        if echoes:
            events[other] = [event for i, event in enumerate(heard) if i not in echoes]
            warnings.append(
                f"The marker stream {other.name!r} echoes {source.name!r}; "
                "the echoes were left out."
            )
    return warnings


def _echoes(source: list[Event], other: list[Event]) -> set[int]:
    """Indices of the events in `other` that quote an event of `source` just after it."""
    times = [event.time for event in other]
    found: set[int] = set()
    for time, text in source:
        first = bisect_left(times, time + _ECHO_SECONDS[0])
        for index in range(first, min(first + _ECHO_LOOKAHEAD, len(other))):
            if times[index] > time + _ECHO_SECONDS[1]:
                break
            if index not in found and _quotes(other[index].text, text):
                found.add(index)
                break
    return found


def _quotes(reply: str, text: str) -> bool:
    # A bare code is part of too many other markers to count as quoted by them.
    if reply == text or len(text) < 4 or text not in reply:
        return reply == text
    return bool(re.search(rf"(?<!\w){re.escape(text)}(?!\w)", reply))
