"""What a feedback run achieved, and the table that keeps it."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from calibration.scoring.metrics import bits_per_minute
from calibration.scoring.tsv import write_tsv
from decoders.commands import REST


class Outcome(StrEnum):
    HIT = "hit"
    MISS = "miss"
    TIMEOUT = "timeout"
    FREE = "free"


@dataclass(frozen=True)
class Attempt:
    """One trial, or one selection in a free run. Times are seconds since the run began."""

    onset: float
    target: str | None
    selected: str | None
    outcome: Outcome
    duration: float


@dataclass(frozen=True)
class TaskScore:
    hits: int
    misses: int
    timeouts: int
    free_selections: int
    seconds: float
    hit_rate: float | None
    seconds_to_target: float | None
    bits_per_minute: float | None

    def summary(self) -> str:
        if self.hit_rate is None:
            return f"Selections: {self.free_selections}"
        return f"{self.hits} of {self.hits + self.misses + self.timeouts} targets hit"


def score(attempts: Sequence[Attempt], classes: Sequence[str], seconds: float) -> TaskScore:
    """Sum up a run of `seconds`. A free run has no right answers, so it has no rates.

    The bit rate is over the whole run, pauses included.
    """
    count = {kind: sum(a.outcome is kind for a in attempts) for kind in Outcome}
    cued = len(attempts) - count[Outcome.FREE]
    hit_rate = count[Outcome.HIT] / cued if cued else None
    # Holding still at rest takes a fixed time, which says nothing about speed.
    times = [a.duration for a in attempts if a.outcome is Outcome.HIT and a.target != REST]
    outcomes = [(a.target, a.selected) for a in attempts if a.target is not None]
    return TaskScore(
        count[Outcome.HIT],
        count[Outcome.MISS],
        count[Outcome.TIMEOUT],
        count[Outcome.FREE],
        seconds,
        hit_rate,
        statistics.fmean(times) if times else None,
        bits_per_minute(classes, outcomes, seconds),
    )


def table_path(recording: Path, kind: str) -> Path:
    """Where a run's table of "trials", or its "summary", lies."""
    return recording.with_name(f"{recording.stem.removesuffix('_eeg')}_{kind}.tsv")


def write_summary(recording: Path, attempts: Sequence[Attempt], total: TaskScore) -> Path:
    """Write `_summary.tsv` (one row) and `_trials.tsv` beside a recording; return the first."""
    write_tsv(
        table_path(recording, "trials"),
        ["onset", "target", "selected", "outcome", "duration"],
        [[_rounded(value) for value in asdict(attempt).values()] for attempt in attempts],
    )
    return write_summary_row(recording, asdict(total))


def write_summary_row(recording: Path, fields: Mapping[str, object]) -> Path:
    path = table_path(recording, "summary")
    write_tsv(path, list(fields), [[_rounded(value) for value in fields.values()]])
    return path


def _rounded(value: object) -> object:
    return round(value, 3) if isinstance(value, float) else value
