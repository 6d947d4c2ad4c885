"""From a stream of probabilities to occasional commands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoders.arrays import FloatArray
from decoders.errors import DecoderError

REST = "rest"  # the class that means "no command"
_LONGEST_STREAK = 40  # commands of one class in a row, at least, before it is remarked on


def is_rest(name: str) -> bool:
    return name.casefold() == REST


def command_names(classes: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in classes if not is_rest(name))


@dataclass(frozen=True)
class CommandSettings:
    """Evidence follows the probabilities with `time_constant` seconds of lag.

    A class whose evidence reaches `threshold` is commanded; then `refractory` seconds must pass.
    """

    time_constant: float = 0.5
    threshold: float = 0.7
    refractory: float = 2.0

    def __post_init__(self) -> None:
        if not (self.time_constant > 0 and 0 < self.threshold <= 1 and self.refractory >= 0):
            raise DecoderError(
                f"{self} cannot work. Give a time constant above 0 s, a threshold above 0 and "
                "at most 1, and a refractory period of 0 s or more."
            )


class CommandAccumulator:
    """Accumulates in seconds, so the rate of decisions changes little."""

    def __init__(self, classes: Sequence[str], settings: CommandSettings) -> None:
        self.settings = settings
        self._classes = tuple(classes)
        self._commandable = np.array([not is_rest(name) for name in classes])
        self._chance = np.full(len(classes), 1 / len(classes))
        self._quiet_until = -np.inf
        self.reset()

    def reset(self) -> None:
        self._evidence = self._chance
        self._time: float | None = None

    def update(
        self, time: float, probabilities: FloatArray | None, intent: float = 1.0
    ) -> str | None:
        """`gather`, and then the command that fires at `time` seconds, if any."""
        best = int(self.gather(time, probabilities, intent).argmax())
        if not self._commandable[best] or self._evidence[best] < self._threshold:
            return None
        self._evidence, self._quiet_until = self._chance, time + self.settings.refractory
        return self._classes[best]

    def gather(self, time: float, probabilities: FloatArray | None, intent: float) -> FloatArray:
        """Take in one decision, and return each class's evidence, (n_classes,).

        probabilities: (n_classes,), or None for a withheld label. They count as evidence only
        as far as `intent`, the probability that any movement is being imagined.
        """
        elapsed = 0.0 if self._time is None else time - self._time
        self._time = time
        if probabilities is None or time < self._quiet_until:
            self._evidence = self._chance
            return self._evidence
        share = -np.expm1(-elapsed / self.settings.time_constant)
        target = self._chance + intent * (probabilities - self._chance)
        self._evidence = self._evidence + share * (target - self._evidence)
        return self._evidence

    @property
    def _threshold(self) -> float:
        return max(self.settings.threshold, self._chance[0] + 0.01)

    @property
    def fill(self) -> FloatArray:
        """(n_classes,): 0 at chance or below, 1 at a command. Rest never fills."""
        fill = (self._evidence - self._chance) / (self._threshold - self._chance)
        return np.minimum(np.maximum(fill, 0), 1) * self._commandable


class StreakWatch:
    """Notices commands that keep to one class for far longer than the calibration's cues did."""

    def __init__(self, classes: Sequence[str], calibration_streak: int) -> None:
        has_choice = len(command_names(classes)) > 1
        self._limit = max(_LONGEST_STREAK, 2 * calibration_streak) if has_choice else None
        self._command: str | None = None
        self._length = 0

    def update(self, command: str) -> str | None:
        """Take in a command. Returns a warning, once for each streak."""
        self._length = self._length + 1 if command == self._command else 1
        self._command = command
        if self._length != self._limit:
            return None
        return (
            f"The last {self._length} commands were all '{command}', far more in a row than the "
            "calibration asked for. If that is on purpose, carry on. If not, check the electrodes "
            "and their leads, or calibrate again."
        )
