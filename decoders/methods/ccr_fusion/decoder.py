"""The estimator, fitted at once or a trial at a time, and its decoding of a live stream."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.base import FEWEST_TRIALS, Answer
from decoders.ccr import USUAL_COUNT, choose_channels
from decoders.commands import is_rest
from decoders.covariance import covariances, pick, transform
from decoders.learning import LearningDecoder, LearningDecoding
from decoders.methods.ccr_fusion.drift import (
    LEAST_JUMP,
    PRIOR_SECONDS,
    DriftTracker,
    Reference,
    jump_limits,
    remove_drift,
)
from decoders.methods.ccr_fusion.memory import Memory, compact, worth_keeping
from decoders.methods.ccr_fusion.readout import (
    Recipe,
    activity,
    cross_scored,
    fit_readout,
    read_logits,
)
from decoders.methods.ccr_fusion.state import FusionState
from decoders.methods.ccr_fusion.version1 import FirstState, fit_classifiers
from decoders.methods.fused_features import FUSED_BANDS
from decoders.trials import Examples, TrialSet
from decoders.windows import FrontEnd

_DELAY_SECONDS = 0.025  # a quarter of a mu cycle, so that phase between channels shows

Trace = tuple[FloatArray, FloatArray]  # a window's whitened covariances, and its scores


class CcrFusion(LearningDecoder[FusionState]):
    """The default decoder. The class variables are what the ablation benchmark turns off."""

    name = "ccr-fusion"
    state_type = FusionState
    follows_drift = True
    most_delayed_channels: ClassVar[int] = USUAL_COUNT // 2
    recipe: ClassVar[Recipe] = Recipe()
    allows_for_class: ClassVar[bool] = True

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        return FrontEnd(self.sfreq, FUSED_BANDS, window_seconds)

    def select_channels(self, trials: TrialSet) -> IntArray:
        return choose_channels(trials, self.max_channels)

    @property
    def describes_covariances(self) -> bool:
        if hasattr(self, "state_"):  # losing an electrode does not make a cap one to be doubled
            return len(self.state_.jump_limits) == len(self.channels_)
        return len(self.channels_) > self.most_delayed_channels

    def describe(self, signals: FloatArray) -> FloatArray:
        """Covariances; a small cap is first doubled with a delayed copy of each channel."""
        if not self.describes_covariances:
            delay = max(1, round(_DELAY_SECONDS * self.front_end_.filtered_rate))
            signals = np.concatenate([signals[..., delay:], signals[..., :-delay]], axis=1)
        return covariances(signals)

    @property
    def imagery_(self) -> BoolArray:
        """Which classes are movements, that is, not rest."""
        return np.array([not is_rest(str(name)) for name in self.classes_])

    @property
    def is_ready(self) -> bool:
        return self.state_.classifier is not None

    def learn(self, examples: Examples) -> FusionState:
        typical = examples.tracked if examples.tracked.any() else examples.usable
        reference = Reference.mean_of(examples.features[typical])
        wanted = examples.usable.copy()
        wanted[wanted] = worth_keeping(
            examples.y[wanted], examples.trial[wanted], len(self.classes_)
        )
        whitened = compact(remove_drift(examples, reference, wanted))
        memory = self._unscored(whitened, examples.y[wanted], examples.trial[wanted])
        return self._fitted(reference, cross_scored(memory, self.imagery_, self.recipe))

    def classify(self, features: FloatArray) -> FloatArray:
        classifier = self.state_.classifier
        if classifier is None:
            return np.full((len(features), len(self.classes_)), 1 / len(self.classes_))
        whitened = transform(features, self.state_.reference.whitener())
        return read_logits(classifier.logits(classifier.scores(whitened)))[0]

    def read_state(self, version: int, read: Callable[[type], Any]) -> FusionState:
        if version > 1:
            return read(FusionState)
        first = read(FirstState)
        memory = self._unscored(first.whitened, first.y, first.trial)
        return FusionState(first.reference, first.jump_limits, memory, first=first.classifiers)

    def start_decoding(self) -> "_TrackedDecoding":
        return _TrackedDecoding(self)

    def blank_state(self) -> FusionState:
        n_bands = len(self.front_end_.bands)
        size = len(self.channels_) * (1 if self.describes_covariances else 2)
        nothing = np.zeros(0, dtype=int)
        return FusionState(
            Reference.of(np.tile(np.eye(size), (n_bands, 1, 1))),
            np.full(size, LEAST_JUMP),
            self._unscored(compact(np.zeros((0, n_bands, size, size))), nothing, nothing),
            tracked_seconds=0,
        )

    def taught(self, traces: Sequence[Trace], y: IntArray) -> Self:
        state = self.state_
        whitened, scores = map(np.array, zip(*traces, strict=True))
        memory = state.memory.plus(whitened, y, scores)
        if state.first is not None:
            memory = cross_scored(memory, self.imagery_, self.recipe)
        if np.sum(memory.trials_of_each(len(self.classes_)) >= FEWEST_TRIALS) < 2:
            return self.with_state(replace(state, memory=memory))
        return self.with_state(self._fitted(state.reference, memory))

    def on_channels(self, channels: IntArray) -> Self:
        """Refitted from its memory on some of `channels_`."""
        state, rows = self.state_, self.rows_of(channels)
        memory, reference = state.memory, state.reference.pick(rows)
        steady = transform(memory.whitened.astype(float), np.linalg.inv(state.reference.whitener()))
        whitened = transform(pick(steady, rows), reference.whitener())
        memory = replace(memory, whitened=compact(whitened))
        state = replace(
            state, reference=reference, jump_limits=state.jump_limits[rows], memory=memory
        )
        if state.first is not None:
            state = replace(
                state, first=fit_classifiers(whitened, memory.y, memory.trial, self.imagery_)
            )
        elif state.readout is not None:
            state = replace(state, readout=fit_readout(memory, self.imagery_, self.recipe))
        fewer = self.with_state(state)
        fewer.channels_ = channels
        return fewer

    def rows_of(self, channels: IntArray) -> IntArray:
        """Where some of `channels_`, and their delayed copies, are in the covariances."""
        rows = np.searchsorted(self.channels_, channels)
        return rows if self.describes_covariances else np.append(rows, rows + len(self.channels_))

    def _unscored(self, whitened: FloatArray, y: IntArray, trial: IntArray) -> Memory:
        return Memory(whitened, y, trial, np.zeros((len(y), len(self.classes_) + 1)))

    def _fitted(self, reference: Reference, memory: Memory) -> FusionState:
        limits = jump_limits(memory.whitened.astype(float), memory.y, reference)
        return FusionState(
            reference, limits, memory, fit_readout(memory, self.imagery_, self.recipe)
        )


class _TrackedDecoding(LearningDecoding):
    """Tracking takes a held class for drift and whitens it away. So this keeps count of how much
    of each class the tracker has taken in, and adds that back to the logits.
    """

    decoder: CcrFusion

    def __init__(self, decoder: CcrFusion) -> None:
        super().__init__(decoder)
        state = decoder.state_
        self._tracker = DriftTracker(state.reference, state.jump_limits, state.tracked_seconds)
        self._absorbed = np.zeros(len(decoder.classes_) + 1)

    def decide(self, signals: FloatArray, track: bool) -> Answer:
        matrices, classifier = self.decoder.describe(signals), self.decoder.state_.classifier
        whitened = transform(matrices, self._tracker.whitener)
        scores = logits = np.zeros_like(self._absorbed)
        if classifier is not None:
            scores = classifier.scores(whitened[None])[0]
            logits = classifier.logits(scores) + self._absorbed @ classifier.effects
        trace = (whitened, scores) if self._tracker.seconds else None
        if track:
            share = self._tracker.update(matrices) * self.decoder.allows_for_class
            if classifier is not None:
                unusual = activity(logits) - classifier.usual_activity
                self._absorbed += share * (unusual - self._absorbed)
        probabilities, intent = read_logits(logits)
        return Answer(probabilities, intent=float(intent), trace=trace)

    def restart(self) -> None:
        self._tracker.restart()

    def drop(self, positions: IntArray) -> bool:
        self.channels = np.delete(self.channels, positions)
        self._tracker.keep(self.decoder.rows_of(self.channels))
        self.adopt(self.decoder)
        return True

    def adopt(self, decoder: CcrFusion) -> None:
        has_more = len(decoder.channels_) > len(self.channels)
        self.decoder = decoder.on_channels(self.channels) if has_more else decoder
        self._tracker.jump_limits = self.decoder.state_.jump_limits

    def snapshot(self) -> CcrFusion:
        tracker = self._tracker
        seconds = min(tracker.seconds, PRIOR_SECONDS)
        return self.decoder.with_state(
            replace(self.decoder.state_, reference=tracker.reference, tracked_seconds=seconds)
        )
