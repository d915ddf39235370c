"""Time traces of the channels that a step is recording."""

import math

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QPainter

from rig.figures import Axis
from rig.gui.draw.axes import caption_above, colour_of, make_plot
from rig.gui.envelope import LiveTrace

MOST_TRACES = 8
_FRAME_MS = 30
_CATCH_UP = 0.12  # of the lag in each frame, which turns blocks into a steady scroll
_PAPER = "#f6f8fa"


def trace_pixels(
    trace: LiveTrace, lag_s: float, view: QRectF, width: int, height: int
) -> NDArray[np.bool_]:
    """Mark the pixels that a trace covers, top row first. A column spans its samples' range."""
    count = len(trace.low)
    edges = count + (np.linspace(view.left(), view.right(), width + 1) - lag_s) / trace.step_s
    starts = edges.astype(int).clip(0, count - 1)
    low = np.fmin.reduceat(trace.low[: starts[-1] + 1], starts[:-1])
    high = np.fmax.reduceat(trace.high[: starts[-1] + 1], starts[:-1])
    # Each column reaches to its neighbour, so that a slow signal is an unbroken line.
    low[1:], high[1:] = np.fmin(low[1:], high[:-1]), np.fmax(high[1:], low[:-1])
    rows = (view.bottom() - np.array([high, low])) * (height / view.height())
    rows[:, edges[1:] <= 0] = np.nan
    top, bottom = np.nan_to_num(rows, nan=-1).clip(-1, height).astype(np.int16)
    row = np.arange(height, dtype=np.int16)[:, None]
    return (row >= top) & (row <= bottom)


class _TraceItem(pg.GraphicsObject):
    """Draws a live trace as a bitmap, which is much faster than thousands of lines."""

    def __init__(self, colour: str, span_s: float) -> None:
        super().__init__()
        self.trace: LiveTrace | None = None
        self.lag_s = 0.0  # how much of the trace has yet to scroll in
        self._colours = [QColor(_PAPER).rgb(), QColor(colour).rgb()]
        self._view = QRectF(-span_s, 0, span_s, 0)

    def take(self, trace: LiveTrace) -> None:
        new_s = max(trace.end_s - self.trace.end_s, 0) if self.trace else 0.0
        self.trace, self.lag_s = trace, min(self.lag_s + new_s, 0.2 * self._view.width())
        self._fit(trace)
        if not new_s:
            self.update()

    def roll(self) -> None:
        if self.lag_s > 1e-4 * self._view.width():
            self.lag_s *= 1 - _CATCH_UP
            self.update()

    def boundingRect(self) -> QRectF:
        return self._view

    def paint(self, painter: QPainter, *_: object) -> None:
        place = painter.transform().mapRect(self._view).toRect()
        if self.trace and len(self.trace.low) and not place.isEmpty():
            width, height = place.width(), place.height()
            pixels = trace_pixels(self.trace, self.lag_s, self._view, width, height)
            image = QImage(pixels.data, width, height, width, QImage.Format.Format_Indexed8)
            image.setColorTable(self._colours)
            painter.resetTransform()
            painter.drawImage(place.topLeft(), image.convertToFormat(QImage.Format.Format_RGB32))

    def _fit(self, trace: LiveTrace) -> None:
        """Set a y range that holds every peak, and change it only when needed."""
        least = float(np.fmin.reduce(trace.low, initial=np.inf))
        most = float(np.fmax.reduce(trace.high, initial=-np.inf))
        # A steady value is not magnified until its numbers are too long for the axis.
        view, room = self._view, max(0.25 * (most - least), 2e-3 * abs(most)) or 1e-3
        clear = min(least - view.top(), view.bottom() - most) > 0.2 * room
        if math.isfinite(most - least) and not (clear and view.height() < 16 * room):
            self.prepareGeometryChange()
            self._view = QRectF(view.left(), least - room, view.width(), most - least + 2 * room)
            self.getViewBox().setYRange(least - room, most + room, padding=0)


class ScopeView(pg.GraphicsLayoutWidget):
    """Shows live time traces. They scroll steadily, even if their data comes in bursts."""

    def __init__(self) -> None:
        super().__init__()
        self.ci.setContentsMargins(0, 0, 0, 0)
        self.ci.setSpacing(0)
        self.traces: list[LiveTrace] = []
        self._items: list[_TraceItem] = []
        self._shape: object = None
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._scroll)

    def draw(self, traces: list[LiveTrace], span_s: float, *, stacked: bool) -> None:
        self.traces = traces = traces[:MOST_TRACES]
        if (shape := ([(s.name, s.unit) for s in traces], span_s, stacked)) != self._shape:
            self._shape = shape
            self._lay_out(span_s, stacked)
        for item, trace in zip(self._items, traces, strict=True):
            if item.trace is not trace:
                item.take(trace)
        if not self._timer.isActive():
            self._timer.start()

    def _scroll(self) -> None:
        for item in self._items:
            item.roll()
        if not self.isVisible():
            self._timer.stop()

    def _lay_out(self, span_s: float, stacked: bool) -> None:
        self.clear()
        count = len(self.traces)
        self._items = [_TraceItem(colour_of(index), span_s) for index in range(count)]
        across = (1 + (count > 4)) if stacked else min(count, 4)
        for index, (trace, item) in enumerate(zip(self.traces, self._items, strict=True)):
            y = Axis(trace.name, trace.unit)
            plot = make_plot(Axis("Time", "s", limits=(-span_s, 0)), y)
            for side in ("left", "bottom"):
                plot.getAxis(side).setGrid(False)  # or each frame would draw the axes again
                plot.getAxis(side).setStyle(tickLength=4)
                plot.getAxis(side).setCacheMode(plot.CacheMode.DeviceCoordinateCache)
            plot.getAxis("bottom").showLabel(index >= count - across)
            plot.getAxis("left").setWidth(56)
            caption_above(plot, y)
            plot.setMouseEnabled(False, False)
            plot.hideButtons()
            plot.disableAutoRange()
            plot.addItem(item)
            self.addItem(plot, *divmod(index, across))
        self.ci.layout.activate()
        self.resizeEvent(None)  # or it keeps the height that more rows had forced on it
