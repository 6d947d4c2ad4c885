"""What the participant sees, in the operator's window and on a screen of their own."""

from collections.abc import Sequence

from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QGuiApplication, QHideEvent, QKeyEvent, QPainter, QPaintEvent, QShowEvent
from PyQt5.QtWidgets import QCheckBox, QSizePolicy, QWidget

from app.gui import theme
from app.gui.stage.canvas import STAGE_HEIGHT, STAGE_WIDTH, Canvas, Painter
from app.gui.stage.cue import draw_cue
from app.study.protocols.definition import ClassLooks
from app.tasks import TASKS
from app.tasks.base import resolved
from app.tasks.views import CueView, Message, TaskScene, View


def painter_of(scene: TaskScene) -> Painter:
    return (resolved(TASKS[scene.kind][1]) or Painter)()


class Stage(QWidget):
    """Draws a view, and has its `mirror` on the participant's monitor draw it too."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("stage")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)
        self.setMinimumSize(240, 160)
        self.view: View = Message()
        self.classes: Sequence[str] = ()
        self.looks = ClassLooks()
        self.mirror: Stage | None = None
        self.frames_drawn = 0

    def set_classes(self, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)
        self.update()
        if self.mirror is not None:
            self.mirror.set_classes(classes)

    def set_looks(self, looks: ClassLooks) -> None:
        self.looks = looks
        self.update()
        if self.mirror is not None:
            self.mirror.set_looks(looks)

    def present(self, view: View) -> None:
        before, self.view = self.view, view
        if view != before:
            self._update_changes(before, view)
        if self.mirror is not None:
            self.mirror.present(view)

    def present_now(self, view: View) -> bool:
        """Draw before returning, so that a marker can be stamped. False if nothing is on screen."""
        self.view, before = view, self.frames_drawn
        # The participant's own screen is the one that counts; the operator's can wait.
        if self.mirror is not None and self.mirror.present_now(view):
            self.update()
            return True
        self.repaint()
        return self.frames_drawn > before

    def is_seen(self, or_minimised: bool = False) -> bool:
        window = self.window()
        here = (
            self.isVisible() and window is not None and (or_minimised or not window.isMinimized())
        )
        return here or (self.mirror is not None and self.mirror.is_seen(or_minimised))

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            canvas = self._canvas(painter)
            if isinstance(self.view, TaskScene):
                painter_of(self.view).draw(canvas, self.view)
            elif isinstance(self.view, CueView):
                draw_cue(canvas, self.view, self.classes)
            else:
                self._draw_message(canvas, self.view)
        self.frames_drawn += 1

    def _canvas(self, painter: QPainter) -> Canvas:
        painter.setRenderHint(QPainter.Antialiasing)
        colours = theme.class_colours(self.classes)
        return Canvas(
            painter, self._centre(), self._unit(), colours, self.devicePixelRatioF(), self.looks
        )

    def _centre(self) -> QPointF:
        return QRectF(self.rect()).center()

    def _unit(self) -> float:
        """Pixels from the centre to a target."""
        view = self.view
        height = painter_of(view).height(view) if isinstance(view, TaskScene) else STAGE_HEIGHT
        return min(self.width() / STAGE_WIDTH, self.height() / height)

    def _update_changes(self, before: View, view: View) -> None:
        """Most frames only move one thing; repainting just there keeps them cheap."""
        pixels = self.rect()
        area = None
        if isinstance(view, TaskScene) and type(before) is type(view):
            area = painter_of(view).changed_area(before, view)
        if area is not None:
            unit, centre = self._unit(), self._centre()
            exact = QRectF(centre + area.topLeft() * unit, area.size() * unit)
            pixels &= exact.toAlignedRect().adjusted(-2, -2, 2, 2)
        self.update(pixels)

    def _draw_message(self, canvas: Canvas, message: Message) -> None:
        if message.bright:
            canvas.painter.fillRect(self.rect(), Qt.GlobalColor.white)
        top = 0.6 if message.pictures else 0.15 if message.detail else 0.0
        lift = 0.1 * message.detail.count("\n")  # the detail's lines spread both ways
        ink = theme.STAGE if message.bright else theme.TEXT
        canvas.text(message.title, (0, top + lift), 0.16, ink)
        canvas.text(message.detail, (0, top - 0.3), 0.08, theme.MUTED)
        if not message.pictures or not self.classes:
            return
        pitch = min(0.75, 0.9 * self.width() / canvas.unit / len(self.classes))
        for index, name in enumerate(self.classes):
            x = (index - (len(self.classes) - 1) / 2) * pitch
            canvas.picture(name, (x, -0.3), 0.6 * pitch, canvas.colours[name])
            canvas.text(
                self.looks.caption(name), (x, -0.35 - 0.45 * pitch), 0.07, theme.TEXT, pitch
            )


class ParticipantWindow(Stage):
    """Mirrors one of the operator's stages. Escape closes it; Space starts or pauses the run."""

    shown = pyqtSignal(bool)
    space_pressed = pyqtSignal()

    def __init__(self, operator: QWidget) -> None:
        super().__init__()
        self.setParent(operator, Qt.WindowType.Window)
        self.setWindowTitle("mibci: participant")
        self.setProperty("bare", True)
        self.setCursor(Qt.CursorShape.BlankCursor)
        self._operator = operator
        self.source: Stage | None = None

    def make_switch(self) -> QCheckBox:
        """A tick box that opens this window and follows its state."""
        switch = QCheckBox("Participant's screen")
        switch.setToolTip("Full screen, on a second monitor if there is one. Esc closes it.")
        switch.clicked.connect(self._set_open)
        self.shown.connect(switch.setChecked)
        return switch

    def follow(self, source: Stage) -> None:
        if self.source is not None:
            self.source.mirror = None
        self.source, source.mirror = source, self
        self.set_classes(source.classes)
        self.set_looks(source.looks)
        self.present(source.view)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is None or event.isAutoRepeat():
            return
        if event.key() == Qt.Key.Key_Escape:
            self.close()
        elif event.key() == Qt.Key.Key_Space:
            self.space_pressed.emit()

    def showEvent(self, event: QShowEvent | None) -> None:
        self.shown.emit(True)

    def hideEvent(self, event: QHideEvent | None) -> None:
        self.shown.emit(False)

    def _set_open(self, wanted: bool) -> None:
        if not wanted:
            self.close()
            return
        screens = QGuiApplication.screens()
        screen = next((s for s in screens if s is not self._operator.screen()), screens[0])
        self.create()
        if handle := self.windowHandle():
            handle.setScreen(screen)
        self.setGeometry(screen.geometry())
        self.showFullScreen()
