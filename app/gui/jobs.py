"""Work in the background, and the bar that shows it."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PyQt5.QtCore import QCoreApplication, QEvent, QObject, pyqtSignal
from PyQt5.QtWidgets import QProgressBar, QSizePolicy, QWidget

from app.gui.widgets import kit

T = TypeVar("T")
Progress = Callable[[float, str], None]

_GRACE_SECONDS = 3.0


class _CancelledError(BaseException):
    """Raised inside the work by its progress callback. No `except Exception` swallows it."""


class Job:
    def __init__(self) -> None:
        self.cancelled = False

    def cancel(self) -> None:
        """No callback follows. The work ends when it next reports progress."""
        self.cancelled = True


class Jobs(QObject):
    """Runs work in threads and calls back in the window's thread."""

    _call = pyqtSignal(object)

    def __init__(self, report: Callable[[BaseException], None]) -> None:
        super().__init__()
        self._report = report
        self._threads: dict[Job, threading.Thread] = {}
        self._call.connect(self._run_callback)

    def start(
        self,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        progress: Progress | None = None,
        ended: Callable[[], object] | None = None,
        discard: Callable[[T], object] | None = None,
    ) -> Job:
        """`ended` precedes `done` or an error. `discard` gets a result that came after a cancel."""
        job = Job()

        def report_progress(share: float, text: str) -> None:
            if job.cancelled:
                raise _CancelledError
            if progress is not None:
                self._call.emit(lambda: job.cancelled or progress(share, text))

        def finish(callback: Callable[[Any], object], result: object) -> None:
            if not job.cancelled:
                if ended is not None:
                    ended()
                callback(result)

        def run() -> None:
            try:
                result = work(report_progress)
            except _CancelledError:
                return
            except Exception as error:
                self._call.emit(partial(finish, self._report, error))
            else:
                self._call.emit(
                    lambda: discard(result) if job.cancelled and discard else finish(done, result)
                )

        self._threads = {old: thread for old, thread in self._threads.items() if thread.is_alive()}
        self._threads[job] = threading.Thread(target=run, name="mibci-job", daemon=True)
        self._threads[job].start()
        return job

    @property
    def idle(self) -> bool:
        return not any(thread.is_alive() for thread in self._threads.values())

    def close(self) -> None:
        """Wait for the work that is still wanted, such as a report, and briefly for the rest."""
        deadline = time.monotonic() + _GRACE_SECONDS
        for job, thread in self._threads.items():
            thread.join(max(0.0, deadline - time.monotonic()) if job.cancelled else None)
            job.cancel()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.MetaCall)

    def _run_callback(self, callback: Callable[[], object]) -> None:
        callback()


class Busy(QWidget):
    """Hidden while idle. Starting a job cancels the one before."""

    changed = pyqtSignal()

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self._jobs = jobs
        self._job: Job | None = None
        self._text = kit.label(role="small")
        self._text.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        self._bar = QProgressBar()
        self._bar.setTextVisible(False)
        self.cancel_button = kit.button("Cancel", self.cancel)
        meter = kit.column(self._text, self._bar, gap=4)
        self.setLayout(kit.row((meter, 1), self.cancel_button))
        self.hide()

    @property
    def active(self) -> bool:
        return self._job is not None

    def start(
        self,
        text: str,
        work: Callable[[Progress], T],
        done: Callable[[T], object],
        discard: Callable[[T], object] | None = None,
    ) -> None:
        if self._job is not None:
            self._job.cancel()
        self._show_progress(0.0, text)
        self._job = self._jobs.start(work, done, self._show_progress, self._end, discard)
        self.show()
        self.changed.emit()

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
            self._end()

    def _show_progress(self, share: float, text: str) -> None:
        self._text.setText(text[:1].upper() + text[1:])
        self._bar.setValue(round(100 * share))

    def _end(self) -> None:
        self._job = None
        self.hide()
        self.changed.emit()
