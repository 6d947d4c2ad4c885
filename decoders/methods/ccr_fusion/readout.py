"""The members' average, as logits: one for each class, and one for imagery against idling."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy.optimize import minimize_scalar

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.folds import tuning_folds
from decoders.linear import Linear, fit_ridge
from decoders.methods.ccr_fusion.members import AnyMember, Lineup
from decoders.methods.ccr_fusion.memory import Memory
from decoders.methods.ccr_fusion.spaces import Whitened
from decoders.probability import log_loss, softmax
from decoders.trials import PAUSE

SURE = 20.0  # a logit that leaves no doubt
_PENALTY = 5.0
_FEWEST_IDLE_TRIALS = 8
_CALIBRATING_TRIALS = 120  # the latest; older ones tell of another day and a weaker readout
# A held class gets a probability well short of 1, so counting by probabilities understates it.
_UNDERSTATEMENT = 1.3
_USUAL_SHARPNESS = 2.0  # per class; it counts until some dozen trials have been predicted


@dataclass(frozen=True)
class Readout:
    """Scores and logits have a column per class and a last one for the gate."""

    members: tuple[AnyMember, ...]
    # The members' ridges, weighted and stacked, so that one product averages their scores.
    ridge: Linear
    sharpness: Annotated[FloatArray, "n_logits"]
    # They shut out a class that has not been cued yet, and open a gate that has seen no idling.
    offsets: Annotated[FloatArray, "n_logits"]
    # From held-out windows: what each class, and imagery as such, does to the logits,
    effects: Annotated[FloatArray, "n_logits n_logits"]
    # and the mean of `activity`.
    usual_activity: Annotated[FloatArray, "n_logits"]

    def scores(self, windows: Sequence[Whitened]) -> FloatArray:
        """The windows in each space to (n_windows, n_logits)."""
        features = [member.features(windows[member.space]) for member in self.members]
        return self.ridge.logits(np.concatenate(features, axis=1)).astype(float)

    def logits(self, scores: FloatArray) -> FloatArray:
        return scores * self.sharpness + self.offsets


def read_logits(logits: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Class probabilities (..., n_classes), and the probability (...) of any imagery at all."""
    return softmax(logits[..., :-1]), (1 + np.tanh(logits[..., -1] / 2)) / 2


def activity(logits: FloatArray) -> FloatArray:
    """Both kinds of probability side by side, in the shape of `logits`."""
    probabilities, intent = read_logits(logits)
    return np.concatenate([probabilities, intent[..., None]], axis=-1)


def fit_readout(memory: Memory, imagery: BoolArray, lineup: Lineup) -> Readout:
    """Fit on all of `memory`, and be as sure as its held-out scores allow.

    imagery: (n_classes,), which classes are movements.
    """
    everything = np.ones(len(memory.y), dtype=bool)
    members, ridge, _ = _fit(memory, everything, imagery, lineup)
    n_classes, active = len(imagery), _is_active(memory.y, imagery)
    offsets = SURE * np.append(
        np.isin(range(n_classes), memory.y) - 1.0, not ridge.weights[:, -1].any()
    )

    recent = memory.scores.any(axis=1) & _is_recent(memory.trial)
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
    return Readout(members, ridge, sharpness, offsets, _UNDERSTATEMENT * effects, usual)


def cross_scored(memory: Memory, imagery: BoolArray, lineup: Lineup) -> Memory:
    """The memory with held-out scores from folds, for trials that were not predicted in turn."""
    scores, cued = np.zeros_like(memory.scores), memory.y != PAUSE
    folds = tuning_folds(memory.y[cued], memory.trial[cued])
    for fold in folds if len(folds) > 1 else ():
        held_out = np.isin(memory.trial, memory.trial[cued][fold])
        if (held_out & _is_recent(memory.trial)).any():  # other scores would never be read
            scores[held_out] = _fit(memory, ~held_out, imagery, lineup)[2]
    return memory.with_scores(scores)


def _fit(
    memory: Memory,
    known: BoolArray,
    imagery: BoolArray,
    lineup: Lineup,
) -> tuple[tuple[AnyMember, ...], Linear, FloatArray]:
    """Members and their stacked ridge from the `known` windows alone, and the others' scores."""
    cued, active = known & (memory.y != PAUSE), _is_active(memory.y, imagery)
    labels, y = np.unique(memory.y[cued], return_inverse=True)
    has_gate = len(np.unique(memory.trial[known & ~active])) >= _FEWEST_IDLE_TRIALS
    members, ridges, scores = [], [], np.zeros((np.count_nonzero(~known), len(imagery) + 1))
    for kind, weight in lineup:
        members.append(member := kind.fit(memory.windows[kind.space], cued, y))
        features = member.features(memory.windows[kind.space])
        weights = np.zeros((features.shape[1], len(imagery) + 1), features.dtype)
        bias = np.zeros(len(imagery) + 1)
        classes = fit_ridge(features[cued], y, _PENALTY)
        weights[:, labels], bias[labels] = classes.weights, classes.bias
        if has_gate:
            gate = fit_ridge(features[known], active[known].astype(int), _PENALTY)
            weights[:, -1:], bias[-1:] = np.diff(gate.weights), np.diff(gate.bias)
        ridges.append(ridge := Linear(weights, bias).times(weight))
        scores += ridge.logits(features[~known])
    stacked = Linear(np.vstack([r.weights for r in ridges]), np.sum([r.bias for r in ridges], 0))
    return tuple(members), stacked, scores


def _is_recent(trial: IntArray) -> BoolArray:
    return trial > trial[-1] - _CALIBRATING_TRIALS


def _is_active(y: IntArray, imagery: BoolArray) -> BoolArray:
    return (y != PAUSE) & imagery[np.maximum(y, 0)]


def _sharpness(scores: FloatArray, y: IntArray, trial: IntArray) -> float:
    """The likeliest factor from held-out `scores`, (n_windows, n_classes), to logits."""
    usual, n_trials = _USUAL_SHARPNESS * scores.shape[1], len(np.unique(trial))
    if not n_trials:
        return usual

    def surprise(exponent: float) -> float:
        return n_trials * log_loss(scores * usual * np.exp(exponent), y, n_trials) + exponent**2 / 2

    best = minimize_scalar(surprise, bounds=(-5, 3), method="bounded", options={"xatol": 1e-2})
    return float(usual * np.exp(best.x))
