"""What a command does on a course. The participant and the random racers share these rules."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from calibration.cueing.protocol import Protocol
from decoders.arrays import FloatArray, IntArray
from decoders.commands import REST, command_names

SECTION_SECONDS = 8.0  # if nothing is done
# A cleared section ends after the dash, but lasts long enough for a command to build up. An
# earlier one is mostly luck, and a larger prize for it would need a larger penalty.
DASH_SECONDS, SHORTEST_SECONDS = 1.0, 4.0
LAG_SECONDS = 2.0  # for so long the decoder's window still holds the section before
_ROUNDING = 1e-9  # seconds; a dash must end in the next section, and not a hair before it


@dataclass(frozen=True)
class Course:
    """Each of `sections` is the one of `commands` that it wants, or REST for none."""

    commands: tuple[str, ...]
    sections: tuple[str, ...]

    @classmethod
    def drawn(cls, classes: Sequence[str], per_kind: int, rng: random.Random) -> "Course":
        """As many sections for each command as for none, in the order of a calibration's cues."""
        commands = command_names(classes)
        (sections,) = Protocol((*commands, REST), per_kind, runs=1).draw_runs(rng)
        return cls(commands, tuple(sections))

    @property
    def idle_seconds(self) -> float:
        """The time of someone who does nothing."""
        return SECTION_SECONDS * len(self.sections)

    @property
    def penalty(self) -> int:
        """Seconds for a false command: just so many that guessing does not pay.

        The best guess is to try all n commands in turn. Over the n + 1 kinds of section, that
        wins n prizes and makes n (n + 1) / 2 false commands.
        """
        return int(2 * (SECTION_SECONDS - SHORTEST_SECONDS) / (len(self.commands) + 1)) + 1


class Racers:
    """Any number of racers on one course. Every array is (n_racers,).

    Times are seconds from the start, without penalties: those are added to the result and hold
    nobody up, so a race never lasts longer than doing nothing.
    """

    def __init__(self, course: Course, count: int) -> None:
        self.course = course
        places = {name: place for place, name in enumerate(course.commands)}
        # Section i is at i + 1, between the ground before the start and that after the finish.
        self._wanted = np.array([-1, *(places.get(name, -1) for name in course.sections), -1])
        self.saved = np.zeros(count)
        self.dash_end = np.zeros(count)
        self.false_commands = np.zeros(count, dtype=int)

    @property
    def finish(self) -> FloatArray:
        """When each reaches the line, unless they clear more sections."""
        return self.course.idle_seconds - self.saved

    @property
    def results(self) -> FloatArray:
        """`finish` with the penalties."""
        return self.finish + self.course.penalty * self.false_commands

    def place(self, at: FloatArray) -> FloatArray:
        """How many sections each has behind them, once any dash is over."""
        return np.minimum((at + self.saved + _ROUNDING) / SECTION_SECONDS, len(self._wanted) - 2)

    def command(
        self, at: FloatArray, commands: IntArray
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Each gives a command, as its place in `course.commands`. Returns (cleared, false).

        It is neither during a dash, past the finish, or if it lags from the section before.
        """
        section = self.place(at).astype(int)
        spent = at + self.saved - section * SECTION_SECONDS
        lags = (spent < LAG_SECONDS) & (commands == self._wanted[section])
        counts = (at >= self.dash_end) & (section < len(self.course.sections)) & ~lags
        is_wanted = commands == self._wanted[section + 1]
        cleared, false = counts & is_wanted, counts & ~is_wanted
        lasts = np.clip(spent + DASH_SECONDS, SHORTEST_SECONDS, SECTION_SECONDS)
        self.dash_end = np.where(cleared, at + lasts - spent, self.dash_end)
        self.saved += cleared * (SECTION_SECONDS - lasts)
        self.false_commands += false
        return cleared, false
