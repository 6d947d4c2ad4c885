"""What happened in a run, read back from its recording alone."""

from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.recording import Recording, Series
from app.journal import writing
from app.journal.header import stated_classes
from app.journal.rows import DECISIONS, SCREEN, RowReader
from app.journal.totals import TOTALS, RunTotals
from app.tasks.base import TaskScore
from app.tasks.views import Message, View
from decoders import Decision

# A damaged entry or row is passed over: the rest of the run is still worth seeing.
_DAMAGE = (LookupError, TypeError, ValueError, OverflowError)


@dataclass(frozen=True)
class Remark:
    """The operator's note or event mark, at so many seconds of signal."""

    seconds: float
    text: str


class RecordedRun:
    """Times are seconds of signal. Of another program's file, or an older one, it is empty."""

    def __init__(self, recording: Recording) -> None:
        self.classes = stated_classes(recording.metadata)
        self.setup: dict[str, Any] = {}  # of the task, with its "kind"
        self.score: TaskScore | None = None  # the task's own figures, if it keeps any
        self.remarks: list[Remark] = []
        self.trials: dict[float, bool] = {}  # by onset: whether it was predicted right
        self.decisions: list[Decision] = []
        self._settings: dict[str, list[tuple[float, float]]] = {}
        self._texts: dict[int, str] = {}
        self._rate = recording.rate
        for entry in recording.journal:
            with suppress(*_DAMAGE):
                self._take(entry.kind, dict(entry.details), entry.sample / recording.rate)
        self._reader = RowReader(self.classes, self._texts, recording.rate, self.setup)
        if (decided := recording.series.get(DECISIONS)) is not None:
            for index in range(len(decided.samples)):
                with suppress(*_DAMAGE):
                    self.decisions.append(self._reader.decision(_row(decided, index)))
        self._screen = recording.series.get(SCREEN)

    @property
    def task_kind(self) -> str | None:
        return self.setup.get("kind")

    @property
    def has_screen(self) -> bool:
        """Whether the participant's screen was recorded."""
        return self._screen is not None

    @property
    def is_told(self) -> bool:
        """Whether there is anything to show without a model."""
        return self.has_screen or bool(self.decisions)

    def view_at(self, seconds: float) -> View:
        """What the participant saw."""
        if (screen := self._screen) is not None:
            index = int(np.searchsorted(screen.samples, round(seconds * self._rate), side="right"))
            with suppress(*_DAMAGE):
                return self._reader.view(_row(screen, max(0, index - 1)))
        return Message()

    def setting_at(self, name: str, seconds: float) -> float | None:
        """Of "gain", "threshold", "learning" or "paused". None if the run had no such setting."""
        changes = self._settings.get(name, [])
        index = bisect_right(changes, seconds, key=lambda change: change[0])
        return changes[max(0, index - 1)][1] if changes else None

    def decisions_between(self, start: int, stop: int) -> Sequence[Decision]:
        """Those that the samples from `start` to `stop` completed."""
        first, last = (
            bisect_right(self.decisions, edge, key=lambda decision: decision.sample)
            for edge in (start, stop)
        )
        return self.decisions[first:last]

    def _take(self, kind: str, details: dict, seconds: float) -> None:
        match kind:
            case writing.TEXT:
                self._texts[int(details["number"])] = str(details["text"])
            case writing.NOTE:
                self.remarks.append(Remark(seconds, str(details["text"])))
            case writing.MARK:
                self.remarks.append(Remark(seconds, f"Mark {int(details['number'])}"))
            case writing.TASK:
                self.setup = details | {"kind": str(details["kind"])}
            case _ if kind == TOTALS and (totals := RunTotals.of(details, self.classes)):
                self.score = totals.score
            case writing.SETTING:
                change = (seconds, float(details["value"]))
                self._settings.setdefault(details["name"], []).append(change)
            case writing.TRIAL if details["predicted"] is not None:
                self.trials[float(details["onset"])] = details["predicted"] == details["cue"]
            case writing.TRIAL_VOIDED:
                self.trials.pop(float(details["onset"]), None)


def _row(series: Series, index: int) -> dict[str, float]:
    if not np.isfinite(values := series.values[index]).all():
        raise ValueError("not a number")
    return dict(zip(series.columns, values.tolist(), strict=True))
