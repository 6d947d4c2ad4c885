"""The feedback task as the operator sets it up, and as it is remembered."""

from dataclasses import dataclass

from app.errors import AppError
from app.settings import Settings

# The lowest and highest of each. A cue is held for its first second, so less cannot be hit.
TRIALS, GAIN, TIMEOUT = (1, 500), (0.2, 4.0), (2.0, 120.0)
RACE = "race"


@dataclass(frozen=True)
class TaskChoice:
    """kind is "cursor", "arrow" or "race". trials is of each class, and counts only if `is_cued`.

    A race has `trials` sections of each kind, and heeds nothing else.
    """

    kind: str = "cursor"
    is_cued: bool = True
    trials: int = 10
    gain: float = 1.0
    timeout: float = 8.0  # seconds to reach a target

    @property
    def is_race(self) -> bool:
        return self.kind == RACE

    @property
    def has_trials(self) -> bool:
        """Whether it cues trials, which can be scored and learnt from."""
        return self.is_cued and not self.is_race

    def check(self) -> None:
        """Raise AppError unless it can be run."""
        if self.kind not in ("cursor", "arrow", RACE):
            raise AppError(
                f"There is no feedback task {self.kind[:40]!r}. Give cursor, arrow or race."
            )
        for name, (low, high) in {"trials": TRIALS, "gain": GAIN, "timeout": TIMEOUT}.items():
            if not low <= getattr(self, name) <= high:
                raise AppError(f"The feedback's {name} must be from {low:g} to {high:g}.")

    @classmethod
    def remembered(cls, settings: Settings) -> "TaskChoice":
        """That of the last real run on this computer, whoever's it was."""
        return cls(
            settings.choice("feedback", cls.kind),
            settings.choice("feedback_mode", "cued") != "free",
            settings.choice("feedback_trials", cls.trials),
            settings.choice("gain", cls.gain),
            settings.choice("feedback_timeout", cls.timeout),
        )

    def as_settings(self) -> dict[str, str | float]:
        return {
            "feedback": self.kind,
            "feedback_mode": "cued" if self.is_cued else "free",
            "feedback_trials": self.trials,
            "gain": self.gain,
            "feedback_timeout": self.timeout,
        }

    def describe(self) -> str:
        if self.is_race:
            return f"Race, {self.trials} sections of each kind"
        mode = f"cued, {self.trials} targets of each class" if self.is_cued else "free"
        return f"{self.kind.title()}, {mode}"
