"""Timed notes, as MNE and BIDS have them: markers, breaks, and spans that are marked bad."""

from collections.abc import Iterable

from acquisition.markers import marker_text
from acquisition.readers.assembly import Contents
from acquisition.recording import Marker

# What EEGLAB, BrainVision and MNE write where a recording was paused or cut and joined.
_BREAKS = ("boundary", "edge boundary", "bad boundary", "new segment", "bad_acq_skip")


def annotate(contents: Contents, notes: Iterable[tuple[float, float, str]]) -> None:
    """Add notes of (onset, duration, text), in seconds from the first sample, to `contents`."""
    n_times, gaps, spans = len(contents.samples), set(contents.gaps), set(contents.bad_spans)
    for onset, duration, text in notes:
        start, stop = round(onset * contents.rate), round((onset + duration) * contents.rate)
        if text.lower().startswith(_BREAKS):
            gaps |= {start} if 0 < start < n_times else set()
            continue
        sample = min(max(start, 0), n_times - 1)
        contents.markers.append(
            Marker(sample, marker_text(text), max(0, min(stop, n_times) - sample))
        )
        if text.lower().startswith("bad"):  # MNE's rule for what rejects an epoch
            spans.add((sample, max(min(stop, n_times), sample + 1)))
    contents.gaps, contents.bad_spans = sorted(gaps), sorted(spans)
