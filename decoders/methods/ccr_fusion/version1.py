"""The classifiers of models in format version 1, which go on deciding as they did.

An SVM and a ridge classifier of whitened covariances are fused, and a gate tells imagery from
idling. Once such a model learns, a Readout takes their place.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.covariance import half_vectors
from decoders.csp import extremes
from decoders.linear import Linear, fit_ridge, held_out_ridge_scores
from decoders.methods.ccr_fusion.drift import Reference
from decoders.methods.ccr_fusion.members import with_length
from decoders.methods.ccr_fusion.readout import SURE, activity
from decoders.methods.ccr_fusion.spaces import BANDS, Whitened, logarithms
from decoders.methods.fused_features import FUSED_BANDS, fused_features, fused_folds, projections
from decoders.probability import fit_sharpness
from decoders.svm import Svm, fit_svm, tune_svm
from decoders.trials import PAUSE

_N_FOLDS = 4
_SHRINKAGE = 0.05
_PENALTY = 3.0
_COSTS, _GAMMAS = (0.5, 2.0), np.array([0.25, 1.0])  # gamma is per feature
_FEWEST_IDLE_TRIALS = 8


@dataclass(frozen=True)
class Classifiers:
    """Logits have a column per class and a last one for the gate: imagery against idling."""

    filters: Annotated[FloatArray, "n_class_pairs n_bank_bands n_filters n_channels"]
    svm: Svm
    svm_weight: float
    tangent: Linear
    # From held-out calibration windows: what each class, and imagery as such, does to the logits,
    effects: Annotated[FloatArray, "n_logits n_logits"]
    # and the mean of `activity`.
    usual_activity: Annotated[FloatArray, "n_logits"]

    def scores(self, windows: Sequence[Whitened]) -> FloatArray:
        """The windows in each space to (n_windows, n_classes + 1)."""
        whitened, logs = windows[BANDS]
        logits = self.tangent.logits(_directions(logs))
        features = fused_features(whitened, FUSED_BANDS, self.filters, relative=False)
        logits[:, :-1] += self.svm_weight * self.svm.logits(features)
        return logits

    def logits(self, scores: FloatArray) -> FloatArray:
        return scores.copy()


@dataclass(frozen=True)
class FirstState:
    """What a file of version 1 holds."""

    reference: Reference
    jump_limits: Annotated[FloatArray, "n_channels"]
    classifiers: Classifiers
    whitened: Annotated[FloatArray, "n_windows n_bands n_channels n_channels"]
    y: Annotated[IntArray, "n_windows"]
    trial: Annotated[IntArray, "n_windows"]


def _directions(logs: FloatArray) -> FloatArray:
    """All bands' tangent vectors, scaled to unit length so that no window can shout."""
    return with_length(half_vectors(logs).reshape(len(logs), -1))


def fit_classifiers(
    whitened: FloatArray, y: IntArray, trial: IntArray, imagery: BoolArray
) -> Classifiers:
    """y is a class, or PAUSE for a window just before a trial, which only the gate learns from.

    The views count equally: a few dozen trials cannot tell which is the better one.
    """
    cued = y != PAUSE
    matrices, labels, n_trials = whitened[cued], y[cued], len(np.unique(trial[cued]))
    folds = fused_folds(
        matrices, FUSED_BANDS, labels, trial[cued], _N_FOLDS, _SHRINKAGE, relative=False
    )
    tuning = tune_svm(folds, labels, n_trials, _COSTS, list(_GAMMAS / folds[0].features.shape[1]))
    filters = extremes(projections(matrices, FUSED_BANDS, labels, _SHRINKAGE), 1)
    svm = fit_svm(fused_features(matrices, FUSED_BANDS, filters, relative=False), labels, tuning)

    held_out = [fold.held_out for fold in folds]
    del matrices, folds  # large, and not needed again
    directions = _directions(logarithms(whitened, np.empty(whitened.shape)))
    scores = held_out_ridge_scores(directions[cued], labels, held_out, _PENALTY)
    views = np.array([tuning.held_out_logits, scores])
    weights = 1 / np.maximum(views.std(axis=2).mean(axis=1), 1e-12)
    weights *= fit_sharpness(np.tensordot(weights, views, 1), labels, n_trials)
    ridge = fit_ridge(directions[cued], labels, _PENALTY).times(weights[1])

    active = cued & imagery[np.maximum(y, 0)]
    gate, gate_logits = _fit_gate(directions, active, trial)
    logits = np.column_stack([np.zeros((len(y), len(imagery))), gate_logits])
    logits[cued, :-1] = np.tensordot(weights, views, 1)
    if not cued.all():
        spatial = svm.logits(fused_features(whitened[~cued], FUSED_BANDS, filters, relative=False))
        logits[~cued, :-1] = weights[0] * spatial + ridge.logits(directions[~cued])
    effects = np.zeros((len(imagery) + 1,) * 2)
    effects[:-1, :-1] = [logits[y == label, :-1].mean(axis=0) for label in range(len(imagery))]
    if not active.all():
        effects[-1, -1] = gate_logits[active].mean() - gate_logits[~active].mean()
    tangent = Linear(np.hstack([ridge.weights, gate.weights]), np.append(ridge.bias, gate.bias))
    usual = activity(logits).mean(axis=0)
    return Classifiers(filters, svm, float(weights[0]), tangent, effects, usual)


def _fit_gate(
    directions: FloatArray, active: BoolArray, trial: IntArray
) -> tuple[Linear, FloatArray]:
    """One logit for imagery against idling, and its held-out value on every window."""
    y = active.astype(int)
    folds = [np.isin(trial, block) for block in np.array_split(np.unique(trial), _N_FOLDS)]
    enough = len(np.unique(trial[~active])) >= _FEWEST_IDLE_TRIALS
    if not enough or any(len(np.unique(y[~held_out])) < 2 for held_out in folds):
        always = Linear(np.zeros((directions.shape[1], 1)), np.array([SURE]))
        return always, np.full(len(y), SURE)
    scores = held_out_ridge_scores(directions, y, folds, _PENALTY)
    sharpness = fit_sharpness(scores, y, len(np.unique(trial)))
    ridge = fit_ridge(directions, y, _PENALTY).times(sharpness)
    return Linear(np.diff(ridge.weights), np.diff(ridge.bias)), sharpness * np.diff(scores)[:, 0]
