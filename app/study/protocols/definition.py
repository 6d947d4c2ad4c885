"""All that a study does alike with everyone, and the settings by which it is spelt."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from acquisition.markers import EYES_CLOSED, EYES_OPEN
from app.errors import AppError
from app.tasks import task_names
from app.tasks.base import TaskChoice
from calibration.cueing.baseline import Baseline
from calibration.cueing.protocol import Protocol

LONGEST_NAME, LONGEST_CAPTION = 60, 80
# What a baseline tells the participant can have a caption too.
BASELINE_CAPTIONS = {EYES_OPEN: "Eyes open", EYES_CLOSED: "Close your eyes"}
_CAPTIONS = {"left": "Left hand", "right": "Right hand", "hands": "Both hands", **BASELINE_CAPTIONS}

Kind = Literal["names", "count", "number", "range", "switch", "text"]


class Setting(NamedTuple):
    """part is the attribute of a StudyProtocol that holds it, if that is not the protocol."""

    part: str
    attribute: str
    kind: Kind
    meaning: str


SETTINGS = {
    "classes": Setting("calibration", "classes", "names", "two or more"),
    "calibration.trials": Setting("calibration", "trials_per_class", "count", "of each class"),
    "calibration.runs": Setting("calibration", "runs", "count", "0: one for every 48 trials"),
    "calibration.cross": Setting("calibration", "cross_seconds", "number", "before each cue"),
    "calibration.imagery": Setting("calibration", "imagery_seconds", "number", "from the cue on"),
    "calibration.pause": Setting("calibration", "pause_seconds", "range", "shortest and longest"),
    "calibration.break": Setting("calibration", "break_seconds", "number", "between runs"),
    "calibration.learn": Setting("", "calibration_learns", "switch", "feedback as it learns"),
    "feedback.task": Setting("feedback", "kind", "text", task_names()),
    "feedback.cued": Setting("feedback", "is_cued", "switch", "false: a free run"),
    "feedback.trials": Setting("feedback", "trials", "count", "targets or sections of each class"),
    "feedback.timeout": Setting("feedback", "timeout", "number", "to reach a target"),
    "feedback.gain": Setting("feedback", "gain", "number", "how far the cursor leans"),
    "feedback.learn": Setting("", "feedback_learns", "switch", "false: the decoder is frozen"),
    "baseline.eyes_open": Setting("baseline", "eyes_open", "number", "0 leaves it out"),
    "baseline.eyes_closed": Setting("baseline", "eyes_closed", "number", "0 leaves it out"),
}


@dataclass(frozen=True)
class ClassLooks:
    """The captions and picture files, by class, that replace the built-in ones."""

    captions: Mapping[str, str] = field(default_factory=dict)
    pictures: Mapping[str, Path] = field(default_factory=dict)

    def caption(self, name: str) -> str:
        return self.captions.get(name) or _CAPTIONS.get(name, name[:1].upper() + name[1:])


@dataclass(frozen=True)
class StudyProtocol:
    """Without a name it is no saved protocol, only the choices of the moment."""

    name: str = ""
    calibration: Protocol = field(default_factory=Protocol)
    calibration_learns: bool = False
    feedback: TaskChoice = field(default_factory=TaskChoice)
    feedback_learns: bool = False
    baseline: Baseline = field(default_factory=Baseline)
    looks: ClassLooks = field(default_factory=ClassLooks)

    @property
    def settings(self) -> dict[str, Any]:
        """The value of each of SETTINGS."""
        values = {
            key: getattr(getattr(self, each.part) if each.part else self, each.attribute)
            for key, each in SETTINGS.items()
        }
        return values | {"calibration.runs": self.calibration.runs or 0}

    def with_settings(self, values: Mapping[str, Any]) -> "StudyProtocol":
        """Raises AppError or CalibrationError if they make no protocol."""
        changes: dict[str, dict[str, Any]] = {each.part: {} for each in SETTINGS.values()}
        for key, value in values.items():
            is_automatic = key == "calibration.runs" and value == 0
            changes[SETTINGS[key].part][SETTINGS[key].attribute] = None if is_automatic else value
        own = changes.pop("")
        parts = {part: replace(getattr(self, part), **new) for part, new in changes.items()}
        parts["feedback"].check()
        return replace(self, **own, **parts)

    def differences_from(self, other: "StudyProtocol") -> list[str]:
        """The keys of the settings that differ."""
        theirs = other.settings
        return [key for key, value in self.settings.items() if value != theirs[key]]


def settings_of(**parts: Any) -> dict[str, Any]:
    """The settings that these attributes of a StudyProtocol stand for. None stands for none."""
    given = {name: value for name, value in parts.items() if value is not None}
    return {
        key: value
        for key, value in StudyProtocol(**given).settings.items()
        if (SETTINGS[key].part or SETTINGS[key].attribute) in given
    }


def check_name(name: str) -> str:
    name = " ".join(name.split())
    if not (any(map(str.isalnum, name)) and len(name) <= LONGEST_NAME):
        raise AppError(
            f"A protocol needs a name of 1 to {LONGEST_NAME} characters, such as Grasp study."
        )
    return name


def check_caption(name: str, caption: str) -> str:
    caption = " ".join(caption.split())
    if len(caption) > LONGEST_CAPTION:
        raise AppError(
            f"The caption of {name} has over {LONGEST_CAPTION} characters. Shorten it: reading "
            "moves the eyes."
        )
    return caption
