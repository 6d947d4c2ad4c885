"""The feedback that a recording would have given."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from app.tasks.task import FeedbackTask, Scene, TaskPhase, TaskTiming
from decoders import Decision

# Without cues the task restarts this often, so that a seek never has far to compute.
_FREE_STRETCH_SECONDS = 60.0


class Playback:
    """Runs the live task over finished decisions. `cues` are (start, end, class), in order.

    The task steps from the latest cue, one decision at a time, so the scene at a moment is the
    same however that moment was reached.
    """

    def __init__(
        self,
        kind: str,
        classes: Sequence[str],
        decisions: Sequence[Decision],
        cues: Sequence[tuple[float, float, str]],
        trial_seconds: float,
    ) -> None:
        self._kind, self._classes, self._decisions, self._cues = kind, classes, decisions, cues
        self._times = [decision.time for decision in decisions]
        self._timing = TaskTiming(pause=math.inf, imagery=trial_seconds)
        self._restart(0.0, 0.0, None)

    def scene_at(self, seconds: float) -> Scene:
        start = self._stretch_at(seconds)
        if start != self._start or seconds < self._reached:
            self._restart(*start)
        while self._next < len(self._times) and self._times[self._next] <= seconds:
            self._step(self._decisions[self._next])
            self._next += 1
        scene = self._task.scene()
        if scene.phase is not TaskPhase.ACTIVE or self._before.phase is not TaskPhase.ACTIVE:
            return scene
        # Glide along the last step, to move at the screen's rate and not the decoder's.
        share = min(1.0, (seconds - self._reached) / self._last_step) if self._last_step else 1.0
        (x0, y0), (x1, y1) = self._before.position, scene.position
        return replace(scene, position=(x0 + share * (x1 - x0), y0 + share * (y1 - y0)))

    def _stretch_at(self, seconds: float) -> tuple[float, float, str | None]:
        if not self._cues:
            return seconds - seconds % _FREE_STRETCH_SECONDS, 0.0, None
        index = bisect_right(self._cues, seconds, key=lambda cue: cue[0])
        return self._cues[index - 1] if index else (0.0, 0.0, None)

    def _restart(self, onset: float, end: float, target: str | None) -> None:
        order: list[str] | None = [] if self._cues else None
        # The decoder's window goes on holding the imagery for a moment after it has ended.
        timeout = min(end - onset + self._timing.reaction, max(end - onset, self._timing.timeout))
        timing = replace(self._timing, timeout=timeout)
        self._task = FeedbackTask(self._kind, self._classes, order, timing)
        if target is not None:
            self._task.cue(target)
        self._start = (onset, end, target)
        self._reached, self._last_step = onset, 0.0
        self._next = bisect_right(self._times, onset)
        self._before = self._task.scene()

    def _step(self, decision: Decision) -> None:
        self._before = self._task.scene()
        self._last_step, self._reached = decision.time - self._reached, decision.time
        self._task.advance(self._last_step)
        self._task.steer(decision)
