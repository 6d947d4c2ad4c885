"""The participant's race, moment by moment."""

import math
import random
from dataclasses import replace

import numpy as np

from acquisition.markers import RACE_SECTION
from app.tasks.controls import STALE_SECONDS, Control
from app.tasks.race_rules import Course, Racers
from app.tasks.race_score import RaceScore, random_results, share_as_fast
from app.tasks.scores import Outcome
from app.tasks.task import TaskPhase
from app.tasks.views import Message, RaceScene
from decoders import Decision, Model
from decoders.commands import REST

READY_SECONDS, RESULT_SECONDS = 4.0, 2.0  # before the start, and after the finish
_FALSE_SECONDS = 1.0  # for so long a false command is shown

# None is a class's name, so nothing takes a section for a cued trial.
RACE_START, RACE_FINISH = "race-start", "race-finish"
RACE_CLEARED, RACE_FALSE = "race-cleared", "race-false-command"


def section_marker(name: str) -> str:
    return RACE_SECTION + name


def result_message(score: RaceScore) -> Message:
    return Message(score.headline(), "\n".join(score.sentences()))


class Race:
    """It has no clock of its own. Give it decisions with `steer` and time with `advance`.

    `score` is replaced whole, so another thread may read it.
    """

    def __init__(self, classes: tuple[str, ...], course: Course, refractory: float) -> None:
        self.classes, self.course, self._refractory = classes, course, refractory
        self.control = Control(classes)
        self.elapsed = 0.0
        self._racer = Racers(course, 1)
        self._now = self._decided_at = -READY_SECONDS
        self._commands: list[tuple[float, int]] = []
        self._markers: list[str] = []
        self._n_marked = self._n_cleared = 0
        self._dash_start = (0.0, 0.0)  # its time and place
        self._verdict: tuple[float, str | None, Outcome | None] = (-math.inf, None, None)
        self.score = self._score_so_far()

    @classmethod
    def for_model(cls, model: Model, sections_per_kind: int) -> "Race":
        course = Course.drawn(model.classes, sections_per_kind, random.Random())
        return cls(model.classes, course, model.commands.refractory)

    @property
    def phase(self) -> TaskPhase:
        if not self.score.is_finished:
            return TaskPhase.READY if self._now < 0 else TaskPhase.ACTIVE
        is_over = self._now >= self._racer.finish[0] + RESULT_SECONDS
        return TaskPhase.DONE if is_over else TaskPhase.RESULT

    @property
    def wanted(self) -> str | None:
        """What to imagine now."""
        if self.phase is not TaskPhase.ACTIVE or self._is_dashing:
            return None
        name = self.course.sections[self.score.passed]
        return None if name == REST else name

    def steer(self, decision: Decision) -> None:
        self._decided_at = self._now
        self.control.steer(decision)
        if self.phase is not TaskPhase.ACTIVE or decision.command not in self.course.commands:
            return
        place, command = self._place(), self.course.commands.index(decision.command)
        self._commands.append((self._now, command))
        cleared, false = self._racer.command(np.array([self._now]), np.array([command]))
        if cleared[0]:
            self._n_cleared += 1
            self._dash_start = (self._now, place)
            self._verdict = (self._racer.dash_end[0], decision.command, Outcome.HIT)
            self._markers.append(RACE_CLEARED)
        elif false[0]:
            self._verdict = (self._now + _FALSE_SECONDS, decision.command, Outcome.MISS)
            self._markers.append(RACE_FALSE)
        self.score = self._score_so_far()

    def advance(self, seconds: float) -> None:
        self.elapsed += seconds
        self._now += seconds
        if self._now - self._decided_at > STALE_SECONDS:
            self.control.release()
        self.control.advance(seconds)
        if self._now < 0 or self.score.is_finished:
            return
        score = self._score_so_far()
        entered = self.course.sections[self._n_marked : score.passed + 1]
        self._markers += [RACE_START] * (not self._n_marked) + list(map(section_marker, entered))
        self._n_marked += len(entered)
        if score.passed == score.sections:
            self._markers.append(RACE_FINISH)
            score = self._with_yardsticks(score)
        self.score = score

    def hold(self, seconds: float) -> None:
        """Let time pass while the race's clock stands still, as while the signal is lost."""
        self.control.release()
        self.elapsed += seconds

    def take_markers(self) -> list[str]:
        """The markers to record since the last call, to be stamped once the scene is drawn."""
        markers, self._markers = self._markers, []
        return markers

    def scene(self) -> RaceScene | Message:
        if self.score.is_finished:
            return result_message(self.score)
        until, selected, outcome = self._verdict
        if self._now >= until:
            selected = outcome = None
        fill = dict(self.control.fill)
        return RaceScene(self.course, self.phase, self._place(), selected, outcome, fill)

    @property
    def _is_dashing(self) -> bool:
        return bool(0 <= self._now < self._racer.dash_end[0])

    def _place(self) -> float:
        if not self._is_dashing:
            return float(self._racer.place(np.array([self._now]))[0])
        began, start = self._dash_start
        share = (self._now - began) / (float(self._racer.dash_end[0]) - began)
        return start + share * (math.floor(start) + 1 - start)

    def _score_so_far(self) -> RaceScore:
        course, false = self.course, int(self._racer.false_commands[0])
        running = min(max(0.0, self._now), float(self._racer.finish[0]))
        return RaceScore(
            len(course.sections),
            max(0, math.floor(self._place())),
            self._n_cleared,
            false,
            running + course.penalty * false,
            course.idle_seconds,
        )

    def _with_yardsticks(self, score: RaceScore) -> RaceScore:
        finish = float(self._racer.finish[0])
        results = random_results(self.course, self._commands, finish, self._refractory)
        share = share_as_fast(score.seconds, results)
        return replace(score, random_seconds=float(results.mean()), random_share=share)
