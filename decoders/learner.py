"""The online decoder that learns from cued trials while it decodes."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from decoders.arrays import FloatArray
from decoders.base import Answer
from decoders.errors import DecoderError
from decoders.intervals import CuedInterval
from decoders.learning import LearningDecoder, LearningDecoding
from decoders.model import Model
from decoders.online import OnlineDecoder
from decoders.registry import DEFAULT
from decoders.thresholds import Reading, UnwantedPeaks
from decoders.trials import PAUSE
from decoders.windows import Window

_RECALL_SECONDS = 120  # of windows are kept, for trials that are yet to be learnt
_GRID_SECONDS = 0.25  # between the windows that are kept; more would be near copies
_LEAD_IN_SECONDS = 30  # of the pause before a trial, at most, counts towards the threshold


class _Seen(NamedTuple):
    reading: Reading
    trace: Any  # None for a window that is spoiled by artifacts
    is_pause_candidate: bool  # clean, and one of those a second apart


@dataclass(frozen=True)
class LearntSoFar:
    """All that learning changes."""

    decoder: LearningDecoder[Any]
    peaks: UnwantedPeaks
    threshold: float


@dataclass(frozen=True)
class Update:
    before: LearningDecoder[Any]
    after: LearntSoFar


def require_learning(decoder: object) -> LearningDecoder[Any]:
    if not isinstance(decoder, LearningDecoder):
        raise DecoderError(
            f"{getattr(decoder, 'name', decoder)} cannot learn while it is used; only {DEFAULT} "
            "can. Use that decoder, or add the new runs to the training set and train again."
        )
    return decoder


class Learner(OnlineDecoder):
    """`push` samples as ever, and `teach` each trial once its interval is over.

    The same samples, taught at the same points, give the same decisions. The command threshold
    follows the trials too, until it is set by hand.

    Parameters
    ----------
    model : Model
        What it begins with, which is left as it is. Its decoder must be one that can learn.
    labels, rate, decision_seconds
        As for `OnlineDecoder`.

    Examples
    --------
    >>> learner = Learner(decoders.load("me.mibci"))
    >>> decisions = learner.push(samples[:2000])
    >>> learner.teach(CuedInterval("left", start=1125, stop=1875))
    >>> decoders.save(learner.learnt_model(), "learnt.mibci")
    """

    _decoding: LearningDecoding

    def __init__(
        self,
        model: Model,
        labels: Sequence[str] | None = None,
        rate: float | None = None,
        decision_seconds: float | None = None,
    ) -> None:
        require_learning(model.decoder)
        front_end = model.decoder.front_end_
        self._grid = front_end.steps(_GRID_SECONDS) * front_end.step
        self._seen: deque[_Seen] = deque(maxlen=int(_RECALL_SECONDS * model.rate / self._grid) + 1)
        self._peaks, self._learnt_threshold = model.peaks, model.commands.threshold
        self._earlier: LearntSoFar | None = None
        self._is_set_by_hand = False
        self._has_short_streams = False  # too short to reach the grid, as cut trials can be
        self.n_learnt = 0
        super().__init__(model, labels, rate, decision_seconds)

    @property
    def is_ready(self) -> bool:
        """Whether there have been enough trials to decide."""
        return self._decoding.decoder.is_ready

    @property
    def threshold(self) -> float:
        return self._commands.settings.threshold

    @threshold.setter
    def threshold(self, value: float) -> None:
        self._use_threshold(value)
        self._is_set_by_hand = True

    def recalls(self, trial: CuedInterval) -> bool:
        """Whether the trial is recent enough to be learnt."""
        return (
            self._n_samples - trial.start
        ) / self.model.rate < _RECALL_SECONDS - _LEAD_IN_SECONDS

    def teach(self, trial: CuedInterval) -> bool:
        """Learn a trial now. False if artifacts or lost samples have left nothing of it."""
        work = self.prepare(trial)
        return work is not None and self.apply(work())

    def prepare(self, trial: CuedInterval) -> Callable[[], Update] | None:
        """The slow part of `teach`, to be called in any thread; None if there is nothing to learn.

        Give its result to `apply`, before the next trial is prepared.
        """
        if trial.name not in self._classes:
            raise DecoderError(
                f"The model has no class '{trial.name}'. Teach one of {', '.join(self._classes)}."
            )
        if trial.stop > self._n_samples:
            raise DecoderError("That trial is not over. Push its samples first, then teach it.")
        front_end, known = self._front_end, self._learnt()
        earliest = trial.start - _LEAD_IN_SECONDS * front_end.rate
        seen = [each for each in self._seen if earliest < each.reading.sample <= trial.stop]
        # A window must fit the interval, or be the last one where the interval is no longer.
        first_end = min(
            trial.start + front_end.window - front_end.step, trial.stop - self._grid + 1
        )
        clean = [each for each in seen if each.trace is not None]
        inside = [each.trace for each in clean if each.reading.sample >= first_end]
        is_broken = any(trial.start < gap < trial.stop for gap in self._gaps)
        first = self._first
        is_short = not (is_broken or any(each.reading.sample >= first_end for each in seen))
        if is_short and first and first_end <= first.reading.sample <= trial.stop:
            self._has_short_streams = True
            inside = [] if first.trace is None else [first.trace]
        if is_broken or not inside or not self.recalls(trial):
            return None
        pauses = [
            each.trace
            for each in clean
            if each.is_pause_candidate and trial.is_led_in_by(each.reading.sample, front_end)
        ]
        y = np.repeat([PAUSE, self._classes.index(trial.name)], [len(pauses), len(inside)])

        def work() -> Update:
            peaks, threshold = known.peaks, known.threshold
            if known.decoder.is_ready:
                readings = [each.reading for each in seen]
                settings = replace(self.model.commands, threshold=threshold)
                peaks = peaks.plus(readings, [trial], self._classes, front_end, settings)
                threshold = peaks.threshold(len(self._classes), self.model.commands.threshold)
            after = LearntSoFar(known.decoder.taught(pauses + inside, y), peaks, threshold)
            return Update(known.decoder, after)

        return work

    def apply(self, update: Update) -> bool:
        """Decide with what has been learnt from here on. False if an electrode died meanwhile."""
        if update.before is not self._decoding.decoder:
            return False
        self._earlier = self._learnt()
        self._adopt(update.after)
        self.n_learnt += 1
        return True

    def forget_last(self) -> None:
        """Undo the latest update, for a trial that was voided afterwards."""
        if self._earlier is not None:
            self._adopt(self._earlier)
            self._earlier = None
            self.n_learnt -= 1

    def learnt_model(self) -> Model:
        """A new model with all that has been learnt and tracked so far."""
        decoder = self._decoding.snapshot()
        if not decoder.amplitude_ and self._amplitudes:
            decoder.amplitude_ = median(self._amplitudes)
        commands = replace(self.model.commands, threshold=self._learnt_threshold)
        return replace(self.model, decoder=decoder, commands=commands, peaks=self._peaks)

    def switch(self, labels: Sequence[str] | None = None, rate: float | None = None) -> None:
        self._seen.clear()
        self._first: _Seen | None = None  # the first window since a break, if that is off the grid
        self._gaps: deque[int] = deque(maxlen=self._seen.maxlen)
        super().switch(labels, rate)

    def restart(self) -> None:
        self._gaps.append(self._n_samples)
        super().restart()

    def _learnt(self) -> LearntSoFar:
        return LearntSoFar(self._decoding.decoder, self._peaks, self._learnt_threshold)

    def _adopt(self, learnt: LearntSoFar) -> None:
        self._decoding.adopt(learnt.decoder)
        self._peaks, self._learnt_threshold = learnt.peaks, learnt.threshold
        if not self._is_set_by_hand:
            self._use_threshold(learnt.threshold)

    def _is_wanted(self, window: Window) -> bool:
        return window.end % self._grid == 0 or window.end == self._front_end.window

    def _answer(self, window: Window, signals: FloatArray, track: bool) -> Answer:
        is_only = self._has_short_streams and window.end == self._front_end.window
        return super()._answer(window, signals, track or (is_only and window.trusted))

    def _note(self, window: Window, answer: Answer) -> None:
        if self._is_wanted(window):
            is_sound = bool(np.isfinite(answer.probabilities).all())
            trusted = answer.probabilities if window.trusted and is_sound else None
            reading = Reading(self._origin + window.end, trusted, answer.intent)
            trace = answer.trace if window.usable and is_sound else None
            on_second = window.end // self._grid % round(1 / _GRID_SECONDS) == 0
            if window.end % self._grid:
                self._first = _Seen(reading, trace, False)
            else:
                self._seen.append(_Seen(reading, trace, on_second and window.trusted))

    def _announce_refit(self, names: str) -> None:
        self._seen.clear()  # those windows have a channel too many
        self._first = None
        self._notices.append(
            f"{names} stopped giving EEG. Learning goes on without it, so the new model will lack "
            "it. Train again from the recordings to bring it back."
        )
