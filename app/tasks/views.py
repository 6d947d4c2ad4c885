"""What a participant can be shown: a message, a cue or the feedback task."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.tasks.race_rules import Course
from app.tasks.scores import Outcome
from app.tasks.task import Scene, TaskPhase


@dataclass(frozen=True)
class Message:
    title: str = ""
    detail: str = ""
    pictures: bool = False
    bright: bool = False  # on white, which closed eyes notice


@dataclass(frozen=True)
class CueView:
    """The class to imagine, or only the fixation cross.

    fill: in a learning calibration, how full each class's arrow is, from 0 to 1.
    """

    name: str | None = None
    fill: Mapping[str, float] | None = None


@dataclass(frozen=True)
class RaceScene:
    """place: how many sections are behind the racer; below 0 before the start.

    selected and outcome: a command that has just cleared the section (HIT) or was false (MISS).
    fill: how near each command is, from 0 to 1.
    """

    course: Course
    phase: TaskPhase
    place: float
    selected: str | None
    outcome: Outcome | None
    fill: Mapping[str, float]

    @property
    def section(self) -> str | None:
        """What the present section wants. None off the course."""
        sections = self.course.sections
        return sections[int(self.place)] if 0 <= self.place < len(sections) else None


View = Message | CueView | Scene | RaceScene
PAUSED = Message("Paused", "Relax for a moment.")
