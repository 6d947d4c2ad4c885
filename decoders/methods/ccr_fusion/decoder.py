"""The estimator, fitted at once or a trial at a time, and its decoding of a live stream."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from decoders.arrays import BoolArray, FloatArray, IntArray
from decoders.base import FEWEST_TRIALS, Answer
from decoders.ccr import choose_channels
from decoders.commands import is_rest
from decoders.covariance import pick, transform
from decoders.learning import LearningDecoder, LearningDecoding
from decoders.methods.ccr_fusion.drift import (
    LEAST_JUMP,
    PRIOR_SECONDS,
    DriftTracker,
    Reference,
    TrackerStart,
    jump_limits,
    remove_drift,
)
from decoders.methods.ccr_fusion.held import HeldClass
from decoders.methods.ccr_fusion.members import MEMBERS, Lineup
from decoders.methods.ccr_fusion.memory import Memory, compact, worth_keeping
from decoders.methods.ccr_fusion.readout import cross_scored, fit_readout, read_logits
from decoders.methods.ccr_fusion.spaces import (
    BANDS,
    FILTERED_BANDS,
    Layout,
    Space,
    copies_for,
    joined,
    spaces,
)
from decoders.methods.ccr_fusion.state import FusionState
from decoders.methods.ccr_fusion.version1 import FirstState, fit_classifiers
from decoders.methods.ccr_fusion.version2 import ONLY_MEMBER, SecondMemory, SecondState
from decoders.methods.fused_features import FUSED_BANDS
from decoders.trials import Examples, TrialSet
from decoders.windows import FrontEnd

_FIRST_ENSEMBLE_VERSION = 4

Trace = tuple[FloatArray, FloatArray]  # a window's whitened covariances, and its scores


class CcrFusion(LearningDecoder[FusionState]):
    """The default decoder. The class variables are what the ablation benchmark changes."""

    name = "ccr-fusion"
    state_type = FusionState
    follows_drift = True
    decides_in_bulk = True
    members: ClassVar[Lineup] = MEMBERS
    allows_for_class: ClassVar[bool] = True

    def front_end(self, n_channels: int, window_seconds: float) -> FrontEnd:
        return FrontEnd(self.sfreq, FILTERED_BANDS, window_seconds)

    def select_channels(self, trials: TrialSet) -> IntArray:
        return choose_channels(trials, self.max_channels)

    @property
    def spaces_(self) -> tuple[Space, ...]:
        if not hasattr(self, "state_"):
            return spaces(copies_for(len(self.channels_)))
        # Losing an electrode does not change the number of copies.
        return spaces(tuple(n // len(self.channels_) for _, n in self.state_.memory.layout.shapes))

    def describe(self, signals: FloatArray) -> FloatArray:
        """The covariances of every space, as one row."""
        rate = self.front_end_.filtered_rate
        return joined([space.covariances(signals, rate, np.float32) for space in self.spaces_])

    @property
    def imagery_(self) -> BoolArray:
        """Which classes are movements, that is, not rest."""
        return np.array([not is_rest(str(name)) for name in self.classes_])

    @property
    def is_ready(self) -> bool:
        return self.state_.classifier is not None

    def learn(self, examples: Examples) -> FusionState:
        typical = examples.tracked if examples.tracked.any() else examples.usable
        wanted = examples.usable.copy()
        wanted[wanted] = worth_keeping(
            examples.y[wanted], examples.trial[wanted], len(self.classes_)
        )
        references, whitened = [], []
        for matrices in self._layout().split(examples.features):
            references.append(reference := Reference.mean_of(matrices[typical]))
            whitened.append(remove_drift(replace(examples, features=matrices), reference, wanted))
        memory = self._unscored(joined(whitened), examples.y[wanted], examples.trial[wanted])
        return self._fitted(references, cross_scored(memory, self.imagery_, self.members))

    def classify(self, features: FloatArray) -> FloatArray:
        state = self.state_
        if state.classifier is None:
            return np.full((len(features), len(self.classes_)), 1 / len(self.classes_))
        layout, whiteners = state.memory.layout, [s.reference.whitener() for s in state.starts]
        windows = layout.windows(_whitened(layout.split(features), whiteners))
        return read_logits(state.classifier.logits(state.classifier.scores(windows)))[0]

    def read_state(self, version: int, read: Callable[[type], Any]) -> FusionState:
        if version >= _FIRST_ENSEMBLE_VERSION:
            return read(FusionState)
        if version > 1:
            return read(SecondState).converted()
        old = read(FirstState)
        memory = SecondMemory(old.whitened, old.y, old.trial, self._no_scores(old.y))
        return SecondState(
            old.reference, old.jump_limits, memory, first=old.classifiers
        ).converted()

    def fingerprinted_state(self) -> FusionState | SecondState:
        return self.state_ if self.state_.is_ensemble else SecondState.of(self.state_)

    def start_decoding(self) -> "_TrackedDecoding":
        return _TrackedDecoding(self)

    def blank_state(self) -> FusionState:
        layout, nothing = self._layout(), np.zeros(0, dtype=int)
        starts = tuple(
            TrackerStart(Reference.of(np.tile(np.eye(n), (n_bands, 1, 1))), np.full(n, LEAST_JUMP))
            for n_bands, n in layout.shapes
        )
        memory = self._unscored(np.zeros((0, layout.edges[-1])), nothing, nothing)
        return FusionState(starts, memory, tracked_seconds=0)

    def as_begun_in(self, version: int) -> Self:
        if version >= _FIRST_ENSEMBLE_VERSION:
            return self
        earlier = self.with_state(SecondState.of(self.state_).converted())
        earlier.front_end_ = replace(self.front_end_, bands=FUSED_BANDS)
        return earlier

    def taught(self, traces: Sequence[Trace], y: IntArray) -> Self:
        state = self.state_
        whitened, scores = map(np.array, zip(*traces, strict=True))
        memory = state.memory.plus(whitened, y, scores)
        if state.first is not None:
            memory = cross_scored(memory, self.imagery_, self._lineup(memory))
        if np.sum(memory.trials_of_each(len(self.classes_)) >= FEWEST_TRIALS) < 2:
            return self.with_state(replace(state, memory=memory))
        return self.with_state(self._fitted([start.reference for start in state.starts], memory))

    def on_channels(self, channels: IntArray) -> Self:
        """Refitted from its memory on some of `channels_`."""
        state, memory = self.state_, self.state_.memory
        starts, whitened = [], []
        for start, matrices, rows in zip(
            state.starts, memory.layout.split(memory.whitened), self.rows_of(channels), strict=True
        ):
            starts.append(start.pick(rows))
            steady = transform(matrices.astype(float), np.linalg.inv(start.reference.whitener()))
            whitened.append(transform(pick(steady, rows), starts[-1].reference.whitener()))
        layout = replace(memory.layout, shapes=tuple(each.shape[1:3] for each in whitened))
        memory = replace(memory, layout=layout, whitened=compact(joined(whitened), layout))
        state = replace(state, starts=tuple(starts), memory=memory)
        if state.first is not None:
            first = fit_classifiers(whitened[BANDS], memory.y, memory.trial, self.imagery_)
            state = replace(state, first=first)
        elif state.readout is not None:
            state = replace(state, readout=fit_readout(memory, self.imagery_, self._lineup(memory)))
        fewer = self.with_state(state)
        fewer.channels_ = channels
        return fewer

    def rows_of(self, channels: IntArray) -> list[IntArray]:
        """Where some of `channels_`, and their delayed copies, are in each space."""
        positions = np.searchsorted(self.channels_, channels)
        return [space.rows(positions, len(self.channels_)) for space in self.spaces_]

    def _layout(self) -> Layout:
        return Layout(tuple(space.shape(len(self.channels_)) for space in self.spaces_))

    def _lineup(self, memory: Memory) -> Lineup:
        return self.members if len(memory.layout.shapes) > 1 else ONLY_MEMBER

    def _no_scores(self, y: IntArray) -> FloatArray:
        return np.zeros((len(y), len(self.classes_) + 1))

    def _unscored(self, whitened: FloatArray, y: IntArray, trial: IntArray) -> Memory:
        layout = self._layout()
        return Memory(layout, compact(whitened, layout), y, trial, self._no_scores(y))

    def _fitted(self, references: Sequence[Reference], memory: Memory) -> FusionState:
        starts = tuple(
            TrackerStart(reference, jump_limits(windows.matrices, memory.y, reference))
            for reference, windows in zip(references, memory.windows, strict=True)
        )
        return FusionState(starts, memory, fit_readout(memory, self.imagery_, self._lineup(memory)))


def _whitened(matrices: Sequence[FloatArray], whiteners: Sequence[FloatArray]) -> FloatArray:
    """Each space's covariances (..., n_bands, n, n), whitened, as rows (..., n_values)."""
    return joined(list(map(transform, matrices, whiteners)))


class _TrackedDecoding(LearningDecoding):
    """Each space has a drift tracker of its own."""

    decoder: CcrFusion

    def __init__(self, decoder: CcrFusion) -> None:
        super().__init__(decoder)
        state = decoder.state_
        self._spaces = decoder.spaces_
        seconds, is_plain = state.tracked_seconds, not state.is_ensemble
        self._trackers = [DriftTracker(start, seconds, is_plain) for start in state.starts]
        self._held = HeldClass(len(decoder.classes_) + 1, is_plain)

    def decide(self, signals: FloatArray, track: bool) -> Answer:
        state, rate = self.decoder.state_, self.decoder.front_end_.filtered_rate
        layout, classifier = state.memory.layout, state.classifier
        matrices = [space.covariances(signals, rate, layout.dtype) for space in self._spaces]
        whitened = _whitened(matrices, [tracker.whitener for tracker in self._trackers])
        scores: FloatArray = np.zeros(len(self.decoder.classes_) + 1)
        plain = logits = scores
        if classifier is not None:
            scores = classifier.scores(layout.windows(whitened[None]))[0]
            plain = classifier.logits(scores)
            logits = self._held.corrected(plain, classifier)
        trace = (whitened, scores) if self._trackers[BANDS].seconds else None
        if track:
            self._count(plain, self._track(matrices))
        probabilities, intent = read_logits(logits)
        return Answer(probabilities, intent=float(intent), trace=trace)

    def decide_in_bulk(self, features: FloatArray, track: BoolArray) -> list[Answer]:
        state = self.decoder.state_
        layout, classifier = state.memory.layout, state.classifier
        if classifier is None or not len(features):
            return super().decide_in_bulk(features, track) if len(features) else []
        matrices, whitened = layout.split(features), np.empty_like(features)
        intos, shares, first = layout.split(whitened), np.zeros(len(track)), 0
        for last in np.union1d(np.flatnonzero(track), len(track) - 1):
            for tracker, own, into in zip(self._trackers, matrices, intos, strict=True):
                into[first : last + 1] = transform(own[first : last + 1], tracker.whitener)
            if track[last]:
                shares[last] = self._track([own[last] for own in matrices])
            first = last + 1
        plain = classifier.logits(classifier.scores(layout.windows(whitened)))
        logits = np.empty_like(plain)
        for index, share in enumerate(shares):
            logits[index] = self._held.corrected(plain[index], classifier)
            if share:
                self._count(plain[index], share)
        return [Answer(p, intent=float(i)) for p, i in zip(*read_logits(logits), strict=True)]

    def _track(self, matrices: Sequence[FloatArray]) -> float:
        """Take in a window's covariances in each space. Returns the share that it was given."""
        return max(map(DriftTracker.update, self._trackers, matrices))

    def _count(self, logits: FloatArray, share: float) -> None:
        classifier = self.decoder.state_.classifier
        if classifier is not None and self.decoder.allows_for_class:
            self._held.count(logits, classifier, share)

    def restart(self) -> None:
        for tracker in self._trackers:
            tracker.restart()

    def drop(self, positions: IntArray) -> bool:
        self.channels = np.delete(self.channels, positions)
        for tracker, rows in zip(self._trackers, self.decoder.rows_of(self.channels), strict=True):
            tracker.keep(rows)
        self.adopt(self.decoder)
        return True

    def adopt(self, decoder: CcrFusion) -> None:
        has_more = len(decoder.channels_) > len(self.channels)
        self.decoder = decoder.on_channels(self.channels) if has_more else decoder
        for tracker, start in zip(self._trackers, self.decoder.state_.starts, strict=True):
            tracker.jump_limits = start.jump_limits

    def snapshot(self) -> CcrFusion:
        starts = tuple(TrackerStart(each.reference, each.jump_limits) for each in self._trackers)
        seconds = min(self._trackers[BANDS].seconds, PRIOR_SECONDS)
        return self.decoder.with_state(
            replace(self.decoder.state_, starts=starts, tracked_seconds=seconds)
        )
