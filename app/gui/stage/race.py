"""How the race looks. The racer stands still, and the course runs down into it.

All that the present section needs is on the racer, and nothing moves sideways: eyes that follow
the course to one side would pass for a command.
"""

import math
from dataclasses import replace

from PyQt5.QtCore import QRectF, Qt

from app.gui import theme
from app.gui.stage.canvas import Canvas, Painter
from app.gui.stage.cue import draw_arrowhead
from app.tasks.directions import class_directions
from app.tasks.race import RaceScene
from app.tasks.views import Outcome, TaskPhase
from decoders.commands import REST

_HALF_WIDTH = 0.6  # in stage units; only words reach further
_RACER_Y, _RACER_SCALE = -0.55, 1.25
_RADIUS, _PICTURE = 0.38, 0.32  # in the racer's own units
_LINE = _RACER_Y + _RACER_SCALE * _RADIUS  # a section is the present one while it touches this
_LENGTH, _HALF_ROAD, _JOINT = 0.5, 0.24, 0.012  # of a section
_SQUARES = 8  # across the finish line


class RacePainter(Painter):
    def draw(self, canvas: Canvas, scene: RaceScene) -> None:
        sections, first = scene.course.sections, max(0, math.floor(scene.place))
        in_sight = math.ceil((canvas.centre.y() / canvas.unit - _LINE) / _LENGTH) + 1
        canvas.painter.save()
        road = QRectF(canvas.point((-1, _LINE + _LENGTH * in_sight)), canvas.point((1, _LINE)))
        canvas.painter.setClipRect(road, Qt.ClipOperation.IntersectClip)
        for index, name in enumerate(sections[first : first + in_sight], first):
            _draw_section(canvas, name, _LINE + (index - scene.place) * _LENGTH)
        _draw_finish(canvas, _LINE + (len(sections) - scene.place) * _LENGTH)
        canvas.painter.restore()
        canvas.line((-1.3 * _HALF_ROAD, _LINE), (1.3 * _HALF_ROAD, _LINE), theme.TEXT, 0.012)
        _draw_racer(canvas.around((0, _RACER_Y), _RACER_SCALE), scene)

    def changed_area(self, before: RaceScene, scene: RaceScene) -> QRectF | None:
        moved_on = replace(before, place=scene.place, fill=scene.fill)
        if moved_on == scene and before.section == scene.section:
            return QRectF(-_HALF_WIDTH, -100, 2 * _HALF_WIDTH, 200)  # the road, however long
        return None


def _draw_section(canvas: Canvas, name: str, start: float) -> None:
    colour = _colour(canvas, name)
    ground = theme.tint(colour, 0.12 if name == REST else 0.3)
    canvas.box((-_HALF_ROAD, start + _LENGTH - _JOINT), (_HALF_ROAD, start + _JOINT), ground)
    canvas.picture(name, (0, start + _LENGTH / 2), 0.3, colour)


def _draw_finish(canvas: Canvas, start: float) -> None:
    side = 2 * _HALF_ROAD / _SQUARES
    for row in range(3):
        for column in range(row % 2, _SQUARES, 2):
            x, y = column * side - _HALF_ROAD, start + row * side
            canvas.box((x, y + side), (x + side, y), theme.TEXT)


def _draw_racer(canvas: Canvas, scene: RaceScene) -> None:
    name = scene.section
    if scene.outcome is Outcome.HIT:
        words, edge = "Cleared", theme.GOOD
    elif scene.outcome is Outcome.MISS:
        words, edge = f"False command: +{scene.course.penalty} s", theme.ERROR
    elif scene.phase is TaskPhase.READY or name is None:
        words, edge = "Get ready", theme.LINE
    else:
        words, edge = canvas.looks.caption(name), _colour(canvas, name)
    ground = theme.tint(edge, 0.25) if scene.outcome else theme.SURFACE
    canvas.disc((0, 0), _RADIUS, ground, canvas.pen(edge, 0.014))
    for command, direction in class_directions(scene.course.commands).items():
        fill = 1.0 if command == scene.selected else scene.fill.get(command, 0.0)
        draw_arrowhead(canvas, command, direction, fill)
    # Once it is cleared, the picture goes: to imagine on would spill into the next section.
    if name is not None and scene.outcome is not Outcome.HIT:
        canvas.picture(name, (0, 0), _PICTURE, _colour(canvas, name))
    canvas.cross(0.045, outline=theme.STAGE)
    canvas.text_below(words, -_RADIUS - 0.02, 0.085, width=2.0)


def _colour(canvas: Canvas, name: str) -> str:
    return canvas.colours.get(name, theme.MUTED)
