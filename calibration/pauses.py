"""When the person was idle: never during a trial that was rejected, unwanted or ran long."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate

from acquisition.markers import TRIAL_END, TRIAL_REJECTED
from acquisition.recording import Recording
from calibration.cues import Cue, find_cues
from calibration.errors import CalibrationError
from decoders.commands import is_rest
from decoders.intervals import CuedInterval
from decoders.model import ClassMarkers

_OVERRUN_SECONDS = 0.5  # people go on imagining a little past the scored interval
_FRAMING_SHARE = 0.8  # a marker that follows this share of the cues is part of every trial


def interval_samples(cue: Cue, interval: tuple[float, float], rate: float) -> tuple[int, int]:
    start = cue.sample + round(interval[0] * rate)
    return start, start + round((interval[1] - interval[0]) * rate)


def busy_until(cue: Cue, interval: tuple[float, float], rate: float, end: int = 0) -> int:
    """The sample from which a trial no longer shows. `end` is that of its end marker, if any."""
    stop = interval_samples(cue, interval, rate)[1]
    return stop if is_rest(cue.name) else max(stop + round(_OVERRUN_SECONDS * rate), end)


def cued_intervals(
    recording: Recording,
    cues: Sequence[Cue],
    interval: tuple[float, float],
    given: ClassMarkers | None = None,
) -> list[CuedInterval]:
    """The interval of each of `cues`, which may be only some of the recording's.

    `given` maps class to marker, where the user has named them.
    """
    if recording.cut:  # what came between the trials is not in the file
        return [CuedInterval(c.name, *interval_samples(c, interval, recording.rate)) for c in cues]
    others = [cue for cue in _other_cues(recording, given) if not is_rest(cue.name)]
    everything = sorted({*cues, *others}, key=lambda cue: cue.sample)
    onsets = [cue.sample for cue in everything]
    ends = [m.sample for m in recording.markers if m.text in (TRIAL_END, TRIAL_REJECTED)]

    def until(cue: Cue) -> int:
        index, following = bisect_right(ends, cue.sample), bisect_right(onsets, cue.sample)
        is_own = index < len(ends) and (
            following == len(onsets) or ends[index] <= onsets[following]
        )
        return busy_until(cue, interval, recording.rate, ends[index] if is_own else 0)

    quiet = [None, *accumulate(map(until, everything), max)]
    intervals = []
    for cue in cues:
        start, stop = interval_samples(cue, interval, recording.rate)
        if (since := quiet[bisect_left(onsets, cue.sample)]) is not None:
            since = max([since, *(last for first, last in recording.bad_spans if first < start)])
        intervals.append(CuedInterval(cue.name, start, stop, since))
    return intervals


def _other_cues(recording: Recording, given: ClassMarkers | None) -> list[Cue]:
    """Every cue of any class, and in another program's file every marker that may be one."""
    cues: dict[int, Cue] = {}
    for meaning in (None, given) if given else (None,):
        with suppress(CalibrationError):
            cues |= {cue.sample: cue for cue in find_cues(recording, meaning)}
    if recording.metadata:
        return list(cues.values())
    # A class that nobody named still has a marker, which comes in some trials only.
    onsets = sorted(cues)
    follows: dict[str, set[int]] = {}
    unknown = [marker for marker in recording.markers if marker.sample not in cues]
    for marker in unknown:
        follows.setdefault(marker.text, set()).add(bisect_right(onsets, marker.sample))
    framing = {
        text for text, after in follows.items() if len(after) >= _FRAMING_SHARE * len(onsets)
    }
    return [*cues.values(), *(Cue(m.sample, "") for m in unknown if m.text not in framing)]
