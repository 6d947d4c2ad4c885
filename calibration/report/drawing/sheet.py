"""One picture: its colours, its text and its layout in inches."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransform, TransformedBbox, offset_copy

WIDTH = 8.8
_DPI = 180  # twice a screen's, at the width the picture is shown
_POINTS = 10.5
_LONGEST_NAME = 14
_WIDE_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")

Place = tuple[float, float, float, float]  # left, top, width and height


@dataclass(frozen=True)
class Palette:
    """Blues against oranges, which stay apart for colour-blind eyes."""

    background: str
    blank: str  # a value of zero
    line: str
    muted: str
    text: str
    blues: tuple[str, str]  # a middle value and the extreme
    oranges: tuple[str, str]

    @property
    def sequential(self) -> Colormap:
        return LinearSegmentedColormap.from_list("", [self.blank, *self.blues])

    @property
    def diverging(self) -> Colormap:
        return LinearSegmentedColormap.from_list("", [*self.blues[::-1], self.blank, *self.oranges])


LIGHT = Palette(
    "#ffffff", "#f4f6f9", "#d9dfe7", "#566374", "#18212c", ("#6fb5e3", "#08589e"),
    ("#f2b45a", "#b34700"),
)  # fmt: skip
DARK = Palette(
    "#171e28", "#232d3a", "#313d4d", "#a3b0c0", "#eef2f6", ("#2f7db5", "#8fd3fa"),
    ("#b3701a", "#ffc966"),
)  # fmt: skip


@cache
def _fonts() -> list[str]:
    installed = font_manager.fontManager.get_font_names()
    return ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]


def _has_glyph(character: str) -> bool:
    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in _fonts())
    return any(font_manager.get_font(path).get_char_index(ord(character)) for path in paths)


def shown(name: str) -> str:
    """A user's name for something, short enough to draw, with escapes where a glyph is lacking."""
    text = "".join(
        c if c.isprintable() and (c.isascii() or _has_glyph(c)) else ascii(c)[1:-1] for c in name
    )
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 6]}…{text[-5:]}"


class SheetPanel:
    """A rectangle with its own coordinates, for pictures and lines. Axes are slow to make."""

    def __init__(self, figure: Figure, box: Bbox, limits: Bbox) -> None:
        self._figure, self._box = figure, TransformedBbox(box, figure.transFigure)
        self.transform = BboxTransform(limits, self._box)

    def fill(self, colours: np.ndarray, interpolation: str = "bilinear") -> BboxImage:
        """colours: (n_rows, n_columns, 4), the lowest row first."""
        image = BboxImage(self._box, origin="lower", interpolation=interpolation, zorder=0)
        image.set_data(colours)
        self._figure.add_artist(image)
        return image

    def line(self, x: Any, y: Any, **style: Any) -> Line2D:
        self._figure.add_artist(line := Line2D(x, y, transform=self.transform, **style))
        return line

    def text(self, x: float, y: float, text: str, **style: Any) -> None:
        self._figure.text(x, y, text, transform=self.transform, **style)


class Sheet:
    """Places are in inches from the top left. Automatic layout would cost more than the drawing."""

    def __init__(self, height: float, palette: Palette) -> None:
        self.palette = palette
        self.figure = Figure((WIDTH, height), _DPI, facecolor=palette.background)
        self.figure.set_layout_engine("none")
        self._height = height

    def style(self, **changes: Any) -> dict[str, Any]:
        """Properties for any text. A dollar sign is no formula."""
        plain = {"parse_math": False, "usetex": False, "fontfamily": _fonts()}
        return plain | {"fontsize": _POINTS, "color": self.palette.text} | changes

    def write(self, x: float, y: float, text: str, **style: Any) -> None:
        centred = self.style(**{"ha": "center", "va": "center"} | style)
        self.figure.text(x / WIDTH, 1 - y / self._height, text, **centred)

    def _bounds(self, left: float, top: float, width: float, height: float) -> Bbox:
        bottom = 1 - (top + height) / self._height
        return Bbox.from_bounds(left / WIDTH, bottom, width / WIDTH, height / self._height)

    def panel(
        self, place: Place, x: Sequence[float] = (0, 1), y: Sequence[float] = (0, 1)
    ) -> SheetPanel:
        """x and y: its own coordinates at its edges."""
        return SheetPanel(self.figure, self._bounds(*place), Bbox(np.transpose([x, y])))

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """For a chart, without frame or ticks."""
        axes = self.figure.add_axes(self._bounds(left, top, width, height).bounds)
        axes.set_facecolor(self.palette.background)
        axes.spines[:].set_visible(False)
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)
        return axes

    def ticks(
        self, axes: Axes, side: str, places: Any, labels: Sequence[object], **style: Any
    ) -> None:
        """Label the "x" or "y" side of a chart. matplotlib's own ticks are much slower."""
        if side == "x":
            along, shift, align = axes.get_xaxis_transform(), (0, -5), {"ha": "center", "va": "top"}
        else:
            along, shift, align = (
                axes.get_yaxis_transform(),
                (-5, 0),
                {"ha": "right", "va": "center"},
            )
        beside = offset_copy(along, self.figure, *shift, units="points")
        muted = self.style(**{"color": self.palette.muted, "transform": beside} | align | style)
        for place, label in zip(places, labels, strict=True):
            x, y = (place, 0) if side == "x" else (0, place)
            axes.text(x, y, str(label), **muted)

    def key(
        self, left: float, top: float, height: float, colours: Colormap, labels: Sequence[str]
    ) -> None:
        """A colour bar with evenly spaced labels, the lowest first."""
        ramp = np.linspace(0, 1, 64)[:, None]
        self.panel((left, top, 0.13, height)).fill(colours(ramp, bytes=True), "nearest")
        for y, label in zip(np.linspace(top + height, top, len(labels)), labels, strict=True):
            self.write(left + 0.2, y, label, ha="left", color=self.palette.muted)

    def png(self) -> bytes:
        data = io.BytesIO()
        FigureCanvasAgg(self.figure).print_png(data, pil_kwargs={"compress_level": 3})
        return data.getvalue()
