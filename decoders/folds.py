"""Splits that keep a trial's windows together, and neighbours in time mostly so."""

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray


def tuning_folds(y: IntArray, trial: IntArray, n_folds: int = 4) -> list[BoolArray]:
    """Masks of held-out windows: each takes one contiguous block of every class's trials.

    y, trial: (n_windows,), the class and the trial, numbered in time order, of each window.
    Every class needs two trials.
    """
    per_class = [np.unique(trial[y == label]) for label in np.unique(y)]
    n_folds = min(n_folds, *map(len, per_class))
    blocks = zip(*(np.array_split(trials, n_folds) for trials in per_class), strict=True)
    return [np.isin(trial, np.concatenate(block)) for block in blocks]


def balancing_weights(y: IntArray) -> np.ndarray:
    """Weights of mean 1 that give every class the same total."""
    counts = np.bincount(y)
    return len(y) / (np.count_nonzero(counts) * counts[y])


def class_shares(y: IntArray) -> FloatArray:
    """(n_classes_present, n_windows): its product with the windows is each class's mean."""
    belongs = y == np.unique(y)[:, None]
    return belongs / belongs.sum(axis=1, keepdims=True)
