"""Common spatial patterns, for two classes and their one-versus-one and one-versus-rest forms."""

from itertools import combinations

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.covariance import matrix_power, shrink, transform, variances


def csp(first: FloatArray, second: FloatArray) -> FloatArray:
    """The projection matrix of two mean covariances (..., n_channels, n_channels).

    Its rows are filters, from most to least variance in `first`, and whiten first + second,
    which must have full rank.
    """
    whitener = matrix_power(first + second, -0.5)
    _, vectors = np.linalg.eigh(transform(first, whitener))
    return (vectors.swapaxes(-1, -2) @ whitener)[..., ::-1, :]


def extremes(projection: FloatArray, n_pairs: int) -> FloatArray:
    """The first and last `n_pairs` filters, or all where there are no more than that."""
    if projection.shape[-2] <= 2 * n_pairs:
        return projection
    return np.concatenate([projection[..., :n_pairs, :], projection[..., -n_pairs:, :]], axis=-2)


def class_means(matrices: FloatArray, y: IntArray, shrinkage: float) -> FloatArray:
    """Each class's mean covariance, (n_classes, ..., n_channels, n_channels).

    Every window has unit trace first, so that a violent one counts no more than the others.
    """
    means = []
    for label in np.unique(y):
        own = matrices[y == label]
        shares = 1 / (len(own) * variances(own).sum(axis=-1))
        means.append(np.einsum("w...,w...ij->...ij", shares, own))
    return shrink(np.array(means, dtype=float), shrinkage)


def one_versus_one(means: FloatArray) -> FloatArray:
    """The projection of every pair of classes, (n_class_pairs, ..., n_channels, n_channels)."""
    first, second = np.array(list(combinations(range(len(means)), 2))).T
    return csp(means[first], means[second])


def one_versus_rest(means: FloatArray) -> FloatArray:
    """Each class's projection against the mean of the others; two classes need only one."""
    rest = (means.sum(axis=0) - means) / (len(means) - 1)
    return csp(means, rest)[: 1 if len(means) == 2 else None]


def log_variances(matrices: FloatArray, filters: FloatArray, relative: bool = False) -> FloatArray:
    """Log power behind each filter, (n_windows, n_sets, n_bands, n_filters).

    matrices: (n_windows, n_bands, n_channels, n_channels).
    filters: (n_sets, n_bands, n_filters, n_channels).
    `relative` takes each as a share of its set and band (Wang et al. 2023, eq. 4).
    """
    n_sets, n_bands, n_filters, n_channels = filters.shape
    stacked = filters.swapaxes(0, 1).reshape(n_bands, n_sets * n_filters, n_channels)
    power = np.einsum("wbfc,bfc->wbf", stacked @ matrices, stacked)
    power = np.maximum(power.reshape(-1, n_bands, n_sets, n_filters).swapaxes(1, 2), 1e-30)
    return np.log(power / power.sum(axis=-1, keepdims=True) if relative else power)


def patterns(projection: FloatArray) -> FloatArray:
    """How each filter's source shows on the scalp: rows as in the full `projection`."""
    return np.linalg.pinv(projection).swapaxes(-1, -2)
