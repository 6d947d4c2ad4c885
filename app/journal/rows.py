"""Decisions and views as rows of numbers, which stay small over hours and suit other programs.

A class is its index among the run's classes, a text is its number in the journal, and -1 is none.
"""

from collections.abc import Callable, Mapping, Sequence

from app.tasks.choice import RACE
from app.tasks.directions import class_directions
from app.tasks.race_rules import Course
from app.tasks.scores import Outcome
from app.tasks.task import Scene, TaskPhase
from app.tasks.views import CueView, Message, RaceScene, View
from decoders import Decision

DECISIONS, SCREEN = "mibci-decided", "mibci-screen"

# Files hold the places in these, so they can only grow at the end.
_VIEWS = ("message", "cue", "cue-with-arrows", "cursor", "arrow", "bright-message", RACE)
_PHASES = ("pause", "ready", "active", "result", "done")
_OUTCOMES = ("hit", "miss", "timeout", "free")

Row = Mapping[str, float]


class RowWriter:
    """`number_of(text)` gives the journal's number for a text."""

    def __init__(self, classes: Sequence[str], number_of: Callable[[str], int]) -> None:
        self._classes, self._number_of = classes, number_of

    def decision(self, decision: Decision) -> Row:
        return {
            "sample": decision.sample,
            "label": _place(self._classes, decision.label),
            "command": _place(self._classes, decision.command),
            "reason": self._number_of(decision.reason) if decision.reason else -1,
            "intent": decision.intent,
            **self._by_class("probability", decision.probabilities),
            **self._by_class("evidence", decision.evidence),
        }

    def view(self, view: View) -> Row:
        row: dict[str, float] = {
            **dict.fromkeys(("view", "phase", "target", "selected", "outcome"), -1),
            "title": -1,
            "detail": -1,
            "x": 0.0,
            "y": 0.0,
            **self._by_class("confidence", {}),
            **self._by_class("fill", {}),
        }
        if isinstance(view, Message):
            title, detail = self._number_of(view.title), self._number_of(view.detail)
            kind = "bright-message" if view.bright else "message"
            return row | {"view": _VIEWS.index(kind), "title": title, "detail": detail}
        row |= self._by_class("fill", view.fill or {})
        if isinstance(view, CueView):
            kind = "cue" if view.fill is None else "cue-with-arrows"
            return row | {"view": _VIEWS.index(kind), "target": _place(self._classes, view.name)}
        row |= {
            "phase": _place(_PHASES, view.phase),
            "selected": _place(self._classes, view.selected),
            "outcome": _place(_OUTCOMES, view.outcome),
        }
        if isinstance(view, RaceScene):
            return row | {"view": _VIEWS.index(RACE), "y": view.place}
        return row | {
            "view": _VIEWS.index(view.kind),
            "target": _place(self._classes, view.target),
            "x": view.position[0],
            "y": view.position[1],
            **self._by_class("confidence", view.confidence),
        }

    def _by_class(self, prefix: str, values: Mapping[str, float]) -> dict[str, float]:
        return {f"{prefix}_{i}": values.get(name, 0.0) for i, name in enumerate(self._classes)}


class RowReader:
    """A row that is not as it was written raises LookupError or ValueError."""

    def __init__(
        self, classes: Sequence[str], texts: Mapping[int, str], rate: float, course: Course | None
    ) -> None:
        self._classes, self._texts, self._rate, self._course = classes, texts, rate, course
        self._directions = class_directions(classes)

    def decision(self, row: Row) -> Decision:
        reason = None if row["reason"] < 0 else self._texts.get(int(row["reason"]), "unknown")
        return Decision(
            row["sample"] / self._rate,
            _at(self._classes, row["label"]),
            self._by_class("probability", row),
            _at(self._classes, row["command"]),
            reason,
            int(row["sample"]),
            self._by_class("evidence", row),
            row["intent"],
        )

    def view(self, row: Row) -> View:
        kind, target = _VIEWS[int(row["view"])], _at(self._classes, row["target"])
        if kind in ("message", "bright-message"):
            title, detail = (self._texts.get(int(row[key]), "") for key in ("title", "detail"))
            return Message(title, detail, bright=kind != "message")
        fill, confidence = (
            {name: value for name, value in values.items() if name in self._directions}
            for values in (self._by_class("fill", row), self._by_class("confidence", row))
        )
        if kind in ("cue", "cue-with-arrows"):
            return CueView(target, None if kind == "cue" else fill)
        phase, selected = TaskPhase(_PHASES[int(row["phase"])]), _at(self._classes, row["selected"])
        outcome = None if row["outcome"] < 0 else Outcome(_OUTCOMES[int(row["outcome"])])
        if kind == RACE:
            if self._course is None or abs(row["y"]) > len(self._course.sections):
                raise ValueError("not a place on the course")
            return RaceScene(self._course, phase, row["y"], selected, outcome, fill)
        position = (row["x"], row["y"])
        return Scene(
            kind, self._directions, phase, target, selected, outcome, position, confidence, fill
        )

    def _by_class(self, prefix: str, row: Row) -> dict[str, float]:
        return {name: row[f"{prefix}_{index}"] for index, name in enumerate(self._classes)}


def _place(names: Sequence[str], name: str | None) -> int:
    return -1 if name is None else names.index(name)


def _at(names: Sequence[str], place: float) -> str | None:
    return None if place < 0 else names[int(place)]
