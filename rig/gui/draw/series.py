"""A plot's series as pyqtgraph items, and its legend."""

import textwrap
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPixmap
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from rig.figures import Plot, Series, colour_numbers
from rig.gui.draw.axes import colour_of, placed
from rig.gui.widgets import STRETCH, boxed, label, row

_MOST_IN_LEGEND = 16
_WIDE_POINTS = 600  # a wide line through more is slow to draw
_SMOOTH_POINTS = 5000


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
