"""How the cursor and arrow tasks look."""

from abc import ABC, abstractmethod
from dataclasses import replace

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor

from app.gui import theme
from app.gui.stage.canvas import STAGE_HEIGHT, Canvas, Painter
from app.tasks.controls import CURSOR_RADIUS, TARGET_RADIUS
from app.tasks.directions import Vector
from app.tasks.targets import TargetScene
from app.tasks.views import Outcome, TaskPhase

_HALO = 1.6 * CURSOR_RADIUS
_BASE, _NECK, _TIP, _SHAFT, _HEAD = 0.24, 0.56, 0.78, 0.075, 0.17
_VERDICTS = {
    Outcome.HIT: ("Hit", theme.GOOD),
    Outcome.MISS: ("Miss", theme.ERROR),
    Outcome.TIMEOUT: ("Time is up", theme.MUTED),
}


class TargetPainter(Painter, ABC):
    @abstractmethod
    def draw_control(self, canvas: Canvas, scene: TargetScene) -> None: ...

    @abstractmethod
    def moving_area(self, scene: TargetScene) -> QRectF:
        """The part that changes from frame to frame."""

    def draw(self, canvas: Canvas, scene: TargetScene) -> None:
        for name, direction in scene.directions.items():
            _draw_target(canvas, scene, name, direction)
        self.draw_control(canvas, scene)
        caption_at = (0.0, -0.42) if _is_wide(scene) else (0.7, -0.7)
        if scene.outcome in _VERDICTS:
            word, colour = _VERDICTS[scene.outcome]
            canvas.text(word, caption_at, 0.11, colour)
        elif scene.target is not None and scene.wants_rest:
            canvas.text(canvas.looks.caption(scene.target), caption_at, 0.11, theme.TEXT)

    def height(self, scene: TargetScene) -> float:
        return 1.5 if _is_wide(scene) else STAGE_HEIGHT

    def changed_area(self, before: TargetScene, scene: TargetScene) -> QRectF | None:
        moved = replace(
            before, position=scene.position, confidence=scene.confidence, fill=scene.fill
        )
        return self.moving_area(before) | self.moving_area(scene) if moved == scene else None


class CursorPainter(TargetPainter):
    def draw_control(self, canvas: Canvas, scene: TargetScene) -> None:
        for x, y in scene.directions.values():
            for step in range(2, 8):
                canvas.disc((x * step / 10, y * step / 10), 0.006, theme.LINE)
        home = theme.TEXT if scene.wants_rest else theme.LINE
        canvas.disc((0, 0), 0.12, theme.tint(home, 0), canvas.pen(home, 0.008))
        if scene.phase is TaskPhase.READY:
            canvas.cross(0.08)
        elif scene.phase in (TaskPhase.ACTIVE, TaskPhase.RESULT):
            canvas.disc(scene.position, _HALO, theme.tint(theme.TEXT, 0.14))
            canvas.disc(scene.position, CURSOR_RADIUS, theme.TEXT, canvas.pen(theme.STAGE, 0.006))

    def moving_area(self, scene: TargetScene) -> QRectF:
        return _square(scene.position, _HALO)


class ArrowPainter(TargetPainter):
    def draw_control(self, canvas: Canvas, scene: TargetScene) -> None:
        for name, direction in scene.directions.items():
            fill = 1.0 if name == scene.selected else scene.fill.get(name, 0.0)
            _draw_arrow(
                canvas, name, direction, fill, 0.35 + 0.65 * scene.confidence.get(name, 0.0)
            )
        hub = theme.TEXT if scene.wants_rest else theme.LINE
        canvas.disc((0, 0), 0.18, theme.SURFACE, canvas.pen(hub, 0.008))
        if scene.phase is TaskPhase.READY:
            canvas.cross(0.08)
            return
        # The needle shows the decoder's confidence at this instant; the arrows show its sum.
        x = sum(scene.confidence.get(n, 0.0) * d[0] for n, d in scene.directions.items())
        y = sum(scene.confidence.get(n, 0.0) * d[1] for n, d in scene.directions.items())
        canvas.line((0, 0), (0.15 * x, 0.15 * y), theme.TEXT, 0.022)
        canvas.disc((0, 0), 0.028, theme.TEXT)

    def moving_area(self, scene: TargetScene) -> QRectF:
        area = _square((0, 0), _BASE)
        for x, y in scene.directions.values():
            area |= _square((x * _NECK, y * _NECK), 0.26)
        return area


def _is_wide(scene: TargetScene) -> bool:
    return not any(y for _, y in scene.directions.values())


def _draw_target(canvas: Canvas, scene: TargetScene, name: str, at: Vector) -> None:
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


def _arrow(share: float) -> list[Vector]:
    """The first `share` of an arrow that points right."""
    end = _BASE + min(1.0, share) * (_TIP - _BASE)
    upper = [(_BASE, _SHAFT), (min(end, _NECK), _SHAFT)]
    if end > _NECK:
        upper += [(_NECK, _HEAD), (end, _HEAD * (_TIP - end) / (_TIP - _NECK))]
    return upper + [(x, -y) for x, y in reversed(upper)]


def _square(at: Vector, radius: float) -> QRectF:
    return QRectF(QPointF(at[0] - radius, -at[1] - radius), QPointF(at[0] + radius, radius - at[1]))
