"""A pyqtgraph plot with the console's axes. A log axis is given logarithms to draw."""

import html
import math
import re
import textwrap
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QTextOption

from rig.figures import COLOURS, Axis, Numbers
from rig.gui.theme import INK, LINE, MUTED
from rig.recording import Samples

_CROWDED_LETTERS = 70
_LABEL_PIXELS = 14
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

pg.setConfigOptions(background="w", foreground=MUTED, imageAxisOrder="row-major")


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def placed(numbers: Numbers, axis: Axis) -> Samples:
    """Convert values to an axis's coordinates, with NaN for those that it cannot show."""
    values = np.array(numbers, dtype=float)
    if axis.log:
        values = np.log10(np.where(values > 0, values, np.nan))
    return np.where(np.isfinite(values), values, np.nan)


class PlotAxis(pg.AxisItem):
    """An axis that shows plain numbers in its own unit, with no SI prefix or scale factor."""

    def __init__(self, side: str) -> None:
        super().__init__(side, pen=LINE, textPen=MUTED, tickPen="#9aa6b1")
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1, maxTextLevel=0, hideOverlappingLabels=side == "bottom")
        self._log = False
        self.label.document().setDefaultTextOption(QTextOption(Qt.AlignmentFlag.AlignCenter))
        self.label.document().setDocumentMargin(4 if side == "bottom" else 7)

    def boundingRect(self) -> QRectF:
        """Leave room for a number at each end."""
        across, down = (12, 0) if self.orientation == "bottom" else (0, 8)
        return super().boundingRect().adjusted(-across, -down, across, down)

    def resizeEvent(self, event: Any = None) -> None:
        """Wrap a caption that is longer than the plot is high."""
        if self.label is not None and self.orientation == "left":
            self.label.setTextWidth(-1)
            if self.label.boundingRect().width() > (room := self.height() + 24) > 70:
                self.label.setTextWidth(room)
            self._adjustSize()
        super().resizeEvent(event)

    def describe(self, axis: Axis) -> None:
        self._log = axis.log
        self.setLabel(html.escape(axis.caption), color=INK, **{"font-size": "12px"})
        if axis.ticks:
            places = placed([tick[0] for tick in axis.ticks], axis)
            texts = [text for _, text in axis.ticks]
            if self.orientation == "bottom" and sum(map(len, texts)) > _CROWDED_LETTERS:
                texts = [_narrow(text) for text in texts]
            if self.orientation == "bottom" and (breaks := max(t.count("\n") for t in texts)):
                self.setHeight(46 + 15 * breaks)
            self.setTicks([list(zip(places, texts, strict=True))])

    def tickValues(self, low: float, high: float, size: float) -> list[Any]:
        low, high = sorted((low, high))
        if not self._log:
            return _thinned(super().tickValues(low, high, size), size / (high - low or 1))
        low, high = max(low, -300), min(high, 300)
        if high - low < 0.7:
            even = super().tickValues(10**low, 10**high, size)
            return [(1, [math.log10(v) for v in values if v > 0]) for _, values in even]
        decades, room = range(math.floor(low), math.ceil(high) + 1), size / (high - low)
        needed = 40 if self.orientation == "bottom" else 22  # pixels to a label
        if room < 3.3 * needed:
            every = math.ceil(needed / max(room, 1))
            return [(1, [decade for decade in decades if decade % every == 0])]
        levels = ((1, 2, 5), (3, 4, 6, 7, 8, 9))
        return [(1, [d + math.log10(n) for d in decades for n in level]) for level in levels]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self._log:
            return [_power(f"{10.0 ** min(value, 300):.5g}") for value in values]
        return [_power(f"{round(value / spacing) * spacing + 0.0:.12g}") for value in values]


def _thinned(levels: list[Any], scale: float) -> list[Any]:
    """Drop ticks whose numbers would overlap. `scale` is in pixels to the unit."""
    if not levels or levels[0][0] * scale >= _LABEL_PIXELS:
        return levels
    spacing, values = levels[0]
    every = math.ceil(_LABEL_PIXELS / max(spacing * scale, 1))
    return [(spacing, [value for value in values if round(value / spacing) % every == 0])]


def _narrow(name: str) -> str:
    """Wrap a bar's name in short lines, with a hyphen where a word has to be broken."""
    name = re.sub("[A-Za-z]{8}(?=[A-Za-z]{3})", r"\g<0>-", name)
    return textwrap.fill(name, 10, max_lines=4, placeholder="…")


def _power(number: str) -> str:
    """Write 5e-05 as 5×10⁻⁵."""
    digits, _, power = number.partition("e")
    raised = "10" + str(int(power or 0)).translate(_RAISED)
    return f"{digits}×{raised}".removeprefix("1×") if power else number


class _CtrlZoomView(pg.ViewBox):
    """A plot area that the wheel zooms only with Ctrl, so that its page can still scroll."""

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event, axis)
        else:
            event.ignore()


def caption_above(plot: pg.PlotItem, y: Axis) -> None:
    """Move the y axis's caption above a plot that is too low to have it at the side."""
    plot.getAxis("left").showLabel(False)
    plot.setTitle(html.escape(y.caption), color=INK, size="10pt", justify="left")
    plot.layout.setRowFixedHeight(0, 20)
    plot.layout.setContentsMargins(2, 0, 12, 2)


def make_plot(x: Axis, y: Axis, *, wheel: bool = False) -> pg.PlotItem:
    scales = {side: PlotAxis(side) for side in ("bottom", "left")}
    view = (pg.ViewBox if wheel else _CtrlZoomView)(enableMenu=False)
    plot = pg.PlotItem(axisItems=scales, viewBox=view, enableMenu=False)
    for scale, axis, limit in zip(scales.values(), (x, y), ("xRange", "yRange"), strict=True):
        scale.describe(axis)
        scale.setGrid(60)
        scale.setZValue(-1000)  # the grid lies behind the data
        if axis.limits and np.isfinite(ends := placed(axis.limits, axis)).all():
            view.setRange(**{limit: tuple(ends)}, padding=0)
            if ends[0] > ends[1]:
                (view.invertX if axis is x else view.invertY)()
    plot.layout.setContentsMargins(2, 8, 12, 2)
    return plot
