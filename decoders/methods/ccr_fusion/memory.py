"""The windows that the decoder has learnt from. However many trials come, it stays this small."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.methods.ccr_fusion.spaces import Layout, Whitened
from decoders.trials import PAUSE

WHOLE_TRIALS = 240  # the latest, shared equally among the classes, keep several windows;
SPARSE_TRIALS = 360  # so many before them keep one, and older trials are forgotten
_WINDOWS_A_TRIAL = 3  # more would be near copies
_LARGEST_HALF = 6e4


def compact(whitened: FloatArray, layout: Layout) -> FloatArray:
    """As the model file has them, so that a saved model goes on learning as the live one would.

    A window that is too large is scaled down. Cutting off its peaks, as the models in double
    precision do, leaves a matrix that is no covariance.
    """
    if layout.is_double_precision:
        whitened = np.clip(whitened, -_LARGEST_HALF, _LARGEST_HALF)
    elif whitened.max(initial=0) > _LARGEST_HALF:
        whitened = whitened / np.maximum(whitened.max(axis=1, keepdims=True) / _LARGEST_HALF, 1)
    return whitened.astype(np.float16)


@dataclass(frozen=True)
class Memory:
    """Windows in time order. y is a class, or PAUSE for one that leads up to its trial.

    scores: what a readout that had not seen the trial made of each window; zeros if none did.
    """

    layout: Layout
    whitened: Annotated[FloatArray, "n_windows n_values"]
    y: Annotated[IntArray, "n_windows"]
    trial: Annotated[IntArray, "n_windows"]
    scores: Annotated[FloatArray, "n_windows n_logits"]

    def __post_init__(self) -> None:
        if self.whitened.shape[1] != self.layout.edges[-1]:
            raise ValueError("its windows do not fit their layout")

    @cached_property
    def logs(self) -> FloatArray:
        return self.layout.logarithms(self.whitened)

    @cached_property
    def windows(self) -> list[Whitened]:
        return self.layout.windows(self.whitened, self.logs)

    def with_scores(self, scores: FloatArray) -> "Memory":
        scored = replace(self, scores=scores)._knowing(self.logs)
        vars(scored)["windows"] = self.windows
        return scored

    def trials_of_each(self, n_classes: int) -> IntArray:
        return np.array([len(np.unique(self.trial[self.y == y])) for y in range(n_classes)])

    def plus(self, whitened: FloatArray, y: IntArray, scores: FloatArray) -> "Memory":
        """With one more trial's windows, and less what has grown too old."""
        trial = np.full(len(y), self.trial.max(initial=-1) + 1)
        newest = Memory(self.layout, compact(whitened, self.layout), y, trial, scores)
        kept = worth_keeping(
            np.append(self.y, y), np.append(self.trial, trial), scores.shape[1] - 1
        )
        *columns, logs = (
            np.concatenate([getattr(self, name), getattr(newest, name)])[kept]
            for name in ("whitened", "y", "trial", "scores", "logs")
        )
        return Memory(self.layout, *columns)._knowing(logs)

    def _knowing(self, logs: FloatArray) -> "Memory":
        vars(self)["logs"] = logs  # computing them all again would take longer than the fit
        return self


def worth_keeping(y: IntArray, trial: IntArray, n_classes: int) -> BoolArray:
    """Which windows a Memory holds. Each class has its own share, so none crowds another out."""
    kept = np.zeros(len(y), dtype=bool)
    n_whole, n_sparse = WHOLE_TRIALS // n_classes, SPARSE_TRIALS // n_classes
    for label in range(n_classes):
        for age, number in enumerate(np.unique(trial[y == label])[::-1][: n_whole + n_sparse]):
            rows = np.flatnonzero(trial == number)
            cued, pauses = rows[y[rows] == label], rows[y[rows] == PAUSE]
            if age < n_whole:
                kept[_spread(cued)] = kept[_spread(pauses)] = True
            else:
                kept[cued[len(cued) // 2]] = True
    return kept


def _spread(rows: IntArray) -> IntArray:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), _WINDOWS_A_TRIAL)).round().astype(int)]
