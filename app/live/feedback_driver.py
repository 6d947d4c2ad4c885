"""Joins a live run, its task and a screen, one frame at a time."""

import time
from collections.abc import Callable
from pathlib import Path

from acquisition.lsl.receiver import StreamState
from app.live.feedback_run import FeedbackRun
from app.live.session import Session
from app.tasks.race import Race
from app.tasks.race_score import RaceScore
from app.tasks.scores import TaskScore, score, write_summary, write_summary_row
from app.tasks.task import FeedbackTask, TaskPhase
from app.tasks.views import PAUSED, View
from decoders import Decision

# After a longer freeze the participant has not seen the trial, so it must not be scored.
_FROZEN_SECONDS = 1.0


class FeedbackDriver:
    """`show(scene, at_once)` draws a scene, or a pause for None. With `at_once` it must have been
    drawn on return, since markers are stamped next. `is_seen()` says whether anyone can see it.
    """

    def __init__(
        self,
        session: Session,
        run: FeedbackRun,
        task: FeedbackTask | Race,
        show: Callable[[View | None, bool], None],
        is_seen: Callable[[], bool] = lambda: True,
    ) -> None:
        self.session, self.run, self.task = session, run, task
        self.decision: Decision | None = None
        self.stopping = False
        self._paused_seconds = 0.0
        self._show, self._is_seen = show, is_seen
        self._last_frame = time.perf_counter()
        run.log.follow(task)
        run.log.set("paused", False)

    @property
    def has_signal(self) -> bool:
        return self.session.status.state is StreamState.LIVE

    @property
    def is_cued(self) -> bool:
        return isinstance(self.task, FeedbackTask) and self.task.order is not None

    @property
    def has_trials(self) -> bool:
        """Whether cued trials have been done, which could be trained on."""
        return self.is_cued and isinstance(self.task, FeedbackTask) and bool(self.task.attempts)

    @property
    def paused(self) -> bool:
        """Set it to hold the task and the commands. A trial that is cut short comes again."""
        return self.run.holds_commands

    @paused.setter
    def paused(self, paused: bool) -> None:
        self.run.holds_commands = paused
        self.run.log.set("paused", paused)
        if paused and not self.stopping:
            self.task.hold(0.0)
            self._present(None)

    def frame(self) -> list[Decision]:
        """Move on to the present moment. Returns the decisions since the last frame."""
        now = time.perf_counter()
        seconds, self._last_frame = now - self._last_frame, now
        decisions = self.run.take_decisions()
        if self.stopping:
            return decisions
        self.run.log.set("gain", self.task.control.gain)
        if self.has_signal and seconds < _FROZEN_SECONDS and self._is_seen() and not self.paused:
            for self.decision in decisions:
                self.task.steer(self.decision)
            self.task.advance(seconds)
            self._present(self.task.scene())
        else:
            self.decision = decisions[-1] if decisions and self.has_signal else None
            self.task.hold(seconds)
            self._paused_seconds += seconds if self.paused else 0.0
            self._present(None)
        self.run.log.task_seconds = self._seconds
        if self.task.phase is TaskPhase.DONE or not self.run.is_decoding:
            self.stop()
        return decisions

    def stop(self) -> None:
        """The run is over once `run.finished`."""
        if not self.stopping:
            self.stopping = True
            self.task.hold(0.0)
            for marker in self.task.take_markers():
                self.session.mark(marker)
            self.run.stop()

    def score(self) -> TaskScore | RaceScore:
        if isinstance(self.task, Race):
            return self.task.score
        return score(self.task.attempts, self.task.classes, self._seconds)

    def save_summary(self) -> Path:
        task, path = self.task, self.run.path
        if isinstance(task, Race):
            return write_summary_row(path, task.score.figures())
        return write_summary(path, task.attempts, score(task.attempts, task.classes, self._seconds))

    @property
    def _seconds(self) -> float:
        return self.task.elapsed - self._paused_seconds

    def _present(self, scene: View | None) -> None:
        markers = self.task.take_markers()
        self._show(scene, bool(markers))
        self.run.log.shown(scene or PAUSED, bool(markers))
        for marker in markers:
            self.session.mark(marker)
