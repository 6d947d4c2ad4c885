"""Values of electrodes: on a head where their places are known, else as bars."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.colors import Colormap, Normalize
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from acquisition.positions import electrode_positions
from calibration.report.drawing.sheet import WIDTH, Palette, Sheet, SheetPanel, shown
from decoders.arrays import FloatArray

_EDGE = 1.15  # half the panel, in head radii
_SPAN = (-_EDGE, _EDGE)
_PIXELS = 80
_DOTS = {"marker": "o", "linestyle": ""}
_MOST_BARS = 16
_PATTERNS_A_ROW = 4


def has_map(labels: Sequence[str]) -> bool:
    """Whether enough of the electrodes have a known place for a map to be fair."""
    return 2 * len(electrode_positions(labels)) > len(labels)


class _Head:
    """Interpolates between electrodes. MNE's maps would cost a second, and import pyplot."""

    def __init__(self, labels: Sequence[str]) -> None:
        known = electrode_positions(labels)
        self.channels = [index for index, label in enumerate(labels) if label in known]
        self.places = np.array([known[labels[index]] for index in self.channels])
        steps = np.linspace(-_EDGE, _EDGE, _PIXELS)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        units = np.eye(len(self.places))
        spline = RBFInterpolator(
            self.places, units, kernel="multiquadric", epsilon=4, smoothing=1e-3
        )
        self._weights = spline(grid)
        # The map fades out where no electrode is near enough to speak for the scalp.
        spacing = np.median(np.sort(cdist(self.places, self.places))[:, 1])
        reach = np.clip(1.5 * spacing, 0.45, 0.7)
        self._opacity = np.clip(2 * (1 - cdist(grid, self.places).min(axis=1) / reach), 0, 1)

    def draw(
        self, panel: SheetPanel, values: FloatArray, colours: Colormap, scale: Normalize, ink: str
    ) -> None:
        pixels = colours(scale(self._weights @ values[self.channels]))
        pixels[:, 3] = self._opacity
        image = panel.fill(pixels.reshape(_PIXELS, _PIXELS, 4))
        angles = np.linspace(0, 2 * np.pi, 120)
        outline = panel.line(np.cos(angles), np.sin(angles), color=ink, linewidth=1.2)
        panel.line([-0.12, 0, 0.12], [0.993, 1.12, 0.993], color=ink, linewidth=1.2)
        image.set_clip_path(outline.get_path(), panel.transform)


def draw_contribution(
    labels: Sequence[str], scores: FloatArray, selected: Collection[int], palette: Palette
) -> bytes:
    """The CCR of each candidate, (n_channels,): a map, and the highest as bars."""
    ranked = np.argsort(-scores, kind="stable")[:_MOST_BARS]
    height = 4.2 if has_map(labels) else 0.7 + 0.24 * len(ranked)
    sheet = Sheet(height, palette)
    if has_map(labels):
        head, panel = _Head(labels), sheet.panel((0.1, 0.05, 4.1, 4.1), _SPAN, _SPAN)
        scale = Normalize(min(scores.min(), 0.7 * scores.max()), scores.max())
        head.draw(panel, scores, palette.sequential, scale, palette.muted)
        sheet.key(4.3, 1.1, 2.0, palette.sequential, [f"{scale.vmin:.2f}", f"{scale.vmax:.2f}"])
        chosen = np.isin(head.channels, list(selected))
        panel.line(
            *head.places[~chosen].T, **_DOTS, ms=4, mfc=palette.background, mec=palette.muted
        )
        panel.line(*head.places[chosen].T, **_DOTS, ms=7, mfc=palette.text, mec=palette.background)
        _name_electrodes(
            sheet, panel, [labels[channel] for channel in ranked if channel in selected]
        )
    left, bars_height = (6.1 if has_map(labels) else 2.4), min(height - 0.6, 0.3 * len(ranked))
    top = (height - 0.4 - bars_height) / 2
    bars = sheet.axes(left, top, 2.4 if has_map(labels) else 4.6, bars_height)
    colours = [palette.blues[1] if channel in selected else palette.line for channel in ranked]
    bars.barh(range(len(ranked)), scores[ranked], 0.7, color=colours)
    bars.set_ylim(len(ranked) - 0.5, -0.5)
    names = [shown(labels[channel]) for channel in ranked]
    sheet.ticks(bars, "y", range(len(ranked)), names, color=palette.text)
    marks = np.arange(0, scores.max(), 0.1 if scores.max() < 0.5 else 0.2)
    sheet.ticks(bars, "x", marks, [f"{mark:.1f}" for mark in marks])
    return sheet.png()


def _name_electrodes(sheet: Sheet, panel: SheetPanel, labels: Sequence[str]) -> None:
    """As many names as have room, the first ones first."""
    plate = {"boxstyle": "round,pad=0.12", "color": sheet.palette.background, "alpha": 0.85}
    style = sheet.style(fontsize=8.5, ha="center", va="bottom", bbox=plate, zorder=1)
    taken: list[tuple[float, float]] = []
    for label, (x, y) in electrode_positions(labels).items():
        if all(abs(x - other_x) > 0.15 or abs(y - other_y) > 0.12 for other_x, other_y in taken):
            panel.text(x, y + 0.05, label, **style)
            taken.append((x, y))


def draw_patterns(
    labels: Sequence[str],
    classes: Sequence[str],
    bands: Sequence[str],
    patterns: FloatArray,
    palette: Palette,
) -> bytes:
    """patterns: (n_bands, n_classes, n_channels), from -1 to 1. A head for each, or a table."""
    if not has_map(labels):
        return _draw_pattern_table(labels, classes, bands, patterns, palette)
    head, size, title = _Head(labels), 1.65, 0.3
    columns = min(len(classes), _PATTERNS_A_ROW)
    block = title + size * len(bands) + 0.1
    sheet = Sheet(block * -(-len(classes) // columns), palette)
    margin = (WIDTH - size * columns) / 2
    for index, name in enumerate(classes):
        left, top = margin + size * (index % columns), block * (index // columns) + title
        sheet.write(left + size / 2, top - 0.12, shown(name))
        for row, band in enumerate(bands):
            panel = sheet.panel((left, top + size * row, size, size), _SPAN, _SPAN)
            head.draw(
                panel, patterns[row, index], palette.diverging, Normalize(-1, 1), palette.muted
            )
            panel.line(*head.places.T, **_DOTS, color=palette.text, markersize=1)
            if index % columns == 0:
                middle = top + size * (row + 0.5)
                sheet.write(left - 0.1, middle, band, ha="right", color=palette.muted)
    sheet.key(WIDTH - margin + 0.3, title + size - 1, 2, palette.diverging, ["-1", "0", "+1"])
    return sheet.png()


def _draw_pattern_table(
    labels: Sequence[str],
    classes: Sequence[str],
    bands: Sequence[str],
    patterns: FloatArray,
    palette: Palette,
) -> bytes:
    strongest = np.sort(np.argsort(-np.abs(patterns).max(axis=(0, 1)))[: 2 * _MOST_BARS])
    width, height = min(5.4, 0.6 * len(strongest)), 0.3 * len(classes)
    sheet = Sheet((height + 0.2) * len(bands) + 1.0, palette)
    left = (WIDTH - width) / 2
    for row, band in enumerate(bands):
        top = 0.2 + row * (height + 0.2)
        axes = sheet.axes(left, top, width, height)
        axes.pcolormesh(patterns[row][:, strongest], cmap=palette.diverging, vmin=-1, vmax=1)
        axes.invert_yaxis()
        sheet.ticks(axes, "y", np.arange(len(classes)) + 0.5, [shown(name) for name in classes])
        sheet.write(left + width + 0.1, top + height / 2, band, ha="left", color=palette.muted)
    names = [shown(labels[channel]) for channel in strongest]
    sheet.ticks(axes, "x", np.arange(len(names)) + 0.5, names, rotation=90, fontsize=9)
    sheet.key(
        left + width + 1.05, 0.2, min(2, 2 * height + 0.2), palette.diverging, ["-1", "0", "+1"]
    )
    return sheet.png()
