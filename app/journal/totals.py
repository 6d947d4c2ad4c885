"""A run's results so far. They are written again and again, so a file's end always has them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from acquisition.markers import TRIAL_END, TRIAL_REJECTED
from acquisition.recording import JournalEntry
from app.tasks.choice import TaskChoice
from app.tasks.race_score import RaceScore

TOTALS = "running-totals"
_MOST_TRIALS = 100_000  # of one kind in one run; more is damage

Pairs = Counter[tuple[str, str | None]]


@dataclass(frozen=True)
class RunTotals:
    """n_trials: the cued trials that ran to their end and were not voided.

    predictions: how often each (cue, predicted) came, from a decoder that had not learnt the trial.
    selections: the same for the task's (target, selected), with None for a timeout.
    seconds: how long the task has run, less the operator's pauses.
    """

    n_trials: int = 0
    predictions: Pairs = field(default_factory=Counter)
    selections: Pairs = field(default_factory=Counter)
    seconds: float = 0.0
    task: TaskChoice | None = None
    race: RaceScore | None = None

    def entry(self) -> JournalEntry:
        details = {
            "n_trials": self.n_trials,
            "predictions": [[*pair, count] for pair, count in self.predictions.items()],
            "selections": [[*pair, count] for pair, count in self.selections.items()],
            "seconds": round(self.seconds, 3),
            "task": asdict(self.task) if self.task else None,
        }
        return JournalEntry(TOTALS, details | ({"race": asdict(self.race)} if self.race else {}))

    @classmethod
    def of(cls, details: Mapping[str, Any], classes: Sequence[str]) -> "RunTotals | None":
        """None if the entry is damaged."""
        try:
            task, seconds = details["task"], float(details["seconds"])
            return cls(
                _count(details["n_trials"]),
                counted_pairs(details["predictions"], classes),
                counted_pairs(details["selections"], classes),
                seconds if 0 <= seconds < 1e9 else 0.0,
                None if task is None else _task(task),
                RaceScore.of(details["race"]) if "race" in details else None,
            )
        except (KeyError, TypeError, ValueError, OverflowError):
            return None


def counted_pairs(rows: Iterable[Sequence[Any]], classes: Sequence[str]) -> Pairs:
    """From rows of (wanted, got, count). Raises ValueError for a class that the run lacks."""
    pairs: Pairs = Counter()
    for wanted, got, count in rows:
        if wanted not in classes or (got is not None and got not in classes):
            raise ValueError("not one of the run's classes")
        pairs[wanted, got] += _count(count)
    return +pairs


def count_finished(markers: Iterable[str], classes: Sequence[str]) -> int:
    """Of a run's own markers in order: how many trials ended, and were not voided."""
    count, latest = 0, ""
    for text in markers:
        if text in classes:
            latest = "cued"
        elif text == TRIAL_END and latest == "cued":
            count, latest = count + 1, "counted"
        elif text == TRIAL_REJECTED:
            count, latest = count - (latest == "counted"), ""
    return count


def _task(details: Mapping[str, Any]) -> TaskChoice:
    kind, trials = str(details["kind"]), _count(details["trials"])
    gain, timeout = float(details["gain"]), float(details["timeout"])
    return TaskChoice(kind, bool(details["is_cued"]), trials, gain, timeout)


def _count(value: Any) -> int:
    if not 0 <= (count := int(value)) <= _MOST_TRIALS:
        raise ValueError("not a count of trials")
    return count
