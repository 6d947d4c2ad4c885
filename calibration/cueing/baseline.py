"""A plain baseline: rest with eyes open, then with eyes closed."""

from dataclasses import dataclass

from acquisition.markers import EYES_CLOSED, EYES_OPEN
from calibration.errors import CalibrationError

LONGEST_BASELINE = 1800  # seconds of each part


@dataclass(frozen=True)
class BaselineStep:
    """eyes is EYES_OPEN or EYES_CLOSED. A step that does not count is time to comply."""

    eyes: str
    seconds: float
    counts: bool


@dataclass(frozen=True)
class Baseline:
    """How long a baseline's parts last.

    Parameters
    ----------
    eyes_open, eyes_closed : float
        Seconds. A part of 0 is left out.
    settling : float
        Seconds before each part, for the instruction, its sound and the blink.

    Examples
    --------
    >>> BaselinePlan(Baseline(eyes_open=120, eyes_closed=0))
    """

    eyes_open: float = 60.0
    eyes_closed: float = 60.0
    settling: float = 3.0

    def __post_init__(self) -> None:
        parts = self.eyes_open, self.eyes_closed
        if not (any(parts) and all(0 <= part <= LONGEST_BASELINE for part in parts)):
            raise CalibrationError(
                f"Eyes open and eyes closed must each last 0 to {LONGEST_BASELINE} seconds, "
                "and not both 0."
            )

    @property
    def steps(self) -> list[BaselineStep]:
        """Closed eyes come last: someone who misses the final sign then spoils nothing."""
        parts = (EYES_OPEN, self.eyes_open), (EYES_CLOSED, self.eyes_closed)
        return [
            BaselineStep(eyes, seconds if counts else self.settling, counts)
            for eyes, seconds in parts
            for counts in (False, True)
            if seconds
        ]

    @property
    def total_seconds(self) -> float:
        return sum(step.seconds for step in self.steps)
