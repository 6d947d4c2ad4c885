"""The members of the ensemble. Each describes a window in its own way, for a ridge of its own.

No description is the best for everybody, and a few dozen trials cannot tell which suits a person.
Unlike members make unlike mistakes, so their average does better than a choice among them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.covariance import half_vectors, matrix_power
from decoders.csp import class_means, extremes, log_variances, one_versus_one, one_versus_rest
from decoders.folds import class_shares
from decoders.methods.ccr_fusion.spaces import BANDS, DELAYS, Whitened
from decoders.methods.fused_features import FUSED_BANDS, bank_part, fused_features
from decoders.svm import standardiser

_CSP_SHRINKAGE = 0.05
_FOCUS_FLOOR = 0.1  # no direction is given up: a few dozen trials can miss the one that matters


class Member(ABC):
    """A frozen dataclass of what was fitted. Its field `kind` names it in the model file."""

    space: ClassVar[int]  # whose windows it gets

    @classmethod
    @abstractmethod
    def fit(cls, windows: Whitened, cued: BoolArray, y: IntArray) -> Self:
        """Learn from the `cued` windows alone. y: (n_cued,), their classes, counted from 0."""

    @abstractmethod
    def features(self, windows: Whitened) -> FloatArray:
        """(n_windows, n_features)."""


@dataclass(frozen=True)
class FusedBands(Member):
    """The CCR paper's CSP and energy features, beside focused tangent vectors of the same bands."""

    space = BANDS
    focus: Annotated[FloatArray, "n_bands n_channels n_channels"]
    filters: Annotated[FloatArray, "n_class_pairs n_bank_bands n_filters n_channels"]
    mean: Annotated[FloatArray, "n_fused"]
    scale: Annotated[FloatArray, "n_fused"]
    tangent_weight: float
    fused_weight: float
    kind: str = "fused-bands"

    @classmethod
    def fit(cls, windows: Whitened, cued: BoolArray, y: IntArray) -> Self:
        matrices, dtype = windows.matrices[cued], windows.matrices.dtype
        means = class_means(bank_part(matrices, FUSED_BANDS), y, _CSP_SHRINKAGE)
        filters = extremes(one_versus_one(means), 1).astype(dtype)
        mean, scale = standardiser(fused_features(matrices, FUSED_BANDS, filters, relative=False))
        focus = _focus(windows.logs[cued], y).astype(dtype)
        return cls(focus, filters, mean, scale, tangent_weight=1.0, fused_weight=0.55)

    def features(self, windows: Whitened) -> FloatArray:
        logs = windows.logs
        tangent = half_vectors(self.focus @ logs @ self.focus).reshape(len(logs), -1)
        fused = fused_features(windows.matrices, FUSED_BANDS, self.filters, relative=False)
        fused = (fused - self.mean) / self.scale
        parts = with_length(tangent, self.tangent_weight), with_length(fused, self.fused_weight)
        return np.concatenate(parts, axis=1)


@dataclass(frozen=True)
class DelayTangent(Member):
    """The tangent vector of the delay-embedded covariance (Carrara and Papadopoulo 2024)."""

    space = DELAYS
    kind: str = "delay-tangent"

    @classmethod
    def fit(cls, windows: Whitened, cued: BoolArray, y: IntArray) -> Self:
        return cls()

    def features(self, windows: Whitened) -> FloatArray:
        return with_length(half_vectors(windows.logs[:, 0]))


@dataclass(frozen=True)
class DelayCsp(Member):
    """Log power behind CSP filters that also tune their own frequency (Lemm et al. 2005)."""

    space = DELAYS
    filters: Annotated[FloatArray, "n_sets n_bands n_filters n_channels"]
    kind: str = "delay-csp"

    @classmethod
    def fit(cls, windows: Whitened, cued: BoolArray, y: IntArray) -> Self:
        means = class_means(windows.matrices[cued], y, _CSP_SHRINKAGE)
        return cls(extremes(one_versus_rest(means), 3).astype(windows.matrices.dtype))

    def features(self, windows: Whitened) -> FloatArray:
        return log_variances(windows.matrices, self.filters).reshape(len(windows.matrices), -1)


AnyMember = FusedBands | DelayTangent | DelayCsp  # what a model file may hold
Lineup = tuple[tuple[type[AnyMember], float], ...]  # members, each with its weight in the average

# The scores of a ridge on a few CSP features spread about twice as far as on a tangent vector.
MEMBERS: Lineup = ((FusedBands, 0.4), (DelayTangent, 0.4), (DelayCsp, 0.2))


def with_length(vectors: FloatArray, length: float = 1.0) -> FloatArray:
    """Each of (n_windows, n_features) scaled to that length, so that no window can shout."""
    norms = np.sqrt(np.einsum("wf,wf->w", vectors, vectors))
    return vectors * (length / (norms + 1e-12))[:, None]


def _focus(logs: FloatArray, y: IntArray) -> FloatArray:
    """Per band, a spatial weighting that favours the sources in which the classes differ.

    CSP keeps a few such sources and drops the rest; this grades them. Each band also borrows
    from the others, since mu and beta come from the same places.
    """
    means = np.tensordot(class_shares(y).astype(logs.dtype), logs, 1).astype(float)
    means -= means.mean(axis=0)
    spread = (means @ means).sum(axis=0)
    spread += spread.mean(axis=0)
    spread /= np.einsum("bii->bi", spread).mean() + 1e-30
    return matrix_power(spread + _FOCUS_FLOOR * np.eye(spread.shape[-1]), 0.5)
