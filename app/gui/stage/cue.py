"""How a calibration's cue looks: all of it on the cross, which never leaves.

Eyes that follow a cue to one side would teach the decoder their movement.
"""

from collections.abc import Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor

from app.gui import theme
from app.gui.stage.canvas import Canvas
from app.tasks.directions import Vector, class_directions
from app.tasks.views import CueView

_ARM, _PICTURE, _CAPTION = 0.055, 0.36, 0.075
_BASE, _TIP, _HALF_WIDTH = 0.22, 0.34, 0.1  # of the arrows around a learning calibration's cue


def draw_cue(canvas: Canvas, cue: CueView, classes: Sequence[str]) -> None:
    reach = _PICTURE / 2
    if cue.fill is not None:
        # Every class has its arrow, and all look alike: the cue itself points nowhere.
        for name, direction in class_directions(classes).items():
            draw_arrowhead(canvas, name, direction, cue.fill.get(name, 0.0))
            reach = max(reach, -direction[1] * _TIP)
    if cue.name is not None:
        canvas.picture(cue.name, (0, 0), _PICTURE, canvas.colours.get(cue.name, theme.TEXT))
        canvas.text_below(canvas.looks.caption(cue.name), -reach - 0.015, _CAPTION, width=1.0)
    canvas.cross(_ARM, outline=theme.STAGE)


def draw_arrowhead(canvas: Canvas, name: str, direction: Vector, fill: float) -> None:
    painter, colour = canvas.painter, canvas.colours.get(name, theme.TEXT)
    if fill > 0.01:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon(canvas.polygon(direction, _arrowhead(min(1.0, fill))))
    painter.setPen(canvas.pen(theme.tint(colour, 0.6), 0.006))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon(canvas.polygon(direction, _arrowhead(1.0)))


def _arrowhead(share: float) -> list[Vector]:
    """The first `share` of one that points right."""
    end, half = _BASE + share * (_TIP - _BASE), _HALF_WIDTH * (1 - share)
    return [(_BASE, _HALF_WIDTH), (end, half), (end, -half), (_BASE, -_HALF_WIDTH)]
