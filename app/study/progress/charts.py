"""Progress as charts, and as one self-contained HTML page."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from app.study.progress.estimates import Estimate, Performance
from app.study.progress.history import History, PersonDay, StudyDay
from app.study.progress.tables import all_tables, describe_classes, how_to_read, tasks_with_tables
from app.tasks.base import ChartPoint, Task
from calibration.report.drawing.sheet import LIGHT, WIDTH, Palette, Sheet
from calibration.report.page import write_page

_TITLES = ("Live accuracy, %", "Hit rate, %", "Bits a minute")
_HEIGHT = 2.5  # inches
_KEY = "Bars: 95 % intervals. Orange: chance limits."

Trend = Sequence[tuple[int, Performance]]  # each at its place along the x axis


@dataclass(frozen=True)
class Chart:
    """`background` is drawn thin, without intervals. across names the x axis."""

    caption: str
    across: str
    trend: Trend
    background: Sequence[Trend] = ()

    @property
    def is_empty(self) -> bool:
        return not any(figure for _, each in self.trend for figure in each.figures)

    def png(self, palette: Palette) -> bytes:
        sheet, pitch = Sheet(_HEIGHT, palette), WIDTH / len(_TITLES)
        places = [x for x, _ in self.trend]
        for index, title in enumerate(_TITLES):
            left, width = index * pitch + 0.5, pitch - 0.65
            axes = sheet.axes(left, 0.35, width, _HEIGHT - 0.9)
            sheet.write(left, 0.16, title, ha="left")
            sheet.write(left + width / 2, _HEIGHT - 0.14, self.across, color=palette.muted)
            for trend in self.background:
                x, estimates = _points(trend, index)
                axes.plot(x, [e.value for e in estimates], ".-", color=palette.line, lw=1, ms=3)
            _draw(axes, *_points(self.trend, index), palette)
            scale, top = (1, max(1.0, axes.get_ylim()[1])) if index == 2 else (100, 1.0)
            levels = [
                y for y in MaxNLocator(4, steps=[1, 2, 2.5, 5]).tick_values(0, top) if y <= top
            ]
            sheet.ticks(axes, "y", levels, [f"{scale * y:g}" for y in levels])
            label_places(sheet, axes, places)
            for level in levels:
                axes.axhline(level, color=palette.blank, lw=1, zorder=0)
            axes.set_ylim(-0.03 * top, 1.03 * top)
        return sheet.png()


def label_places(sheet: Sheet, axes: Axes, places: Sequence[int]) -> None:
    """Fit the x axis to these whole numbers, and label a few of them."""
    first, last = min(places), max(places)
    numbers = MaxNLocator(6, integer=True, min_n_ticks=1).tick_values(first - 0.5, last + 0.5)
    numbers = [x for x in numbers if first <= x <= last]
    sheet.ticks(axes, "x", numbers, [f"{x:g}" for x in numbers])
    axes.set_xlim(first - 0.6, last + 0.6)


def runs_chart(history: History) -> Chart:
    """Of one person."""
    trend = [(number, each.performance) for number, each in enumerate(history.runs, 1)]
    return Chart(f"Every run, in time order. {_KEY}", "run", trend)


def days_chart(history: History) -> Chart:
    """One person's days, or a study's mean over its people. Only like is joined to like."""
    if not history.days:
        return Chart("", "day", [])
    kinds = Counter(_kind(day) for day in history.days if any(day.performance.figures))
    usual = max(kinds, key=lambda kind: (not kind[0], kinds[kind]), default=_kind(history.days[0]))
    days = [day for day in history.days if _kind(day) == usual]
    classes = describe_classes(days[0])
    if history.participant is not None:
        trend = [(day.number, day.performance) for day in days]
        return Chart(f"The days with {classes}. {_KEY}", "day", trend)
    people: dict[str, list[tuple[int, Performance]]] = defaultdict(list)
    for day in days:
        people[day.participant].append((day.number, day.performance))
    means = [(day.number, day.performance) for day in history.study_days if _kind(day) == usual]
    caption = f"The days with {classes}. Grey: each person. Blue: their mean and its 95 % interval."
    return Chart(caption, "each person's day", means, list(people.values()))


def _kind(day: PersonDay | StudyDay) -> tuple[bool, tuple[str, ...]]:
    return day.is_simulated, day.classes


def _points(trend: Trend, figure: int) -> tuple[list[int], list[Estimate]]:
    known = [(x, found) for x, each in trend if (found := each.figures[figure]) is not None]
    return [x for x, _ in known], [estimate for _, estimate in known]


def _draw(axes: Axes, x: Sequence[int], estimates: Sequence[Estimate], palette: Palette) -> None:
    if not estimates:
        return
    low, high = np.array([each.interval or (np.nan, np.nan) for each in estimates]).T
    axes.vlines(x, low, high, color=palette.blues[0], lw=1.5, zorder=3)
    limits = np.array([each.chance_limit for each in estimates], dtype=float)
    axes.plot(x, limits, "_", color=palette.oranges[1], ms=9, mew=1.5, zorder=4)
    values = [each.value for each in estimates]
    axes.plot(x, values, "o-", color=palette.blues[1], lw=1.2, ms=4, zorder=5)


_LEFT = 0.6  # inches


@dataclass(frozen=True)
class TaskChart:
    """A task's own figure beside its two yardsticks. Each run has its number in the table."""

    task: type[Task]
    points: Sequence[tuple[int, ChartPoint]]

    @property
    def caption(self) -> str:
        return self.task.score_type.chart_caption

    @property
    def is_empty(self) -> bool:
        return not self.points

    def png(self, palette: Palette) -> bytes:
        sheet, width = Sheet(_HEIGHT, palette), WIDTH - _LEFT - 0.15
        axes = sheet.axes(_LEFT, 0.35, width, _HEIGHT - 0.9)
        sheet.write(_LEFT, 0.16, self.task.score_type.chart_unit, ha="left")
        sheet.write(_LEFT + width / 2, _HEIGHT - 0.14, self.task.kind, color=palette.muted)
        for x, (value, beats_luck, doing_nothing, by_luck) in self.points:
            for y, colour in ((doing_nothing, palette.muted), (by_luck, palette.oranges[1])):
                axes.plot(x, y, "_", color=colour, ms=14, mew=1.5)
            inside = palette.blues[1] if beats_luck else palette.background
            axes.plot(x, value, "o", color=palette.blues[1], mfc=inside, ms=6)
        levels = MaxNLocator(4, integer=True).tick_values(0, axes.get_ylim()[1])
        sheet.ticks(axes, "y", levels, [f"{y:g}" for y in levels])
        for level in levels:
            axes.axhline(level, color=palette.blank, lw=1, zorder=0)
        axes.set_ylim(-0.03 * levels[-1], 1.03 * levels[-1])
        label_places(sheet, axes, [x for x, _ in self.points])
        return sheet.png()


def task_chart(task: type[Task], history: History) -> TaskChart:
    """Of one person."""
    numbered = enumerate((score.chart_point() for _, score in history.scored_by(task)), 1)
    return TaskChart(task, [(x, point) for x, point in numbered if point])


def write_progress_report(history: History, path: Path) -> None:
    charts: list[Chart | TaskChart] = [days_chart(history)]
    if history.participant:
        charts += [runs_chart(history), *(task_chart(t, history) for t in tasks_with_tables())]
    write_page(
        path,
        Path(__file__).with_name("report.html.jinja").read_text("utf-8"),
        title=history.title,
        how_to_read=how_to_read(history),
        charts=[(chart.caption, chart.png(LIGHT)) for chart in charts if not chart.is_empty],
        tables=all_tables(history)[::-1],
        skipped=history.skipped,
    )
