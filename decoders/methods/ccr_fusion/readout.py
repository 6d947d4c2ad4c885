"""From whitened covariances to logits: one for each class, and one for imagery against idling."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.optimize import minimize_scalar

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.covariance import half_vectors, matrix_power
from decoders.csp import extremes
from decoders.folds import tuning_folds
from decoders.linear import Linear, fit_ridge
from decoders.methods.ccr_fusion.memory import Memory, logarithms
from decoders.methods.fused_features import FUSED_BANDS, fused_features, projections
from decoders.probability import log_loss, softmax
from decoders.svm import standardiser
from decoders.trials import PAUSE

SURE = 20.0  # a logit that leaves no doubt
_CSP_SHRINKAGE = 0.05
_FOCUS_FLOOR = 0.1  # no direction is given up: a few dozen trials can miss the one that matters
_PENALTY = 5.0
_FEWEST_IDLE_TRIALS = 8
_CALIBRATING_TRIALS = 120  # the latest; older ones tell of another day and a weaker readout
# A held class gets a probability well short of 1, so counting by probabilities understates it.
_UNDERSTATEMENT = 1.3
_USUAL_SHARPNESS = 2.0  # per class; it counts until some dozen trials have been predicted


@dataclass(frozen=True)
class Recipe:
    """The parts that the ablation benchmark turns off."""

    tangent_weight: float = 1.0
    fused_weight: float = 0.55
    focus_power: float = 0.5


@dataclass(frozen=True)
class Views:
    """Two descriptions of a window, side by side: tangent vectors, and the CCR paper's features."""

    focus: Annotated[FloatArray, "n_bands n_channels n_channels"]
    filters: Annotated[FloatArray, "n_class_pairs n_bank_bands n_filters n_channels"]
    mean: Annotated[FloatArray, "n_fused"]
    scale: Annotated[FloatArray, "n_fused"]
    tangent_weight: float
    fused_weight: float

    def of(self, whitened: FloatArray, logs: FloatArray) -> FloatArray:
        """(n_windows, n_features). Each view has a fixed length, so that no window can shout."""
        tangent = half_vectors(self.focus @ logs @ self.focus).reshape(len(logs), -1)
        fused = fused_features(whitened, FUSED_BANDS, self.filters, relative=False)
        fused = (fused - self.mean) / self.scale
        return np.hstack(
            [with_length(tangent, self.tangent_weight), with_length(fused, self.fused_weight)]
        )


@dataclass(frozen=True)
class Readout:
    """Scores and logits have a column per class and a last one for the gate."""

    views: Views
    ridge: Linear
    sharpness: Annotated[FloatArray, "n_logits"]
    # They shut out a class that has not been cued yet, and open a gate that has seen no idling.
    offsets: Annotated[FloatArray, "n_logits"]
    # From held-out windows: what each class, and imagery as such, does to the logits,
    effects: Annotated[FloatArray, "n_logits n_logits"]
    # and the mean of `activity`.
    usual_activity: Annotated[FloatArray, "n_logits"]

    def scores(self, whitened: FloatArray) -> FloatArray:
        """(n_windows, n_bands, n_channels, n_channels) to (n_windows, n_logits)."""
        return self.ridge.logits(self.views.of(whitened, logarithms(whitened)))

    def logits(self, scores: FloatArray) -> FloatArray:
        return scores * self.sharpness + self.offsets


def read_logits(logits: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Class probabilities (..., n_classes), and the probability (...) of any imagery at all."""
    return softmax(logits[..., :-1]), (1 + np.tanh(logits[..., -1] / 2)) / 2


def activity(logits: FloatArray) -> FloatArray:
    """Both kinds of probability side by side, in the shape of `logits`."""
    probabilities, intent = read_logits(logits)
    return np.concatenate([probabilities, intent[..., None]], axis=-1)


def with_length(vectors: FloatArray, length: float = 1.0) -> FloatArray:
    """Each of (n_windows, n_features) scaled to that length."""
    return vectors * (length / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12))


def fit_readout(memory: Memory, imagery: BoolArray, recipe: Recipe) -> Readout:
    """Fit on all of `memory`, and be as sure as its held-out scores allow.

    imagery: (n_classes,), which classes are movements.
    """
    views, ridge, _ = _fit(memory, np.ones(len(memory.y), dtype=bool), imagery, recipe)
    n_classes, active = len(imagery), _is_active(memory.y, imagery)
    offsets = SURE * np.append(
        np.isin(range(n_classes), memory.y) - 1.0, not ridge.weights[:, -1].any()
    )

    recent = memory.scores.any(axis=1) & (memory.trial > memory.trial[-1] - _CALIBRATING_TRIALS)
    cued, gated = recent & (memory.y != PAUSE), recent & (memory.scores[:, -1] != 0)
    gate_scores = memory.scores[gated, -1:] * [-0.5, 0.5]
    sharpness = np.append(
        np.full(
            n_classes, _sharpness(memory.scores[cued, :-1], memory.y[cued], memory.trial[cued])
        ),
        _sharpness(gate_scores, active[gated].astype(int), memory.trial[gated]),
    )
    logits, effects = memory.scores * sharpness, np.zeros((n_classes + 1,) * 2)
    for label in np.unique(memory.y[cued]):
        effects[label, :-1] = logits[cued & (memory.y == label), :-1].mean(axis=0)
    if len(np.unique(active[gated])) == 2:
        effects[-1, -1] = logits[gated & active, -1].mean() - logits[gated & ~active, -1].mean()
    usual = activity(logits[recent if recent.any() else ~recent] + offsets).mean(axis=0)
    return Readout(views, ridge, sharpness, offsets, _UNDERSTATEMENT * effects, usual)


def cross_scored(memory: Memory, imagery: BoolArray, recipe: Recipe) -> Memory:
    """The memory with held-out scores from folds, for trials that were not predicted in turn."""
    scores, cued = np.zeros_like(memory.scores), memory.y != PAUSE
    folds = tuning_folds(memory.y[cued], memory.trial[cued])
    for fold in folds if len(folds) > 1 else ():
        held_out = np.isin(memory.trial, memory.trial[cued][fold])
        _, ridge, features = _fit(memory, ~held_out, imagery, recipe)
        scores[held_out] = ridge.logits(features[held_out])
    scored = Memory(memory.whitened, memory.y, memory.trial, scores)
    vars(scored)["logs"] = memory.logs
    return scored


def _fit(
    memory: Memory, known: BoolArray, imagery: BoolArray, recipe: Recipe
) -> tuple[Views, Linear, FloatArray]:
    """Views and ridge from the `known` windows alone, and the features of every window."""
    whitened, cued = memory.whitened.astype(float), known & (memory.y != PAUSE)
    labels, y = np.unique(memory.y[cued], return_inverse=True)
    filters = extremes(projections(whitened[cued], FUSED_BANDS, y, _CSP_SHRINKAGE), 1)
    views = Views(
        _focus(memory.logs[cued], y, recipe.focus_power),
        filters,
        *standardiser(fused_features(whitened[cued], FUSED_BANDS, filters, relative=False)),
        recipe.tangent_weight,
        recipe.fused_weight,
    )
    features = views.of(whitened, memory.logs)
    ridge = Linear(np.zeros((features.shape[1], len(imagery) + 1)), np.zeros(len(imagery) + 1))
    classes = fit_ridge(features[cued], y, _PENALTY)
    ridge.weights[:, labels], ridge.bias[labels] = classes.weights, classes.bias
    active = _is_active(memory.y, imagery)
    if len(np.unique(memory.trial[known & ~active])) >= _FEWEST_IDLE_TRIALS:
        gate = fit_ridge(features[known], active[known].astype(int), _PENALTY)
        ridge.weights[:, -1:], ridge.bias[-1:] = np.diff(gate.weights), np.diff(gate.bias)
    return views, ridge, features


def _is_active(y: IntArray, imagery: BoolArray) -> BoolArray:
    return (y != PAUSE) & imagery[np.maximum(y, 0)]


def _focus(logs: FloatArray, y: IntArray, power: float) -> FloatArray:
    """Per band, a spatial weighting that favours the sources in which the classes differ.

    CSP keeps a few such sources and drops the rest; this grades them. Each band also borrows
    from the others, since mu and beta come from the same places.
    """
    means = np.array([logs[y == label].mean(axis=0) for label in range(y.max() + 1)])
    means -= means.mean(axis=0)
    spread = (means @ means).sum(axis=0)
    spread += spread.mean(axis=0)
    spread /= np.einsum("bii->bi", spread).mean() + 1e-30
    return matrix_power(spread + _FOCUS_FLOOR * np.eye(spread.shape[-1]), power)


def _sharpness(scores: FloatArray, y: IntArray, trial: IntArray) -> float:
    """The likeliest factor from held-out `scores`, (n_windows, n_classes), to logits."""
    usual, n_trials = _USUAL_SHARPNESS * scores.shape[1], len(np.unique(trial))
    if not n_trials:
        return usual

    def surprise(exponent: float) -> float:
        return n_trials * log_loss(scores * usual * np.exp(exponent), y, n_trials) + exponent**2 / 2

    best = minimize_scalar(surprise, bounds=(-5, 3), method="bounded", options={"xatol": 1e-2})
    return float(usual * np.exp(best.x))
