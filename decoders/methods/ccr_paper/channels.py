"""The paper's channel group: the union of the top K by CCR, or the channels a caller names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.ccr import channel_contribution, top, union_of_top
from decoders.covariance import pick
from decoders.errors import DecoderError
from decoders.methods.ccr_paper.features import SHRINKAGE, FeatureSet, bank_bands, middle_windows
from decoders.methods.fused_features import projections
from decoders.svm import tune_svm
from decoders.trials import Examples

ChannelChoice = str | Sequence[int] | IntArray | None

_K_RANGE = range(7, 21)


def named_channels(choice: ChannelChoice, n_channels: int) -> IntArray:
    """Sorted indices from "all" or from indices in any order."""
    if isinstance(choice, str) and choice == "all":
        return np.arange(n_channels)
    indices = np.array(choice, dtype=object)
    if (
        indices.ndim != 1
        or not all(np.issubdtype(type(index), np.integer) for index in indices)
        or not 0 < len(set(indices) & set(range(n_channels))) == len(indices)
    ):
        raise DecoderError(
            f"channels={choice!r} does not fit these {n_channels} channels. Give None to search, "
            f"'all', or a list of different indices from 0 to {n_channels - 1}."
        )
    return np.sort(indices.astype(int))


def contributions(examples: Examples) -> FloatArray:
    """Equation 6 on the bank's covariances: (n_shifts, n_class_pairs, n_bands, n_channels).

    A shift is one position of the sliding window, in every trial.
    """
    _, first, counts = np.unique(examples.trial, return_index=True, return_counts=True)
    bands = bank_bands(examples.features.shape[-1])
    return np.array(
        [
            channel_contribution(
                projections(examples.features[first + shift], bands, examples.y[first], SHRINKAGE)
            )
            for shift in range(counts.min())
        ]
    )


def best_on_average(rates: FloatArray, count: int) -> IntArray:
    """The `count` channels with the highest mean of `contributions`."""
    return top(rates.mean(axis=(0, 1, 2)), count)


def search_union(examples: Examples, most: int) -> IntArray:
    """The union, of at most `most` channels, whose K classifies held-out trials best.

    A tie goes to the smaller union. Where every union is too large, mean CCR decides.
    """
    rates = contributions(examples)
    unions = {tuple(union_of_top(rates, count)) for count in _K_RANGE}
    candidates = sorted((np.array(union) for union in unions if len(union) <= most), key=len)
    if len(candidates) > 1:
        middle = middle_windows(examples)
        return max(candidates, key=lambda channels: _quick_accuracy(middle, channels))
    return candidates[0] if candidates else best_on_average(rates, most)


def _quick_accuracy(examples: Examples, channels: IntArray) -> float:
    """Always of the fusion, so that every row of Table 4 gets the same channels."""
    fusion = FeatureSet(bank_bands(examples.features.shape[-1]))
    folds = fusion.folds(replace(examples, features=pick(examples.features, channels)))
    gamma = 1 / folds[0].features.shape[1]
    return tune_svm(folds, examples.y, len(examples.y), [1.0], [gamma]).accuracy
