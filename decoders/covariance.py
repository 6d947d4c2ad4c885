"""Covariance matrices and their geometry. Every function works on stacks (..., n, n)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import cheb2poly

from decoders.arrays import FloatArray, IntArray
from decoders.errors import DecoderError

_TINY = 1e-30
_FEWEST_REFINEMENTS, _MOST_REFINEMENTS = 3, 100


def covariances(signals: FloatArray) -> FloatArray:
    """Of band-passed, and so zero-mean, signals (..., n_channels, n_times)."""
    return signals @ signals.swapaxes(-1, -2) / signals.shape[-1]


def variances(matrices: FloatArray) -> FloatArray:
    """The diagonals, (..., n), kept above zero so that a flat channel has a logarithm."""
    return np.maximum(np.einsum("...ii->...i", matrices), _TINY)


def pick(matrices: FloatArray, channels: IntArray) -> FloatArray:
    """The covariances of some of the channels."""
    flat = matrices.reshape(*matrices.shape[:-2], -1)  # one `take` beats two index arrays
    return flat.take(channels[:, None] * matrices.shape[-1] + channels, axis=-1)


def rescale(matrices: FloatArray, gains: FloatArray) -> FloatArray:
    """The covariances after each channel is multiplied by its gain, (..., n)."""
    return matrices * gains[..., :, None] * gains[..., None, :]


def shrink(matrices: FloatArray, amount: float) -> FloatArray:
    """Move towards the identity matrix of the same trace; 0 not at all, 1 all the way."""
    level = variances(matrices).mean(axis=-1)[..., None, None]
    return (1 - amount) * matrices + amount * level * np.eye(matrices.shape[-1])


def _of_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _positive(values: FloatArray) -> FloatArray:
    return np.maximum(values, 1e-12 * values[..., -1:] + _TINY)


def matrix_power(matrices: FloatArray, exponent: float) -> FloatArray:
    return _of_eigenvalues(matrices, lambda values: _positive(values) ** exponent)


def matrix_log(matrices: FloatArray) -> FloatArray:
    return _of_eigenvalues(matrices, lambda values: np.log(_positive(values)))


def matrix_exp(matrices: FloatArray) -> FloatArray:
    return _of_eigenvalues(matrices, np.exp)


def transform(matrices: FloatArray, filters: FloatArray) -> FloatArray:
    """The covariances after spatial filters (..., n_filters, n_channels)."""
    return filters @ matrices @ filters.swapaxes(-1, -2).copy()  # BLAS is quicker on the copy


def geometric_mean(matrices: FloatArray, tolerance: float = 0.05) -> FloatArray:
    """The Riemannian mean over the first axis, refined from the log-Euclidean one.

    It is refined until the mean tangent vector is shorter than `tolerance`. On EEG that is so
    after the fewest refinements; widely scattered matrices need more, and shorter steps.
    """
    mean = matrix_exp(matrix_log(matrices).mean(axis=0))
    step, before = 1.0, np.inf
    for done in range(_MOST_REFINEMENTS):
        tangent = matrix_log(transform(matrices, matrix_power(mean, -0.5))).mean(axis=0)
        distance = np.linalg.norm(tangent, axis=(-2, -1)).max()
        if distance < tolerance and done >= _FEWEST_REFINEMENTS:
            return mean
        if distance > max(tolerance, 0.9 * before):  # whole steps overshoot
            step = max(step / 2, 1 / 8)
        mean, before = transform(matrix_exp(step * tangent), matrix_power(mean, 0.5)), distance
    raise DecoderError(
        "The windows' covariances differ too much to have a mean. Check the electrodes, or "
        "leave out the bad ones with --channels."
    )


@lru_cache
def _log_series(smallest: float, size: int, dtype: np.dtype) -> tuple[float, float, FloatArray]:
    """c, r and p's coefficients in fours: log(x / c) = y p(2 y² / r - 1), y = (x - c) / (x + c).

    With an argument from -1 to 1, the coefficients are small enough for single precision.
    """
    pivot = (smallest * size) ** 0.5
    reach = ((size - pivot) / (size + pivot)) ** 2
    degree = 7 if dtype == np.float32 else 15
    fit = Chebyshev.interpolate(lambda u: 2 * np.arctanh(u**0.5) / u**0.5, degree, (0, reach))
    return pivot, reach, cheb2poly(fit.coef).astype(dtype).reshape(-1, 4)


@lru_cache
def _identity(size: int, dtype: np.dtype) -> FloatArray:
    return np.eye(size, dtype=dtype)


def shrunk_log(matrices: FloatArray, amount: float) -> FloatArray:
    """`matrix_log` of `shrink(matrices, amount)`, for amounts from 0.02.

    Shrinking bounds the eigenvalues, so one inverse and a short series can do the work of the
    eigendecomposition, which would be much of a live decision. It is good to three decimals, or
    in single precision to two.
    """
    identity = _identity(matrices.shape[-1], matrices.dtype)
    pivot, reach, coefficients = _log_series(amount, len(identity), matrices.dtype)
    level = np.maximum(np.einsum("...ii", matrices) / len(identity), _TINY)[..., None, None]
    shifted = matrices * ((1 - amount) / (2 * pivot) / level)
    shifted += (amount + pivot) / (2 * pivot) * identity
    ratio = identity - np.linalg.inv(shifted)
    powers = np.empty((4, *ratio.shape), ratio.dtype)
    powers[0] = identity
    np.subtract(ratio @ (ratio * (2 / reach)), powers[0], out=powers[1])
    np.matmul(powers[1], powers[1], out=powers[2])
    np.matmul(powers[2], powers[1], out=powers[3])
    fourth = powers[2] @ powers[2]
    *cubics, series = (coefficients @ powers.reshape(4, -1)).reshape(-1, *ratio.shape)
    for cubic in reversed(cubics):
        series = fourth @ series
        series += cubic
    logs = ratio @ series
    logs += np.log(pivot * level) * identity
    return logs


@lru_cache
def _upper_triangle(size: int, dtype: np.dtype) -> tuple[IntArray, FloatArray]:
    rows, columns = np.triu_indices(size)
    return rows * size + columns, np.where(rows == columns, 1.0, np.sqrt(2)).astype(dtype)


def half_vectors(matrices: FloatArray) -> FloatArray:
    """Symmetric matrices as vectors (..., n (n + 1) / 2) of the same norm."""
    indices, weights = _upper_triangle(matrices.shape[-1], matrices.dtype)
    return matrices.reshape(*matrices.shape[:-2], -1).take(indices, axis=-1) * weights


def tangent_vectors(whitened: FloatArray) -> FloatArray:
    """Vectors whose length is the Riemannian distance from the identity."""
    return half_vectors(matrix_log(whitened))
