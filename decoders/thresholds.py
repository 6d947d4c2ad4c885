"""The command threshold, from how high the evidence rose when it should not have."""

from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from scipy.special import expit, logit, stdtrit

from decoders.arrays import FloatArray
from decoders.commands import CommandAccumulator, CommandSettings, is_rest
from decoders.intervals import CuedInterval
from decoders.windows import FrontEnd

HIGHEST_THRESHOLD = 0.99
WRONG_SHARE = 1 / 8  # of imagery trials, at most, may get a wrong command first
_LEAST_LEAD = 0.2  # of the way from chance to certainty; less is not worth acting on
_FEWEST_PEAKS = 5
_MOST_PEAKS = 80  # of each kind: enough for a spread, and recent enough to be about today
_LONGEST_REST_SECONDS = 4.0  # longer rest is cut into pieces, as it could hold several commands

_no_peaks = partial(np.zeros, 0)


class Reading(NamedTuple):
    """A decision as the command accumulator sees it."""

    sample: int
    probabilities: FloatArray | None  # (n_classes,), or None if the label was withheld
    intent: float


@dataclass(frozen=True)
class UnwantedPeaks:
    """The highest evidence for an unwanted command in trials that the decoder had not seen.

    rest: in each piece of rest. wrong: in each imagery trial, while it led the right command.
    """

    false_per_minute: float = 2.0  # the promise
    rest: Annotated[FloatArray, "n_rests"] = field(default_factory=_no_peaks)
    rest_seconds: Annotated[FloatArray, "n_rests"] = field(default_factory=_no_peaks)
    wrong: Annotated[FloatArray, "n_trials"] = field(default_factory=_no_peaks)

    @property
    def knows_rest(self) -> bool:
        return len(self.rest) >= _FEWEST_PEAKS

    def plus(
        self,
        readings: Sequence[Reading],
        intervals: Sequence[CuedInterval],
        classes: Sequence[str],
        front_end: FrontEnd,
        settings: CommandSettings,
    ) -> "UnwantedPeaks":
        """With those of more trials, all within one stream of `readings`.

        Each span starts from the evidence that commands at the present threshold would have left.
        Within it nothing fires, so that the evidence shows how high it can go.
        """
        firing, before = CommandAccumulator(classes, settings), []
        for sample, probabilities, intent in readings:
            before.append(copy(firing))
            firing.update(sample / front_end.rate, probabilities, intent)
        samples = [reading.sample for reading in readings]
        commands = [name for name in classes if not is_rest(name)]

        def during(first: float, last: float) -> FloatArray:
            start, stop = bisect_right(samples, first), bisect_right(samples, last)
            rising = copy(before[start]) if start < stop else firing
            evidence = [
                rising.gather(at / front_end.rate, p, intent)
                for at, p, intent in readings[start:stop]
            ]
            return np.reshape(evidence, (-1, len(classes)))[:, np.isin(classes, commands)]

        rest, seconds, wrong = [], [], []
        for interval in intervals:
            if span := interval.rest(classes, front_end):
                length = (span[1] - span[0]) / front_end.rate
                edges = np.linspace(*span, int(np.ceil(length / _LONGEST_REST_SECONDS)) + 1)
                pieces = [piece for piece in map(during, edges[:-1], edges[1:]) if piece.size]
                rest += [piece.max() for piece in pieces]
                seconds += [length / (len(edges) - 1)] * len(pieces)
            inside = during(interval.start, interval.stop)
            if interval.name in commands and len(commands) > 1 and inside.size:
                right = commands.index(interval.name)
                others = np.delete(inside, right, axis=1).max(axis=1)
                leads = others >= np.maximum.accumulate(inside[:, right])
                wrong.append(others[leads].max(initial=1 / len(classes)))
        found = UnwantedPeaks(self.false_per_minute, *map(np.array, (rest, seconds, wrong)))
        return self.followed_by([found])

    def followed_by(self, later: Sequence["UnwantedPeaks"]) -> "UnwantedPeaks":
        """With the peaks of later trials, in time order, and less the oldest."""
        newest = {
            name: np.concatenate([getattr(each, name) for each in (self, *later)])[-_MOST_PEAKS:]
            for name in ("rest", "rest_seconds", "wrong")
        }
        return UnwantedPeaks(self.false_per_minute, **newest)

    def threshold(self, n_classes: int, fallback: float) -> float:
        """The lowest that should keep both false and wrong commands to what is allowed.

        `fallback` stands in for the first while too little rest has been seen.
        """
        chance = 1 / n_classes
        bounds = [chance + _LEAST_LEAD * (1 - chance), fallback]
        if self.knows_rest:
            share = self.false_per_minute * self.rest_seconds.mean() / 60
            bounds[-1] = _rarely_exceeded(self.rest, share)
        if len(self.wrong) >= _FEWEST_PEAKS:
            bounds.append(_rarely_exceeded(self.wrong, WRONG_SHARE))
        return round(min(max(bounds), HIGHEST_THRESHOLD), 3)


def _rarely_exceeded(peaks: FloatArray, share: float) -> float:
    """The level that only `share` of future peaks should pass. The fewer the peaks, the higher.

    It lies midway between two limits that would each keep to that on average: Student's, which
    is steady but assumes a bell curve, and that of the peaks' ranks, which does not. Half a
    standard error is added as a margin.
    """
    if share <= 0:
        return 1.0
    levels, count, below = logit(np.clip(peaks, 1e-3, 1 - 1e-3)), len(peaks), max(0.1, 1 - share)
    limit, spread = stdtrit(count - 1, below), levels.std(ddof=1)
    student = levels.mean() + limit * np.sqrt(1 + 1 / count) * spread
    ranked = np.quantile(levels, below, method="weibull") if share * (count + 1) >= 1 else student
    error = spread * np.sqrt((1 + limit**2 / 2) / count)
    return float(expit((student + ranked + error) / 2))
