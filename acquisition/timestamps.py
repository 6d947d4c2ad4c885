"""When each sample was really taken, given timestamps that come in bursts.

An amplifier samples evenly; only the delivery is uneven. So time is fitted against the sample
count, and only an offset that lasts is a dropout.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter, minimum_filter1d

from acquisition.recording import rates_disagree

_LASTING_SECONDS = 12  # a backlog that is delivered within this time was no loss
_SMALLEST_GAP_SECONDS = 0.02
_CLOCK_RESET_SECONDS = 1.0
_PAUSE_SECONDS = 0.9
_PIECE_SECONDS = 0.4
_EARLY_SECONDS = 0.25  # a marker this little before the first sample still belongs to it


@dataclass(frozen=True, eq=False)
class Timeline:
    """times: (n_times,) even seconds. gaps: the first sample after each dropout."""

    times: np.ndarray
    gaps: tuple[int, ...]
    measured_rate: float

    def locate(self, moments: np.ndarray) -> np.ndarray:
        """The sample nearest to each moment (n_moments,), or -1 where there is none.

        A moment inside a dropout or after the end gets the last sample before it. None is
        found before the start, or where a clock that was set back shows the moment twice.
        """
        half_step = 0.5 / self.measured_rate
        early = self.times[0] - max(_EARLY_SECONDS, half_step)
        found = np.where(moments >= early, 0, -1)
        matches = np.zeros(len(moments), dtype=int)
        order = np.argsort(moments)
        ordered = moments[order]
        segments = pairwise((0, *self.gaps, len(self.times)))
        for start, stop in sorted(segments, key=lambda segment: self.times[segment[0]]):
            edges = self.times[start:stop] - half_step
            first, last = np.searchsorted(ordered, (edges[0], edges[-1] + 2 * half_step))
            inside = order[first:last]
            found[order[last:]] = stop - 1
            found[inside] = start + np.searchsorted(edges, moments[inside], side="right") - 1
            matches[inside] += 1
        clock_went_back = any(
            self.times[gap - 1] - self.times[gap] > _CLOCK_RESET_SECONDS for gap in self.gaps
        )
        return np.where((clock_went_back & (matches > 1)) | ~np.isfinite(moments), -1, found)


def fit_timeline(stamps: np.ndarray, rate: float, known_gaps: Sequence[int] = ()) -> Timeline:
    """Even times, dropouts and the true rate from stamps (n_times,) at a declared rate in Hz."""
    count = np.arange(len(stamps))
    sound = np.abs(stamps) < 1e12
    if sound.sum() < 2 or np.ptp(stamps[sound]) == 0:
        start = stamps[sound][0] if sound.any() else 0.0
        return Timeline(start + count / rate, tuple(known_gaps), rate)
    if not sound.all():
        stamps = np.interp(count, count[sound], stamps[sound])

    second = max(4, round(rate))
    # In a few seconds, bursts cannot be told from a wrong rate.
    long_enough = len(stamps) >= 6 * second
    period = _typical_period(stamps, second, 1 / rate) if long_enough else 1 / rate
    if rates_disagree(rate, 1 / period) and (pauses := _pauses(stamps, rate)):
        period, known_gaps = 1 / rate, (*known_gaps, *pauses)
    gaps = sorted({*_find_gaps(stamps - count * period, period, second), *known_gaps})
    segments = list(pairwise((0, *gaps, len(stamps))))
    times = _even_times(stamps, period, segments, second)
    if not long_enough:
        return Timeline(times, tuple(gaps), rate)
    period = _fitted_period(times, segments) or period
    times = _even_times(stamps, period, segments, second)
    if rates_disagree(rate, 1 / period):
        # Such a stream loses samples all the time, so its short dropouts count towards its rate.
        steps = np.diff(times)
        running = steps[np.abs(steps) < max(_LASTING_SECONDS, 2 * period)]
        period = max(period, float(running.sum()) / max(1, len(running)))
    return Timeline(times, tuple(gaps), 1 / period)


def are_pieces(steps: np.ndarray, period: float) -> bool:
    """Whether steps (n_times,) in seconds are stretches at this period, with pauses between.

    Bursts that are stamped at a wrong rate look alike, but are shorter and closer together.
    """
    is_pause = np.abs(steps) >= _PAUSE_SECONDS
    running = steps[~is_pause]
    is_long = running.sum() > _PIECE_SECONDS * (is_pause.sum() + 1)
    return bool(is_pause.any() and is_long and not rates_disagree(period, running.mean()))


def _pauses(stamps: np.ndarray, rate: float) -> list[int]:
    """The first sample of each later piece, if the pauses alone make the rate seem wrong."""
    steps = np.diff(stamps)
    starts = np.flatnonzero(np.abs(steps) >= _PAUSE_SECONDS) + 1
    return starts.tolist() if are_pieces(steps, 1 / rate) else []


def _even_times(
    stamps: np.ndarray, period: float, segments: list[tuple[int, int]], second: int
) -> np.ndarray:
    count = np.arange(len(stamps))
    times = count * period
    lateness = stamps - times
    for start, stop in segments:
        n_blocks = max(1, (stop - start) // second)
        edges = np.linspace(start, stop, n_blocks + 1).astype(int)
        levels = [np.median(lateness[a:b]) for a, b in pairwise(edges)]
        # A running median follows drift and a trickle of lost samples, but not a passing backlog.
        levels = median_filter(levels, min(2 * _LASTING_SECONDS, n_blocks) | 1, mode="nearest")
        times[start:stop] += np.interp(count[start:stop], (edges[:-1] + edges[1:] - 1) / 2, levels)
    return times


def _in_blocks(values: np.ndarray, length: int) -> np.ndarray:
    length = min(length, len(values))
    return values[: len(values) // length * length].reshape(-1, length)


def _typical_period(stamps: np.ndarray, second: int, declared: float) -> float:
    """Seconds a sample, from the median second, which neither bursts nor dropouts move."""
    period = float(np.median(np.diff(_in_blocks(stamps, second).mean(axis=1)))) / second
    return period if period > 0 else declared


def _fitted_period(stamps: np.ndarray, segments: list[tuple[int, int]]) -> float:
    """The least-squares slope that all segments share, or 0 if they show none."""
    covariance = variance = 0.0
    for start, stop in segments:
        count = np.arange(stop - start) - (stop - start - 1) / 2
        covariance += float(count @ (stamps[start:stop] - stamps[start]))
        variance += float(count @ count)
    return covariance / variance if covariance > 0 else 0.0


def _find_gaps(lateness: np.ndarray, period: float, second: int) -> list[int]:
    """Where lateness (n_times,), in seconds behind an even clock, steps and stays."""
    jitter = float(np.median(np.ptp(_in_blocks(lateness, second), axis=1)))
    threshold = max(jitter, 1.5 * period, _SMALLEST_GAP_SECONDS)
    span = _LASTING_SECONDS * second
    # Each sample's floor is the least lateness from it onwards: catching up leaves it level.
    floor = minimum_filter1d(lateness, span, mode="nearest", origin=-(span // 2))
    reset = max(_CLOCK_RESET_SECONDS, threshold)
    candidates = np.flatnonzero((np.diff(floor) > threshold / 2) | (np.diff(lateness) < -reset)) + 1
    gaps: list[int] = []
    for index in candidates.tolist():
        before = lateness[max(index - span, gaps[-1] if gaps else 0) : index]
        # Samples that were stamped too early before a burst are not where the clock stood.
        step = np.median(lateness[index : index + span]) - np.median(before)
        if step < -reset or min(step, floor[index] - lateness[index - 1] + jitter) > threshold:
            gaps.append(index)
    return gaps
