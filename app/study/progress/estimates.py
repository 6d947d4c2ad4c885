"""Accuracy, hit rate and bits a minute of some runs, each with how sure it is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean, stdev

import numpy as np
from scipy.stats import t as student

from app.journal.totals import Pairs, RunTotals
from calibration.scoring.metrics import SIGNIFICANCE, Score, bits_per_minute, bits_per_selection
from decoders.commands import is_rest


@dataclass(frozen=True)
class Estimate:
    """A figure with its 95 % interval. count is the trials, or the people, that it rests on."""

    value: float
    interval: tuple[float, float] | None
    count: int
    chance_limit: float | None = None


@dataclass(frozen=True)
class Performance:
    """None where there is nothing to work the figure out from."""

    accuracy: Estimate | None
    hit_rate: Estimate | None
    bits_per_minute: Estimate | None

    @property
    def figures(self) -> tuple[Estimate | None, Estimate | None, Estimate | None]:
        return self.accuracy, self.hit_rate, self.bits_per_minute

    @classmethod
    def pooled(cls, classes: Sequence[str], runs: Sequence[RunTotals]) -> "Performance":
        """Of all the trials of one person's runs with the same classes."""
        selections: Pairs = sum((run.selections for run in runs), Counter())
        return cls(
            _share(_score(classes, sum((run.predictions for run in runs), Counter()))),
            _share(_hits(classes, selections)),
            _bit_rate(classes, selections, sum(run.seconds for run in runs if run.selections)),
        )

    @classmethod
    def averaged(cls, people: Sequence["Performance"]) -> "Performance":
        """Each person counts once: pooling their trials would hide how much people differ."""
        return cls(
            _mean([each.accuracy for each in people], 1.0),
            _mean([each.hit_rate for each in people], 1.0),
            _mean([each.bits_per_minute for each in people], np.inf),
        )


def _score(classes: Sequence[str], pairs: Pairs) -> Score:
    trials = list(pairs.elements())
    return Score.of(classes, [wanted for wanted, _ in trials], [got for _, got in trials])


def _hits(classes: Sequence[str], selections: Pairs) -> Score:
    """A timeout is no hit, so it counts as the choice of some other class."""
    pairs: Pairs = Counter()
    for (target, selected), count in selections.items():
        other = next((name for name in classes if name != target), None)
        pairs[target, selected or other] += count
    return _score(classes, pairs)


def _share(score: Score) -> Estimate | None:
    if not score.n_trials:
        return None
    limit = _chance_limit(score.classes, tuple(score.confusion.sum(axis=1).tolist()))
    return Estimate(score.accuracy, score.interval, score.n_trials, limit)


@lru_cache(4096)
def _chance_limit(classes: tuple[str, ...], cued: tuple[int, ...]) -> float:
    """It is slow to work out, and a study's runs are mostly of one length."""
    return Score(classes, np.diag(cued)).chance_limit


def _bit_rate(classes: Sequence[str], selections: Pairs, seconds: float) -> Estimate | None:
    outcomes = list(selections.elements())
    if (rate := bits_per_minute(classes, outcomes, seconds)) is None:
        return None
    # The interval is that of the share of right selections, at the pace that they were made.
    rest = next(filter(is_rest, classes), None)
    made = _score(classes, Counter((target, selected or rest) for target, selected in outcomes))
    if not made.n_trials:
        return Estimate(rate, None, len(outcomes))
    pace = 60 * made.n_trials / seconds
    low, high = (pace * bits_per_selection(len(classes), share) for share in made.interval)
    return Estimate(rate, (low, high), len(outcomes))


def _mean(estimates: Sequence[Estimate | None], highest: float) -> Estimate | None:
    values = [each.value for each in estimates if each is not None]
    if len(values) < 2:
        return Estimate(values[0], None, 1) if values else None
    mean, count = fmean(values), len(values)
    reach = float(student.isf(SIGNIFICANCE / 2, count - 1)) * stdev(values) / count**0.5
    return Estimate(mean, (max(0.0, mean - reach), min(highest, mean + reach)), count)
