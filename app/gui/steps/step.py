"""What the window asks of every page."""

from PyQt5.QtWidgets import QWidget

from app.gui.jobs import Busy
from app.gui.widgets import kit
from app.gui.workspace import Page, Workspace


class Step(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.busy = Busy(workspace.jobs)
        self.busy.changed.connect(self.refresh)

    def refresh(self) -> None:
        """Bring the page in line with the workspace."""

    def take_focus(self) -> None:
        """Put the keyboard on what the operator is likeliest to do next."""
        buttons = [child for child in self.findChildren(QWidget) if _is_next_action(child)]
        (buttons[0] if buttons else self).setFocus()

    def shut_down(self) -> None:
        """The window is closing: stop, and save what there is."""
        self.busy.cancel()

    def link(self, text: str, page: Page, role: str = "") -> QWidget:
        return kit.button(text, lambda: self.workspace.page_wanted.emit(page), role)


def _is_next_action(widget: QWidget) -> bool:
    return widget.property("role") == "primary" and widget.isVisible() and widget.isEnabled()
