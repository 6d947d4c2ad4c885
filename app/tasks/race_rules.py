"""What a command does on a course, and a race's time beside doing nothing and random commands."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from app.tasks.base import ChartPoint, TaskScore
from calibration.cueing.protocol import Protocol
from calibration.scoring.metrics import SIGNIFICANCE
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


RANDOM_RACES = 999
_SAME_SECONDS = 1e-6  # a tie counts against the participant, however it was rounded


@dataclass(frozen=True)
class RaceScore(TaskScore):
    """seconds includes the penalties. The last two are None until the finish.

    sections: of the whole course. passed: those behind the racer.
    idle_seconds: the time of doing nothing. random_seconds: the mean time of the random races.
    random_share: the share of them that were as fast, with this race counted as one of them.
    """

    title = "Races"
    how_to_read = (
        "A race's time includes its penalties. Random: the mean time of commands given blindly at "
        "the same rate. As fast: the share of those races that were; over 5 %, the time could be "
        "luck."
    )
    chart_unit = "Seconds a section"
    chart_caption = (
        "Lower is faster. Blue: each finished race, filled if it was better than random. "
        "Grey: doing nothing. Orange: random commands."
    )

    sections: int
    passed: int
    cleared: int
    false_commands: int
    seconds: float
    idle_seconds: float
    random_seconds: float | None = None
    random_share: float | None = None

    @classmethod
    def of(cls, details: Mapping[str, Any]) -> Self:
        score = super().of(details)
        values = astuple(score)
        if score.sections < 1 or min(values[:-2] if values[-2:] == (None, None) else values) < 0:
            raise ValueError("not a race's score")
        return score

    @property
    def is_finished(self) -> bool:
        return self.random_share is not None

    @property
    def beats_random(self) -> bool:
        return self.random_share is not None and self.random_share <= SIGNIFICANCE

    def figures(self) -> dict[str, float | None]:
        """For tables. An unfinished race has no time, which would pass for a fast one."""
        return asdict(self) | {"seconds": self.seconds if self.is_finished else None}

    def cells(self) -> dict[str, str | None]:
        share = self.random_share
        return {
            "Sections": f"{self.passed} of {self.sections}"
            if share is None
            else str(self.sections),
            "Cleared": str(self.cleared),
            "False": str(self.false_commands),
            "Time s": "unfinished" if share is None else f"{self.seconds:.1f}",
            "Doing nothing": f"{self.idle_seconds:.0f}",
            "Random": None if share is None else f"{self.random_seconds:.0f}",
            "As fast %": None if share is None else f"{100 * share:.1f}",
        }

    def tiles(self) -> dict[str, str | None]:
        return {
            "Sections": f"{self.passed} of {self.sections}",
            "Cleared": str(self.cleared),
            "False": str(self.false_commands),
            "Race time": f"{self.seconds:.0f} s",
            "Doing nothing": f"{self.idle_seconds:.0f} s",
            "Random": f"{self.random_seconds:.0f} s" if self.is_finished else None,
        }

    def chart_point(self) -> ChartPoint | None:
        """By the section, so that courses of different lengths can stand side by side."""
        if self.random_seconds is None:
            return None
        own, idle, by_luck = self.seconds, self.idle_seconds, self.random_seconds
        count = self.sections
        return ChartPoint(own / count, self.beats_random, idle / count, by_luck / count)

    def headline(self) -> str:
        return f"Finished in {self.seconds:.1f} s" if self.is_finished else "Race unfinished"

    def sentences(self) -> list[str]:
        if self.random_share is None:
            return [f"Stopped after {self.passed} of {self.sections} sections, so it has no time"]
        verdict = "Better than random" if self.beats_random else "This could be luck"
        return [
            f"Doing nothing takes {self.idle_seconds:.0f} s",
            f"Random commands at the same rate take {self.random_seconds:.0f} s",
            f"{verdict}: {100 * self.random_share:.1f} % of random races were as fast",
        ]


def random_results(
    course: Course, commands: Sequence[tuple[float, int]], finish: float, refractory: float
) -> FloatArray:
    """(RANDOM_RACES,): the results of racers who give these commands without seeing the course.

    commands: (seconds, place in `course.commands`) of a race that reached the line at `finish`.
    Each racer goes round the same commands, beginning anywhere, with the same gaps between them
    but shuffled. So rate, haste and habits are all alike.
    """
    racers = Racers(course, RANDOM_RACES)
    if not commands:
        return racers.results
    times, places = map(np.array, zip(*commands, strict=True))
    gaps = np.maximum(np.diff(times, append=times[0] + finish), refractory)
    rng, lap = np.random.default_rng(0), gaps.sum()
    gaps = rng.permuted(np.tile(gaps, (RANDOM_RACES, 1)), axis=1).T  # (n_commands, n_races)
    times = np.sort((gaps.cumsum(axis=0) + rng.uniform(0, lap, RANDOM_RACES)) % lap, axis=0)
    # The order stays: to try each command in turn is the best guess, and must not pass for control.
    turns = np.arange(len(places))[:, None] + rng.integers(len(places), size=RANDOM_RACES)
    places = places[turns % len(places)]
    for start in np.arange(0, course.idle_seconds, lap):
        for at, given in zip(start + times, places, strict=True):
            racers.command(at, given)
    return racers.results


def share_as_fast(seconds: float, results: FloatArray) -> float:
    """The race itself counts as one, so the share is never 0 (a Monte Carlo p-value)."""
    return (1 + int((results <= seconds + _SAME_SECONDS).sum())) / (1 + len(results))
