"""Follows the slow drift of the signal's covariance, causally and without cues."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.covariance import matrix_power, pick, rescale, shrink, transform, variances
from decoders.trials import Examples

MEMORY_SECONDS = 120
PRIOR_SECONDS = 40  # what is known at the start of a run counts for this much signal
_JUMP_SECONDS = 11
LEAST_JUMP = 0.6  # in log power, in every band, and beyond what a class does
_WILD = 3.0  # in log power; a window further off, as from a glitch, counts as only so far off
_PIECE_SECONDS = 240
_ENOUGH_SECONDS = 60
_SHRINKAGE = 0.003
_STALE_SHARE = 1 / 16  # of the correlation may be new before its costly root is taken again


@dataclass(frozen=True)
class Reference:
    """A typical covariance: the geometric mean of each channel's power, and the mean correlation.

    Both are bounded in what one wild window can do to them, and both can be cut to fewer channels.
    """

    log_power: Annotated[FloatArray, "n_bands n_channels"]
    correlation: Annotated[FloatArray, "n_bands n_channels n_channels"]

    @classmethod
    def of(cls, matrices: FloatArray) -> "Reference":
        """One for each of (..., n_bands, n_channels, n_channels)."""
        power = variances(matrices).astype(float)
        return cls(np.log(power), rescale(matrices, power**-0.5))

    @classmethod
    def mean_of(cls, matrices: FloatArray) -> "Reference":
        power = variances(matrices)
        gains = power**-0.5
        correlation = np.einsum("wbij,wbi,wbj->bij", matrices, gains, gains) / len(matrices)
        return cls(np.log(power).mean(axis=0, dtype=float), correlation.astype(float))

    def towards(self, other: "Reference", share: float) -> "Reference":
        return Reference(
            self.log_power + share * (other.log_power - self.log_power),
            self.correlation + share * (other.correlation - self.correlation),
        )

    def pick(self, channels: IntArray) -> "Reference":
        return Reference(self.log_power[:, channels], pick(self.correlation, channels))

    def whitener(self) -> FloatArray:
        """Filters (n_bands, n_channels, n_channels) that take this covariance to the identity."""
        return self.decorrelator() * self.gains()

    def decorrelator(self) -> FloatArray:
        return matrix_power(shrink(self.correlation, _SHRINKAGE), -0.5)

    def gains(self) -> FloatArray:
        """(n_bands, 1, n_channels), which give every channel unit power."""
        return np.exp(-self.log_power / 2)[:, None, :]


@dataclass(frozen=True)
class TrackerStart:
    """What a DriftTracker begins with."""

    reference: Reference
    jump_limits: Annotated[FloatArray, "n_channels"]

    def pick(self, channels: IntArray) -> "TrackerStart":
        return TrackerStart(self.reference.pick(channels), self.jump_limits[channels])


def _shared_by_bands(deviations: FloatArray) -> FloatArray:
    """The size (n_channels,) of the change that all of (n_bands, n_channels) have in common."""
    return np.maximum(np.maximum(deviations.min(axis=0), -deviations.max(axis=0)), 0)


def jump_limits(whitened: FloatArray, y: IntArray, reference: Reference) -> FloatArray:
    """For each channel, a broadband change in log power that no class comes near.

    whitened: (n_windows, n_bands, n_channels, n_channels), with y the class of each.
    """
    colouring = np.linalg.inv(reference.whitener()).astype(whitened.dtype)
    power = np.einsum("wbij,bij->wbi", colouring @ whitened, colouring)
    log_power = np.log(np.maximum(power, 1e-30))
    means = [log_power[y == label].mean(axis=0) for label in np.unique(y)]
    changes = [_shared_by_bands(mean - log_power.mean(axis=0)) for mean in means]
    return LEAST_JUMP + 1.5 * np.max(changes, axis=0).astype(float)


class DriftTracker:
    """A running Reference, to be given one clean window a second.

    It is slow, so that a held class stays visible. A change in an electrode's gain or contact
    shows in every band, which imagery does not, and that it follows within seconds.
    """

    def __init__(self, start: TrackerStart, seconds: int, is_plain: bool = False) -> None:
        """The reference of `start` counts for so many seconds.

        is_plain: as models of format versions 1 and 2 track, in double precision, with a new
        decorrelator every second and no limit to a window's power.
        """
        self._is_plain = is_plain
        self.reference = start.reference
        self.jump_limits = start.jump_limits
        self._recent: deque[FloatArray] = deque(maxlen=_JUMP_SECONDS)
        self.seconds = seconds
        self._whitener: FloatArray | None = None
        self._new_share = np.inf  # taken in since the decorrelator was computed

    @property
    def whitener(self) -> FloatArray:
        if self._whitener is None:
            if self._new_share >= _STALE_SHARE or self._is_plain:
                self._decorrelator, self._new_share = self.reference.decorrelator(), 0.0
            whitener = self._decorrelator * self.reference.gains()
            self._whitener = whitener if self._is_plain else whitener.astype(np.float32)
        return self._whitener

    def update(self, matrices: FloatArray) -> float:
        """Take in a window's (n_bands, n_channels, n_channels). Returns the share it was given."""
        self.seconds = min(self.seconds + 1, MEMORY_SECONDS)
        newest = Reference.of(matrices)
        self._recent.append(newest.log_power)
        if not self._is_plain and self.seconds > _JUMP_SECONDS:
            usual = self.reference.log_power
            newest = Reference(
                newest.log_power.clip(usual - _WILD, usual + _WILD), newest.correlation
            )
        self.reference = self.reference.towards(newest, 1 / self.seconds)
        if len(self._recent) == _JUMP_SECONDS:
            self._follow_jumps()
        self._whitener, self._new_share = None, self._new_share + 1 / self.seconds
        return 1 / self.seconds

    def _follow_jumps(self) -> None:
        deviations = np.sort(self._recent, axis=0)[_JUMP_SECONDS // 2] - self.reference.log_power
        if (_shared_by_bands(deviations) > self.jump_limits).any():
            # All channels move: moving one of a pair alone would pass for a class.
            log_power = self.reference.log_power + np.median(deviations, axis=0)
            self.reference = replace(self.reference, log_power=log_power)

    def restart(self) -> None:
        """After a break the cap may have moved: adapt quickly again."""
        self.seconds = min(self.seconds, PRIOR_SECONDS)

    def keep(self, channels: IntArray) -> None:
        self.reference, self._whitener = self.reference.pick(channels), None
        self.jump_limits = self.jump_limits[channels]
        self._recent.clear()
        self._new_share = np.inf


def remove_drift(examples: Examples, overall: Reference, wanted: BoolArray) -> FloatArray:
    """The `wanted` calibration windows, each whitened by the mean of the minutes around it.

    A tracker lags behind every change of run, and a classifier would learn that lag in place of
    the classes. Calibration data is all at hand, so it need not lag.
    """
    whitened = []
    for stretch in np.unique(examples.stretch):
        rows = np.flatnonzero(examples.stretch == stretch)
        n_pieces = max(1, round(np.count_nonzero(examples.tracked[rows]) / _PIECE_SECONDS))
        for piece in np.array_split(rows, n_pieces):
            reference, seconds = overall, piece[examples.tracked[piece]]
            if len(seconds):
                own = Reference.mean_of(examples.features[seconds])
                # A few seconds between two dropouts may be all of one class.
                reference = overall.towards(own, min(1, len(seconds) / _ENOUGH_SECONDS))
            whitener = reference.whitener().astype(examples.features.dtype)
            whitened.append(transform(examples.features[piece[wanted[piece]]], whitener))
    return np.concatenate(whitened)
