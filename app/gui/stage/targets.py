"""How the cursor and arrow tasks look."""

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor

from app.gui import theme
from app.gui.stage.canvas import Canvas
from app.tasks.controls import CURSOR_RADIUS, TARGET_RADIUS
from app.tasks.directions import Vector
from app.tasks.scores import Outcome
from app.tasks.task import Scene, TaskPhase
from decoders.commands import REST

_HALO = 1.6 * CURSOR_RADIUS
_BASE, _NECK, _TIP, _SHAFT, _HEAD = 0.24, 0.56, 0.78, 0.075, 0.17
_VERDICTS = {
    Outcome.HIT: ("Hit", theme.GOOD),
    Outcome.MISS: ("Miss", theme.ERROR),
    Outcome.TIMEOUT: ("Time is up", theme.MUTED),
}


def moving_area(scene: Scene) -> QRectF:
    """The part of a scene that changes from frame to frame, in stage units with y down."""
    if scene.kind == "cursor":
        return _square(scene.position, _HALO)
    area = _square((0, 0), _BASE)
    for x, y in scene.directions.values():
        area |= _square((x * _NECK, y * _NECK), 0.26)
    return area


def draw_scene(canvas: Canvas, scene: Scene) -> None:
    for name, direction in scene.directions.items():
        _draw_target(canvas, scene, name, direction)
    if scene.kind == "cursor":
        _draw_cursor(canvas, scene)
    else:
        _draw_arrows(canvas, scene)
    caption_at = (0.0, -0.42) if not any(y for _, y in scene.directions.values()) else (0.7, -0.7)
    if scene.outcome in _VERDICTS:
        word, colour = _VERDICTS[scene.outcome]
        canvas.text(word, caption_at, 0.11, colour)
    elif scene.target == REST:
        canvas.text(canvas.looks.caption(REST), caption_at, 0.11, theme.TEXT)


def _draw_target(canvas: Canvas, scene: Scene, name: str, at: Vector) -> None:
    colour = canvas.colours.get(name, theme.TEXT)
    free = scene.target is None and scene.phase in (TaskPhase.ACTIVE, TaskPhase.RESULT)
    if name == scene.target or (free and name == scene.selected):
        canvas.disc(at, TARGET_RADIUS * 1.22, theme.tint(colour, 0.22))
        canvas.disc(at, TARGET_RADIUS, colour)
        ink, strength = theme.STAGE, 1.0
    else:
        ink, strength = (colour, 1.0) if free else (theme.FAINT, 0.35)
        edge = theme.ERROR if name == scene.selected else ink
        canvas.disc(at, TARGET_RADIUS, theme.SURFACE, canvas.pen(edge, 0.008))
    canvas.picture(name, at, TARGET_RADIUS * 1.25, ink, strength)


def _draw_cursor(canvas: Canvas, scene: Scene) -> None:
    for x, y in scene.directions.values():
        for step in range(2, 8):
            canvas.disc((x * step / 10, y * step / 10), 0.006, theme.LINE)
    home = theme.TEXT if scene.target == REST else theme.LINE
    canvas.disc((0, 0), 0.12, theme.tint(home, 0), canvas.pen(home, 0.008))
    if scene.phase is TaskPhase.READY:
        canvas.cross(0.08)
    elif scene.phase in (TaskPhase.ACTIVE, TaskPhase.RESULT):
        canvas.disc(scene.position, _HALO, theme.tint(theme.TEXT, 0.14))
        canvas.disc(scene.position, CURSOR_RADIUS, theme.TEXT, canvas.pen(theme.STAGE, 0.006))


def _draw_arrow(canvas: Canvas, name: str, direction: Vector, fill: float, glow: float) -> None:
    """A class's arrow, filled from its base. `glow`, 0 to 1, is the strength of its outline."""
    painter, colour = canvas.painter, canvas.colours.get(name, theme.TEXT)
    if fill > 0.01:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon(canvas.polygon(direction, _arrow(fill)))
    painter.setPen(canvas.pen(theme.tint(colour, glow), 0.01))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPolygon(canvas.polygon(direction, _arrow(1.0)))


def _draw_arrows(canvas: Canvas, scene: Scene) -> None:
    for name, direction in scene.directions.items():
        fill = 1.0 if name == scene.selected else scene.fill.get(name, 0.0)
        _draw_arrow(canvas, name, direction, fill, 0.35 + 0.65 * scene.confidence.get(name, 0.0))
    hub = theme.TEXT if scene.target == REST else theme.LINE
    canvas.disc((0, 0), 0.18, theme.SURFACE, canvas.pen(hub, 0.008))
    if scene.phase is TaskPhase.READY:
        canvas.cross(0.08)
        return
    # The needle shows the decoder's confidence at this instant; the arrows show its sum.
    x = sum(scene.confidence.get(n, 0.0) * d[0] for n, d in scene.directions.items())
    y = sum(scene.confidence.get(n, 0.0) * d[1] for n, d in scene.directions.items())
    canvas.line((0, 0), (0.15 * x, 0.15 * y), theme.TEXT, 0.022)
    canvas.disc((0, 0), 0.028, theme.TEXT)


def _arrow(share: float) -> list[Vector]:
    """The first `share` of an arrow that points right."""
    end = _BASE + min(1.0, share) * (_TIP - _BASE)
    upper = [(_BASE, _SHAFT), (min(end, _NECK), _SHAFT)]
    if end > _NECK:
        upper += [(_NECK, _HEAD), (end, _HEAD * (_TIP - end) / (_TIP - _NECK))]
    return upper + [(x, -y) for x, y in reversed(upper)]


def _square(at: Vector, radius: float) -> QRectF:
    return QRectF(QPointF(at[0] - radius, -at[1] - radius), QPointF(at[0] + radius, radius - at[1]))
