"""A whole recording at a glance: cues, decisions and running accuracy. It is also the seek bar."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from PyQt5.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PyQt5.QtWidgets import QSizePolicy, QWidget

from app.gui import theme
from app.tasks.views import Span, clock_text

_KEY_SECONDS = {
    Qt.Key.Key_Left: -5.0,
    Qt.Key.Key_Right: 5.0,
    Qt.Key.Key_PageUp: -30.0,
    Qt.Key.Key_PageDown: 30.0,
    Qt.Key.Key_Home: -1e9,
    Qt.Key.Key_End: 1e9,
}
_TICK_SECONDS = (5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_ACCURACY_ROWS = 2.8
_AXIS_LABEL = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)


@dataclass(frozen=True)
class Tracks:
    """Spans are (start, end, class) in seconds; accuracy is (seconds, share correct so far)."""

    duration: float = 1.0
    colours: Mapping[str, str] = field(default_factory=dict)
    cues: Sequence[Span] = ()
    decisions: Sequence[Span] = ()
    accuracy: Sequence[tuple[float, float]] = ()
    remarks: Sequence[float] = ()  # the seconds of the operator's notes and marks


class TimelineView(QWidget):
    """Each class has a lane: its cues are boxes, and the decisions for it are bars inside them."""

    sought = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Position in the recording")
        self.tracks = Tracks()
        self._seconds = 0.0
        self._picture = QPixmap()

    def set_tracks(self, tracks: Tracks) -> None:
        self.tracks, self._picture = tracks, QPixmap()
        self.updateGeometry()
        self.update()

    def set_position(self, seconds: float) -> None:
        before, after = round(self._x(self._seconds)), round(self._x(seconds))
        self._seconds = seconds
        if before != after:
            self.update(min(before, after) - 3, 0, abs(after - before) + 7, self.height())

    def sizeHint(self) -> QSize:
        rows = min(6, len(self.tracks.colours)) + _ACCURACY_ROWS + 1.2
        return QSize(400, round(rows * 1.2 * self.fontMetrics().height()))

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent | None) -> None:
        if event is not None:
            start, end = self._x(0), self._x(self.tracks.duration)
            self.sought.emit((event.x() - start) / (end - start) * self.tracks.duration)

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event is not None and event.key() in _KEY_SECONDS:
            self.sought.emit(self._seconds + _KEY_SECONDS[Qt.Key(event.key())])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if self._picture.size() != self.size() * self.devicePixelRatioF():
            self._picture = self._render()
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)
            painter.setPen(QPen(QColor(theme.TEXT), 4 if self.hasFocus() else 2))
            x = round(self._x(self._seconds))
            painter.drawLine(x, 0, x, round(self.height() - 1.2 * self._row_height()))

    def _x(self, seconds: float) -> float:
        left = self.fontMetrics().horizontalAdvance("accuracy 100 %")
        return left + (self.width() - left - 4) * seconds / self.tracks.duration

    def _row_height(self) -> float:
        return self.height() / (len(self.tracks.colours) + _ACCURACY_ROWS + 1.2)

    def _render(self) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(QColor(theme.SURFACE))
        font = self.font()
        font.setPixelSize(max(11, round(0.85 * font.pixelSize())))
        row = self._row_height()
        with QPainter(picture) as painter:
            painter.setFont(font)
            for index, (name, colour) in enumerate(self.tracks.colours.items()):
                lane = self._lane(painter, name, index * row, row)
                self._spans(painter, self.tracks.cues, name, lane, theme.tint(colour, 0.3))
                inner = lane.adjusted(0, row / 4, 0, -row / 4)
                self._spans(painter, self.tracks.decisions, name, inner, QColor(colour))
            top = len(self.tracks.colours) * row
            self._accuracy(painter, self._lane(painter, "accuracy", top, _ACCURACY_ROWS * row))
            self._ticks(painter, self.height() - 0.2 * row)
            self._remarks(painter, top + _ACCURACY_ROWS * row, 0.2 * row)
        return picture

    def _lane(self, painter: QPainter, name: str, top: float, height: float) -> QRectF:
        left, right = self._x(0), self._x(self.tracks.duration)
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(QRectF(0, top, left - 6, height), Qt.AlignmentFlag.AlignVCenter, name)
        lane = QRectF(left, top + 1, right - left, height - 2)
        painter.fillRect(lane, QColor(theme.BACKGROUND))
        return lane

    def _spans(
        self, painter: QPainter, spans: Sequence[Span], name: str, lane: QRectF, colour: QColor
    ) -> None:
        for start, end, of_class in spans:
            if of_class == name:
                left, right = self._x(start), self._x(end)
                painter.fillRect(QRectF(left, lane.top(), right - left, lane.height()), colour)

    def _accuracy(self, painter: QPainter, lane: QRectF) -> None:
        def at(seconds: float, share: float) -> QPointF:
            return QPointF(self._x(seconds), lane.bottom() - 2 - share * (lane.height() - 4))

        for share in (0.0, 0.5, 1.0):
            third = lane.height() / 3
            box = QRectF(0, lane.top() + 2 * third * (1 - share), lane.left() - 5, third)
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(box, _AXIS_LABEL, f"{100 * share:.0f} %")
            painter.setPen(QColor(theme.LINE))
            painter.drawLine(at(0, share), at(self.tracks.duration, share))
        if not (self.tracks.accuracy and self.tracks.cues):
            return
        # A guesser would always name the commonest class.
        chance = max(Counter(name for *_, name in self.tracks.cues).values()) / len(
            self.tracks.cues
        )
        painter.setPen(QPen(QColor(theme.FAINT), 1, Qt.PenStyle.DashLine))
        painter.drawLine(at(0, chance), at(self.tracks.duration, chance))
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setPen(QPen(QColor(theme.TEXT), 1.5))
        points = [at(*point) for point in self.tracks.accuracy]
        painter.drawPolyline(*points)
        painter.drawEllipse(points[-1], 1.5, 1.5)  # one trial alone makes no line

    def _remarks(self, painter: QPainter, y: float, radius: float) -> None:
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.TEXT))
        for seconds in self.tracks.remarks:
            painter.drawEllipse(QPointF(self._x(seconds), y), radius, radius)

    def _ticks(self, painter: QPainter, baseline: float) -> None:
        duration = self.tracks.duration
        step = next((step for step in _TICK_SECONDS if duration / step <= 9), round(duration / 9))
        painter.setPen(QColor(theme.MUTED))
        for seconds in range(0, int(duration * 0.96) + 1, step):
            painter.drawText(QPointF(self._x(seconds), baseline), clock_text(seconds))
