"""A feedback run: which target is asked for, and what becomes of each attempt."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from acquisition.markers import TRIAL_END, TRIAL_REJECTED, TRIAL_START
from app.tasks.controls import STALE_SECONDS, Arrow, Cursor
from app.tasks.directions import Vector
from app.tasks.scores import Attempt, Outcome
from calibration.cueing.protocol import Protocol
from decoders import Decision, Model
from decoders.commands import REST


class TaskPhase(StrEnum):
    PAUSE = "pause"
    READY = "ready"
    ACTIVE = "active"
    RESULT = "result"
    DONE = "done"


@dataclass(frozen=True)
class TaskTiming:
    """In seconds. A cue stays for `imagery` even after a hit, so the run can be trained on."""

    pause: float = 1.5
    ready: float = 1.5
    imagery: float = 3.5
    timeout: float = 8.0
    result: float = 0.6
    # The decoder's window is at first mostly signal from before the cue, which must not count.
    reaction: float = 1.0


@dataclass(frozen=True)
class Scene:
    """Everything the participant sees at one moment."""

    kind: str
    directions: Mapping[str, Vector]
    phase: TaskPhase = TaskPhase.PAUSE
    target: str | None = None
    selected: str | None = None
    outcome: Outcome | None = None
    position: Vector = (0.0, 0.0)
    confidence: Mapping[str, float] = field(default_factory=dict)
    fill: Mapping[str, float] = field(default_factory=dict)


def balanced_order(classes: Sequence[str], per_class: int) -> list[str]:
    """Drawn as a calibration's cues are, so a run that stops early is still nearly balanced."""
    return Protocol(tuple(classes), per_class, runs=1).draw_runs(random.Random())[0]


class FeedbackTask:
    """The cursor or arrow task: cued with an `order` of targets, free without one.

    It has no clock of its own. Give it decisions with `steer` and time with `advance`.
    """

    def __init__(
        self,
        kind: str,
        classes: Sequence[str],
        order: Sequence[str] | None = None,
        timing: TaskTiming | None = None,
    ) -> None:
        self.kind = kind
        self.classes = tuple(classes)
        self.order = order
        self.timing = timing or TaskTiming()
        self.control = Cursor(classes) if kind == "cursor" else Arrow(classes)
        self.attempts: list[Attempt] = []
        self.elapsed = 0.0
        self._target: str | None = None
        self._attempt: Attempt | None = None
        self._markers: list[str] = []
        self._decided_at = self._phase_start = self._onset = 0.0
        self.phase = TaskPhase.ACTIVE if order is None else TaskPhase.PAUSE

    def steer(self, decision: Decision) -> None:
        self._decided_at = self.elapsed
        reacting = self._target is not None and self.elapsed - self._onset < self.timing.reaction
        if self.phase is TaskPhase.ACTIVE and not reacting:
            self.control.steer(decision)

    def advance(self, seconds: float) -> None:
        self.elapsed += seconds
        if self.elapsed - self._decided_at > STALE_SECONDS:
            self.control.release()
        waited = self.elapsed - self._phase_start
        if self.phase is TaskPhase.ACTIVE:
            self.control.advance(seconds)
            self._judge(waited)
        elif self.phase is TaskPhase.RESULT:
            imagined = self._target is None or self.elapsed - self._onset >= self.timing.imagery
            if waited >= self.timing.result and imagined:
                self._end_trial()
        elif self.phase is TaskPhase.PAUSE and waited >= self.timing.pause:
            self._enter(TaskPhase.READY, TRIAL_START)
        elif self.phase is TaskPhase.READY and waited >= self.timing.ready and self.order:
            self.cue(self.order[len(self.attempts)])

    def cue(self, target: str | None) -> None:
        """Start a trial now."""
        self.control.reset()
        self._target, self._attempt, self._onset = target, None, self.elapsed
        self._enter(TaskPhase.ACTIVE, target)

    def hold(self, seconds: float) -> None:
        """Let time pass without the task, as while the signal is lost.

        A trial under way is voided, and if it was still open its target is asked for again.
        """
        self.control.release()
        if self.order is not None and self.phase is not TaskPhase.DONE:
            self._break_off()
        self.elapsed += seconds

    def take_markers(self) -> list[str]:
        """The markers to record since the last call, to be stamped once the scene is drawn."""
        markers, self._markers = self._markers, []
        return markers

    def scene(self) -> Scene:
        control, attempt = self.control, self._attempt
        return Scene(
            self.kind,
            control.directions,
            self.phase,
            self._target,
            attempt.selected if attempt else None,
            attempt.outcome if attempt else None,
            control.position,
            dict(control.confidence),
            dict(control.fill),
        )

    def _judge(self, waited: float) -> None:
        selected = self.control.selected
        if selected is not None and self._target is None:
            outcome = Outcome.FREE
        elif selected is not None:
            outcome = Outcome.HIT if selected == self._target else Outcome.MISS
        elif self._target == REST and waited >= self.timing.imagery:
            outcome, selected = Outcome.HIT, REST
        elif self._target is not None and waited >= self.timing.timeout:
            outcome = Outcome.TIMEOUT
        else:
            return
        self._attempt = Attempt(self._onset, self._target, selected, outcome, waited)
        self.attempts.append(self._attempt)
        self._enter(TaskPhase.RESULT)

    def _break_off(self) -> None:
        if self._target is not None:
            if self._attempt is None or self.elapsed - self._onset < self.timing.imagery:
                self._markers.append(TRIAL_REJECTED)
            self._end_trial()
        else:
            self._enter(TaskPhase.PAUSE)

    def _end_trial(self) -> None:
        if self.order is None:
            self.cue(None)
            return
        self.control.reset()
        self._target = self._attempt = None
        finished = len(self.attempts) >= len(self.order)
        self._enter(TaskPhase.DONE if finished else TaskPhase.PAUSE, TRIAL_END)

    def _enter(self, phase: TaskPhase, marker: str | None = None) -> None:
        self.phase, self._phase_start = phase, self.elapsed
        if marker is not None:
            self._markers.append(marker)


def task_for(
    model: Model, kind: str, trials_per_class: int | None, timeout: float = TaskTiming.timeout
) -> FeedbackTask:
    """A cued task whose trials the model can learn from or, for None, a free one."""
    order = None if trials_per_class is None else balanced_order(model.classes, trials_per_class)
    # A little longer than the model's interval, so that its last samples are recorded too.
    imagery = model.trial[1] + 0.25
    timing = TaskTiming(imagery=imagery, timeout=max(timeout, imagery))
    return FeedbackTask(kind, model.classes, order, timing)
