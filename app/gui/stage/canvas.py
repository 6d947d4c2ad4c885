"""Drawing in the stage's own units: the origin at its centre, y up, a target 1 away.

A task's scenes are drawn by its `Painter`.
"""

from dataclasses import dataclass, replace
from typing import Any

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF

from app.gui import theme
from app.gui.stage.pictures import own_picture, picture
from app.study.protocols.definition import ClassLooks
from app.tasks.base import known_task
from app.tasks.directions import Vector

STAGE_WIDTH, STAGE_HEIGHT = 2.7, 2.6
_MIN_TEXT_PIXELS = 13


@dataclass
class Canvas:
    painter: QPainter
    centre: QPointF
    unit: float
    colours: dict[str, str]
    pixel_ratio: float
    looks: ClassLooks

    def point(self, at: Vector) -> QPointF:
        return self.centre + QPointF(at[0], -at[1]) * self.unit

    def around(self, origin: Vector, scale: float) -> "Canvas":
        """For drawing a part in units of its own."""
        return replace(self, centre=self.point(origin), unit=scale * self.unit)

    def pen(self, colour: QColor | str, width: float) -> QPen:
        pen = QPen(QColor(colour), max(1.0, width * self.unit))
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        return pen

    def line(self, start: Vector, end: Vector, colour: QColor | str, width: float) -> None:
        self.painter.setPen(self.pen(colour, width))
        self.painter.drawLine(self.point(start), self.point(end))

    def disc(self, at: Vector, radius: float, fill: QColor | str, edge: QPen | None = None) -> None:
        self.painter.setPen(edge or QPen(Qt.PenStyle.NoPen))
        self.painter.setBrush(QColor(fill))
        self.painter.drawEllipse(self.point(at), radius * self.unit, radius * self.unit)

    def box(self, top_left: Vector, bottom_right: Vector, fill: QColor | str) -> None:
        self.painter.fillRect(QRectF(self.point(top_left), self.point(bottom_right)), QColor(fill))

    def polygon(self, direction: Vector, outline: list[Vector]) -> QPolygonF:
        """`outline` is given as it looks pointing right, and is turned to `direction`."""
        dx, dy = direction
        return QPolygonF([self.point((x * dx - y * dy, x * dy + y * dx)) for x, y in outline])

    def cross(self, arm: float, outline: str | None = None) -> None:
        """With an `outline` it shows on any picture."""
        strokes = (
            [(outline, arm / 2.5), (theme.TEXT, arm / 5)] if outline else [(theme.TEXT, arm / 8)]
        )
        for colour, width in strokes:
            self.line((-arm, 0), (arm, 0), colour, width)
            self.line((0, -arm), (0, arm), colour, width)

    def picture(self, name: str, at: Vector, size: float, colour: str, strength: float = 1) -> None:
        """The built-in picture takes `colour`. A class's own has its colours, at `strength`."""
        pixels, path = round(size * self.unit), self.looks.pictures.get(name)
        own = own_picture(path, pixels, self.pixel_ratio) if path else None
        pixmap = own or picture(name, colour, pixels, self.pixel_ratio)
        corner = self.point(at) - QPointF(pixmap.width(), pixmap.height()) / self.pixel_ratio / 2
        self.painter.setOpacity(strength if own else 1.0)
        self.painter.drawPixmap(corner.toPoint(), pixmap)
        self.painter.setOpacity(1.0)

    def text(self, text: str, at: Vector, size: float, colour: str, width: float = 0) -> None:
        """Centred on `at`, and wrapped to `width` or else to the stage."""
        box = QRectF(0, 0, width * self.unit or 1.8 * self.centre.x(), self.unit)
        box.moveCenter(self.point(at))
        self._write(text, box, size, colour, Qt.AlignmentFlag.AlignCenter)

    def text_below(self, text: str, top: float, size: float, width: float) -> None:
        """Centred under the height `top`. Further lines go downwards."""
        box = QRectF(self.point((-width / 2, top)), self.point((width / 2, top - 1)))
        self._write(text, box, size, theme.TEXT, Qt.AlignmentFlag.AlignHCenter)

    def _write(self, text: str, box: QRectF, size: float, colour: str, alignment: int) -> None:
        font = self.painter.font()
        font.setPixelSize(max(_MIN_TEXT_PIXELS, round(size * self.unit)))
        self.painter.setFont(font)
        self.painter.setPen(QColor(colour))
        self.painter.drawText(box, alignment | Qt.TextFlag.TextWordWrap, text)


class Painter:
    """Draws one task's scenes. This plain one writes the words that a terminal would say."""

    def draw(self, canvas: Canvas, scene: Any) -> None:
        task = known_task(scene.kind)
        instruction, remark = task.words(scene, canvas.looks.captions) if task else ("", "")
        canvas.text(instruction.strip(), (0, 0.15), 0.16, theme.TEXT)
        canvas.text(remark.strip(), (0, -0.15), 0.08, theme.MUTED)

    def height(self, scene: Any) -> float:
        """How many units the stage must show from top to bottom."""
        return STAGE_HEIGHT

    def changed_area(self, before: Any, scene: Any) -> QRectF | None:
        """What must be drawn anew, in stage units with y down. None for all of it."""
        return None
