"""The two things a participant steers. Each turns decisions into a selected class."""

import math
from collections.abc import Sequence

from app.tasks.directions import Vector, along, class_directions
from decoders import Decision

TARGET_DISTANCE = 1.0
TARGET_RADIUS = 0.16
CURSOR_RADIUS = 0.06
# Fully confident and at gain 1, the cursor crosses to a target in about a second and a half.
_FULL_SPEED = 0.6
_SMOOTHING_SECONDS = 0.15
# Longer than the slowest decoder's step; after it, the last decision stops pushing.
STALE_SECONDS = 1.5


class Control:
    """Smooths the decoder's steps into motion that does not depend on the frame rate."""

    def __init__(self, classes: Sequence[str]) -> None:
        self.directions = class_directions(classes)
        self._chance = 1 / len(classes)
        self.gain = 1.0
        self.reset()

    def reset(self) -> None:
        """Back to the centre, with nothing selected."""
        self.position: Vector = (0.0, 0.0)
        self.confidence = dict.fromkeys(self.directions, 0.0)
        self.fill = dict.fromkeys(self.directions, 0.0)
        self.selected: str | None = None
        self.release()

    def release(self) -> None:
        """Stop pushing, for want of a decision that can be trusted."""
        self._wanted_confidence = dict.fromkeys(self.directions, 0.0)
        self._wanted_fill = dict.fromkeys(self.directions, 0.0)

    def steer(self, decision: Decision) -> None:
        if decision.label is None:
            self.release()
            return
        for name in self.directions:
            # Only what exceeds chance pushes, so an undecided decoder drifts nowhere.
            excess = decision.probabilities[name] - self._chance
            self._wanted_confidence[name] = max(0.0, excess) / (1 - self._chance)
            self._wanted_fill[name] = decision.evidence.get(name, 0.0)

    def advance(self, seconds: float) -> None:
        step = -math.expm1(-seconds / _SMOOTHING_SECONDS)
        for name in self.directions:
            self.confidence[name] += step * (self._wanted_confidence[name] - self.confidence[name])
            self.fill[name] += step * (self._wanted_fill[name] - self.fill[name])


class Arrow(Control):
    """Selects with the decoder's own commands."""

    def steer(self, decision: Decision) -> None:
        super().steer(decision)
        if self.selected is None and decision.command in self.directions:
            self.selected = decision.command


class Cursor(Control):
    """Moves at a speed that follows confidence, and selects the target it reaches."""

    def advance(self, seconds: float) -> None:
        before = dict(self.confidence)
        super().advance(seconds)
        if self.selected is not None:
            return
        x, y = self.position
        for name, (dx, dy) in self.directions.items():
            # The exact integral of the smoothed confidence over this step.
            lag = _SMOOTHING_SECONDS * (self.confidence[name] - before[name])
            distance = self.gain * _FULL_SPEED * (self._wanted_confidence[name] * seconds - lag)
            x, y = x + dx * distance, y + dy * distance
        # The cursor slides along the ring of targets and cannot get lost beyond it.
        scale = TARGET_DISTANCE / max(TARGET_DISTANCE, math.hypot(x, y))
        self.position = (x * scale, y * scale)
        nearest = max(self.directions, key=lambda n: along(self.directions[n], self.position))
        if self._touches(self.directions[nearest]):
            self.selected = nearest

    def _touches(self, direction: Vector) -> bool:
        centre = (direction[0] * TARGET_DISTANCE, direction[1] * TARGET_DISTANCE)
        overlaps = math.dist(self.position, centre) <= TARGET_RADIUS + CURSOR_RADIUS
        # A cursor on the ring, just beside a target, has made its choice too.
        beside = along(direction, self.position) >= 0.85 * TARGET_DISTANCE
        return overlaps or beside
