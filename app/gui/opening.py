"""Reads a recording in the background, and asks for its rate if it states none."""

from collections.abc import Callable
from pathlib import Path

from PyQt5.QtWidgets import QWidget

from acquisition.errors import RateUnknownError
from acquisition.readers import read_recording
from acquisition.recording import Recording
from app.errors import user_errors
from app.gui.dialogs import RateDialog
from app.gui.jobs import Busy, Progress
from app.gui.workspace import Workspace


def open_recording(
    page: QWidget,
    workspace: Workspace,
    busy: Busy,
    path: Path,
    done: Callable[[Recording], object],
    failed: Callable[[], None] = lambda: None,
    rate: float | None = None,
) -> None:
    """`failed` follows an error, which is reported, or a question that was cancelled.

    rate: in Hz, for a table that states none. A member of the training set keeps its answer.
    """
    member = workspace.training_set.get(path.resolve())

    def work(_: Progress) -> Recording | Exception:
        try:
            return read_recording(path, rate=rate or (member.given_rate if member else None))
        except user_errors() as error:
            return error

    def read_again(answer: float) -> None:
        workspace.table_rate = answer
        open_recording(page, workspace, busy, path, done, failed, answer)

    def take(result: Recording | Exception) -> None:
        if isinstance(result, RateUnknownError):
            dialog = RateDialog(page, path, workspace.table_rate, read_again)
            dialog.rejected.connect(failed)
            dialog.open()
        elif isinstance(result, Exception):
            workspace.report(result)
            failed()
        else:
            done(result)

    busy.start(f"Reading {path.name}", work, take)
