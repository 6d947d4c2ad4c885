"""The sets of covariances that are taken of a window, and how they lie in one row of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from decoders.arrays import FloatArray, IntArray
from decoders.ccr import USUAL_COUNT
from decoders.covariance import covariances, shrunk_log
from decoders.filter_bank import Band
from decoders.methods.fused_features import FUSED_BANDS

BANDS, DELAYS = 0, 1  # the places of the two spaces in every list of them
FILTERED_BANDS = (*FUSED_BANDS, Band(8, 30))
_WINDOW_SHRINKAGE = 0.02  # a window holds too few cycles to fix its smallest eigenvalues
_BATCH_VALUES = 20_000  # so many, with their intermediate matrices, fit in the processor's cache


@dataclass(frozen=True)
class Space:
    """A covariance in each of some filtered bands, of the channels and delayed copies of them.

    With copies it also shows each rhythm's frequency, and on which electrode it comes first.
    """

    bands: slice
    n_copies: int  # counting the channels themselves
    delay_seconds: float

    def covariances(self, signals: FloatArray, rate: float, dtype: type) -> FloatArray:
        """(n_filtered_bands, n_channels, n_times) to (n_bands, n, n), n = n_copies n_channels."""
        signals = signals[self.bands].astype(dtype, copy=False)
        if self.n_copies > 1:
            delay, n_times = max(1, round(self.delay_seconds * rate)), signals.shape[-1]
            longest = delay * (self.n_copies - 1)
            lags = range(0, longest + 1, delay)
            signals = np.concatenate(
                [signals[..., longest - d : n_times - d] for d in lags], axis=1
            )
        return covariances(signals)

    def shape(self, n_channels: int) -> tuple[int, int]:
        """The number of its covariances, and of their rows."""
        return len(FILTERED_BANDS[self.bands]), self.n_copies * n_channels

    def rows(self, positions: IntArray, n_channels: int) -> IntArray:
        """Where some of the `n_channels`, and their copies, are in its covariances."""
        return (n_channels * np.arange(self.n_copies)[:, None] + positions).ravel()


@cache
def spaces(n_copies: tuple[int, ...]) -> tuple[Space, ...]:
    """BANDS and then DELAYS, with so many copies in each.

    In BANDS a copy is a quarter of a mu cycle late. In DELAYS they are half a cycle of 30 Hz
    apart, the most that still tells all its rhythms apart.
    """
    n_fused = len(FUSED_BANDS)
    bands = slice(n_fused), slice(n_fused, None)
    return tuple(map(Space, bands, n_copies, (0.025, 0.016)))


def copies_for(n_channels: int) -> tuple[int, int]:
    """A small cap has room for more copies than a usual one. Six span nearly a mu cycle."""
    return 1 + (n_channels <= USUAL_COUNT // 2), min(max(3 * USUAL_COUNT // n_channels, 3), 6)


class Whitened(NamedTuple):
    """Windows in one space, free of drift. Both are (n_windows, n_bands, n, n)."""

    matrices: FloatArray
    logs: FloatArray  # the same as points of the tangent space


@dataclass(frozen=True)
class Layout:
    """A window is one row, which holds the covariances of each space in turn.

    shapes: `Space.shape` of each. Single precision is twice as fast, and far finer than EEG.
    """

    shapes: tuple[tuple[int, int], ...]
    is_double_precision: bool = False

    @property
    def dtype(self) -> type:
        return np.float64 if self.is_double_precision else np.float32

    @cached_property
    def edges(self) -> tuple[int, ...]:
        return (0, *accumulate(n_bands * n * n for n_bands, n in self.shapes))

    def split(self, rows: FloatArray) -> list[FloatArray]:
        """(..., n_values) as a view (..., n_bands, n, n) for each space."""
        return [
            rows[..., start:stop].reshape(*rows.shape[:-1], n_bands, n, n)
            for (start, stop), (n_bands, n) in zip(pairwise(self.edges), self.shapes, strict=True)
        ]

    def logarithms(self, whitened: FloatArray) -> FloatArray:
        """Whitened windows (n_windows, n_values) as points of the tangent spaces, in that shape."""
        logs: FloatArray = np.empty(whitened.shape, self.dtype)
        for matrices, into in zip(self.split(whitened), self.split(logs), strict=True):
            logarithms(matrices, into)
        return logs

    def windows(self, whitened: FloatArray, logs: FloatArray | None = None) -> list[Whitened]:
        """Whitened windows (n_windows, n_values), as the members get them."""
        whitened = whitened.astype(self.dtype, copy=False)
        logs = self.logarithms(whitened) if logs is None else logs
        return list(map(Whitened, self.split(whitened), self.split(logs)))


def joined(parts: Sequence[FloatArray]) -> FloatArray:
    """The reverse of `Layout.split`."""
    rows = [part.reshape(*part.shape[:-3], part.shape[-3] * part.shape[-1] ** 2) for part in parts]
    return np.concatenate(rows, axis=-1)


def logarithms(whitened: FloatArray, into: FloatArray) -> FloatArray:
    """Fill `into` with the logarithms of whitened covariances, (n_windows, n_bands, n, n)."""
    size = max(1, _BATCH_VALUES // (whitened.shape[1] * whitened.shape[2] ** 2))
    for first in range(0, len(whitened), size):
        batch = whitened[first : first + size].astype(into.dtype, copy=False)
        into[first : first + size] = shrunk_log(batch, _WINDOW_SHRINKAGE)
    return into
