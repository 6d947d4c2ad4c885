"""Step 7: how the participant, and the whole study, is getting on."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtGui import QShowEvent
from PyQt5.QtWidgets import QHeaderView, QStackedWidget

from app.gui import dialogs
from app.gui.steps.step import Step
from app.gui.widgets import kit
from app.gui.widgets.choices import Switch
from app.gui.widgets.figure import FigureView
from app.gui.workspace import Workspace
from app.study.participants import describe_skipped
from app.study.progress.charts import (
    Chart,
    TaskChart,
    days_chart,
    runs_chart,
    task_chart,
    write_progress_report,
)
from app.study.progress.history import History, RunResult
from app.study.progress.tables import (
    HOW_TO_READ,
    TextTable,
    days_table,
    runs_table,
    study_table,
    task_table,
    tasks_with_tables,
    write_runs_tsv,
)
from app.tasks.base import Task
from calibration.report.drawing.sheet import DARK


class _View(NamedTuple):
    """`runs` gives those of the table's rows, if each row is a run."""

    table: Callable[[History], TextTable]
    chart: Callable[[History], Chart | TaskChart]
    runs: Callable[[History], Sequence[RunResult]] = lambda history: ()
    is_of_study: bool = False
    listed: str = "calibration and feedback run"
    how_to_read: str = HOW_TO_READ


def _task_view(task: type[Task]) -> _View:
    return _View(
        partial(task_table, task),
        partial(task_chart, task),
        lambda history: [run for run, _ in history.scored_by(task)],
        listed=task.kind,
        how_to_read=task.score_type.how_to_read,
    )


def _views() -> dict[str, _View]:
    return {
        "runs": _View(runs_table, runs_chart, lambda history: history.runs),
        "days": _View(days_table, days_chart),
        **{task.score_type.title.lower(): _task_view(task) for task in tasks_with_tables()},
        "everyone": _View(days_table, days_chart, is_of_study=True),
        "study mean": _View(study_table, days_chart, is_of_study=True),
    }


class ProgressStep(Step):
    """It reads the folder whenever it is shown, so there is nothing to go stale."""

    run_chosen = pyqtSignal(Path)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.history: History | None = None
        self.chart: FigureView | None = None
        self.heading = kit.label(role="heading")
        self._views = _views()
        self.view = Switch(list(self._views), "runs")
        self.view.changed.connect(self._load)
        self.tsv_button = kit.button("Export TSV…", partial(self._export, ".tsv", write_runs_tsv))
        self.html_button = kit.button(
            "Export report…", partial(self._export, ".html", write_progress_report)
        )
        self.table = kit.table("")
        self.table.setAccessibleName("Progress")
        self.table.activated.connect(lambda index: self._open_run(index.row()))
        self.caption, self.footnote = (kit.label(role="small", wrap=True) for _ in range(2))
        self._chart_place = kit.column()
        self._chart_box = kit.frame(kit.column((self._chart_place, 1), self.caption, gap=0))
        self._empty = kit.label(role="muted", wrap=True)
        self._content = QStackedWidget()
        self._content.addWidget(kit.empty_state("No runs to show", self._empty))
        figures = kit.column((self._chart_box, 1), (self.table, 1), gap=8)
        self._content.addWidget(kit.frame(figures))
        top = kit.row((self.heading, 1), self.view, kit.STRETCH, self.tsv_button, self.html_button)
        bottom = kit.row((self.footnote, 1), self.busy)
        self.setLayout(kit.column(kit.card(top, (self._content, 1), bottom)))
        workspace.participant_changed.connect(self._load)

    def refresh(self) -> None:
        has_runs = self.history is not None and bool(self.history.runs)
        self._content.setCurrentIndex(has_runs and self.table.rowCount() > 0)
        for button in (self.tsv_button, self.html_button):
            button.setEnabled(has_runs)

    def take_focus(self) -> None:
        self.view.buttons[self.view.value()].setFocus()

    def showEvent(self, event: QShowEvent | None) -> None:
        self._load()

    def _load(self) -> None:
        """What is on the page goes at once: it may be another person's."""
        self.history = None
        self.busy.cancel()
        self._show_chart("", None)
        self.refresh()
        if not self.isVisible():
            return
        view = self._views[self.view.value()]
        study, code = self.workspace.study, None if view.is_of_study else self.workspace.participant
        self.heading.setText(f"Progress of {History(code, ()).title}")
        self._empty.setText("Reading the study folder…")

        def work(_: object) -> tuple[History, TextTable, Chart | TaskChart]:
            history = History.read(study, code)
            return history, view.table(history), view.chart(history)

        self.busy.start("Reading the runs", work, lambda found: self._show(*found))

    def _show(self, history: History, table: TextTable, chart: Chart | TaskChart) -> None:
        self.history = history
        view = self._views[self.view.value()]
        self._empty.setText(f"Each {view.listed} will be listed here.")
        hint = " Double-click a run to replay it." if self._listed_runs() else ""
        self.footnote.setText(view.how_to_read + hint)
        self.workspace.posted.emit("study", describe_skipped(history.skipped), "warning")
        self._fill_table(table)
        self._chart_box.setVisible(not chart.is_empty)
        self.refresh()
        if not chart.is_empty:
            draw = partial(self._show_chart, chart.caption)
            self.busy.start("Drawing", lambda _: chart.png(DARK), draw)

    def _fill_table(self, table: TextTable) -> None:
        header = self.table.horizontalHeader()
        assert header is not None
        self.table.setColumnCount(len(table.header))
        self.table.setHorizontalHeaderLabels(table.header)
        # Fitting the columns after every cell would take seconds in a large study.
        header.setSectionResizeMode(QHeaderView.Fixed)
        kit.fill_table(self.table, table.rows)
        header.setSectionResizeMode(QHeaderView.ResizeToContents)
        header.setStretchLastSection(True)
        self.table.scrollToTop()
        if self.history is not None and self.history.participant is not None:
            QTimer.singleShot(0, self.table.scrollToBottom)  # to the newest, once it is laid out

    def _show_chart(self, caption: str, png: bytes | None) -> None:
        if self.chart is not None:
            self.chart.hide()
            self.chart.deleteLater()
        self.caption.setText(caption)
        self.chart = None if png is None else FigureView(png)
        if self.chart is not None:
            self._chart_place.addWidget(self.chart)

    def _listed_runs(self) -> Sequence[RunResult]:
        return self._views[self.view.value()].runs(self.history) if self.history else ()

    def _open_run(self, row: int) -> None:
        if runs := self._listed_runs():
            self.run_chosen.emit(runs[row].run.path)

    def _export(self, suffix: str, write: Callable[[History, Path], None]) -> None:
        history = self.history
        assert history is not None

        def save(path: Path) -> None:
            saved = partial(self.footnote.setText, f"Saved as {kit.breakable(str(path))}")
            self.workspace.jobs.start(lambda _: write(history, path), lambda _: saved())

        name = f"progress-{history.participant or 'study'}{suffix}"
        dialogs.choose_new_file(self, self.workspace.folder / name, save)
