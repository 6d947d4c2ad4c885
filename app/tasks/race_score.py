"""A race's time beside its two yardsticks: doing nothing, and random commands."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from app.tasks.race_rules import Course, Racers
from calibration.scoring.metrics import SIGNIFICANCE
from decoders.arrays import FloatArray

RANDOM_RACES = 999
_SAME_SECONDS = 1e-6  # a tie counts against the participant, however it was rounded


@dataclass(frozen=True)
class RaceScore:
    """seconds includes the penalties. The last two are None until the finish.

    sections: of the whole course. passed: those behind the racer.
    idle_seconds: the time of doing nothing. random_seconds: the mean time of the random races.
    random_share: the share of them that were as fast, with this race counted as one of them.
    """

    sections: int
    passed: int
    cleared: int
    false_commands: int
    seconds: float
    idle_seconds: float
    random_seconds: float | None = None
    random_share: float | None = None

    @classmethod
    def of(cls, details: Mapping[str, Any]) -> "RaceScore":
        """From its fields by name. Raises KeyError, TypeError or ValueError if they are damaged."""
        values = [details[each.name] for each in fields(cls)]
        known = values[:-2] if values[-2:] == [None, None] else values
        if details["sections"] < 1 or not all(0 <= value < 1e9 for value in known):
            raise ValueError("not a race's score")
        return cls(*values)

    @property
    def is_finished(self) -> bool:
        return self.random_share is not None

    @property
    def beats_random(self) -> bool:
        return self.random_share is not None and self.random_share <= SIGNIFICANCE

    def figures(self) -> dict[str, float | None]:
        """For tables. An unfinished race has no time, which would pass for a fast one."""
        return asdict(self) | {"seconds": self.seconds if self.is_finished else None}

    def headline(self) -> str:
        return f"Finished in {self.seconds:.1f} s" if self.is_finished else "Race unfinished"

    def sentences(self) -> list[str]:
        """What goes under the headline."""
        if self.random_share is None:
            return [f"Stopped after {self.passed} of {self.sections} sections, so it has no time"]
        verdict = "Better than random" if self.beats_random else "This could be luck"
        return [
            f"Doing nothing takes {self.idle_seconds:.0f} s",
            f"Random commands at the same rate take {self.random_seconds:.0f} s",
            f"{verdict}: {100 * self.random_share:.1f} % of random races were as fast",
        ]

    def summary(self) -> str:
        return ". ".join([self.headline(), *self.sentences()])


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
