"""A pyqtgraph plot: the console's axes, series and legend. A log axis is given logarithms."""

import html
import math
import re
import textwrap
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPixmap, QTextOption
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from rig.figures import COLOURS, Axis, Numbers, Plot, Series, colour_numbers
from rig.gui.theme import INK, LINE, MUTED
from rig.gui.widgets import STRETCH, boxed, label, row
from rig.recording import Samples

_CROWDED_LETTERS = 70
_LABEL_PIXELS = 14
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

pg.setConfigOptions(background="w", foreground=MUTED, imageAxisOrder="row-major")
_MOST_IN_LEGEND = 16
_WIDE_POINTS = 600  # a wide line through more is slow to draw
_SMOOTH_POINTS = 5000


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


class BandItem(pg.GraphicsObject):
    """The area between two lines, which takes part in a plot's automatic range."""

    def __init__(self, colour: str, alpha: int) -> None:
        super().__init__()
        self._path, self._colour = QPainterPath(), QColor(colour)
        self._colour.setAlpha(alpha)

    def set_outline(self, x: Any, low: Any, high: Any) -> None:
        self.prepareGeometryChange()
        x, y = np.r_[x, x[::-1]], np.r_[low, high[::-1]]
        known = np.isfinite(x) & np.isfinite(y)
        self._path = pg.arrayToQPath(x[known], y[known])
        self.informViewBoundsChanged()
        self.update()

    def dataBounds(self, axis: int, *_: object, **__: object) -> tuple[float, float] | None:
        box = self._path.boundingRect()
        ends = (box.top(), box.bottom()) if axis else (box.left(), box.right())
        return None if self._path.isEmpty() else ends

    def boundingRect(self) -> QRectF:
        return self._path.boundingRect()

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.fillPath(self._path, self._colour)


def series_item(style: str, colour: str) -> Any:
    if style in ("band", "bars"):
        return BandItem(colour, 46 if style == "band" else 255)
    return pg.ScatterPlotItem() if style.endswith("points") else pg.PlotCurveItem()


def set_series(item: Any, series: Series, plot: Plot, colour: str) -> None:
    x, y, style = placed(series.x, plot.x), placed(series.y, plot.y), series.style
    known = np.isfinite(x) & np.isfinite(y)
    if style == "band":
        item.set_outline(x, y, placed(series.y_upper, plot.y))
    elif style == "bars":
        x, y = x[known], y[known]
        half = 0.4 * np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 0.4
        base = np.full_like(y, y.min() - 0.5 if plot.y.log and len(y) else 0.0)
        corners = np.add.outer(x, [-half, -half, half, half]).ravel()
        item.set_outline(corners, base.repeat(4), np.column_stack([base, y, y, base]).ravel())
    elif style.endswith("points"):
        fill = colour if style == "points" else None
        item.setData(x[known], y[known], pen=colour, brush=fill, size=7 if len(x) < 150 else 3)
    else:
        if style == "steps":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        pen = _pen(colour, style, 1.6 if len(x) <= _WIDE_POINTS else 1)
        x, y = (x, y) if known.any() else (x[:0], y[:0])
        item.setData(x, y, pen=pen, connect="finite", antialias=len(x) <= _SMOOTH_POINTS)


def _pen(colour: str, style: str, width: float) -> QPen:
    return pg.mkPen(colour, width=width, dash=[6 / width, 5 / width] if style == "dashed" else None)


def legend_of(plot: Plot, width: int) -> QWidget:
    """Make a legend to go under the plot, where it hides no data."""
    pairs = zip(plot.series, colour_numbers(plot), strict=True)
    named = [(series, number) for series, number in pairs if series.label]
    grid = QGridLayout()
    grid.setVerticalSpacing(0)
    grid.setHorizontalSpacing(14)
    longest = max((len(series.label) for series, _ in named), default=0)
    across = max(1, width // (40 + 6 * min(longest, 48)))
    for index, (series, number) in enumerate(named if len(named) <= _MOST_IN_LEGEND else []):
        name = label(textwrap.shorten(series.label, 48, placeholder="…"), "muted")
        entry = row(_swatch(series.style, colour_of(number)), name, STRETCH, gap=4)
        grid.addLayout(entry, *divmod(index, across))
    legend = boxed(row(STRETCH, grid, STRETCH))
    legend.setMinimumWidth(40)
    return legend


def _swatch(style: str, colour: str) -> QLabel:
    picture, ink = QPixmap(20, 12), QColor(colour)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(_pen(colour, style, 2))
        if style in ("band", "bars"):
            ink.setAlpha(60 if style == "band" else 255)
            painter.fillRect(0, 1, 20, 10, ink)
        elif style.endswith("points"):
            painter.setBrush(ink if style == "points" else Qt.BrushStyle.NoBrush)
            painter.drawEllipse(7, 3, 6, 6)
        else:
            painter.drawLine(0, 6, 20, 6)
    return QLabel(pixmap=picture)
