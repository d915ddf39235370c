"""Shows stored channels on one time axis, at any zoom, and lets the user select a range."""

import math
from functools import partial
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QWidget

from rig.figures import Axis
from rig.gui import widgets as w
from rig.gui.draw.axes import BandItem, caption_above, colour_of, make_plot
from rig.gui.draw.scope import MOST_TRACES
from rig.gui.theme import AMBER
from rig.gui.work.client import ConsoleJob, WorkerClient
from rig.gui.work.messages import JobReply, SignalCurve

_MARKED_SAMPLES = 200
_EVERYTHING = (0.0, math.inf)


class SignalView(QWidget):
    """Plots stored channels. It asks the reader for new curves until all the file is read."""

    selected = Signal(object)  # (start, end) in seconds, or None

    def __init__(self, reader: WorkerClient) -> None:
        super().__init__()
        self.plots: list[Any] = []
        self.curves: list[Any] = []
        self.sketches: list[Any] = []  # of what has yet to be read
        self.regions: list[Any] = []
        self.whole = False  # every sample has been read, and what is drawn shows it
        self.job: ConsoleJob | None = None
        self._reader, self._end, self._view = reader, 1.0, _EVERYTHING
        self._names: list[str] = []
        self._canvas = pg.GraphicsLayoutWidget()
        self._canvas.ci.setContentsMargins(0, 0, 0, 0)
        self._canvas.ci.setSpacing(2)
        self.select = w.button("Select a range", self._toggle_range)
        self.select.setCheckable(True)
        self.note, self.message = w.label(look="muted"), w.notice()
        self.placeholder = w.placeholder()
        self.note.setMinimumWidth(40)
        tools = w.row(w.button("Show all", self._show_all), self.select, self.note, grow=self.note)
        self._drawing = w.boxed(w.column(tools, self._canvas, grow=self._canvas))
        parts = self.message, (self._drawing, 1), (self.placeholder, 1)
        self.setLayout(w.column(*parts, margin=w.UNDER_TABS))

    def draw(self, names: list[str]) -> None:
        """Draw these channels. Other channels of the same file keep the zoom."""
        self._canvas.clear()
        self.plots, self.curves, self.sketches, self.regions = [], [], [], []
        self._names, self.whole, self.job = names[:MOST_TRACES], False, None
        self._view = self._view if names else _EVERYTHING
        self._drawing.setVisible(bool(names))
        self.placeholder.setVisible(not names)
        self.note.clear()
        self.select.setEnabled(False)
        self.select.setChecked(False)
        self.selected.emit(None)
        self._ask()

    def _ask(self, *, read_on: bool = False) -> None:
        if self._names and not self.job:
            self.job = job = ConsoleJob("reader:READER.plot", (self._names, *self._view, read_on))
            job.done = partial(self._drawn, job, self._view)
            self._reader.start(job)

    def _drawn(self, job: ConsoleJob, view: tuple[float, float], reply: JobReply) -> None:
        if job is not self.job:
            return
        if not (drawn := reply.value):
            self.job = None
            w.say(self.message, reply.error)
            return
        if not self.plots:
            self._lay_out(drawn.lines)
        self.job = None
        for curve, sketch, line in zip(self.curves, self.sketches, drawn.lines, strict=True):
            marked = line.single and len(line.x) <= _MARKED_SAMPLES
            curve.setData(line.x, line.y, connect="finite", symbol="o" if marked else None)
            sketch.set_outline(*line.rough)
        self.whole = drawn.share == 1
        if not self.regions:
            reading = f"{drawn.share:.0%} read. The pale part is a preview, and may miss peaks."
            self.note.setText("Scroll to zoom, and drag to move." if self.whole else reading)
        if view != self._view or not self.whole:
            self._ask(read_on=view == self._view)

    def _lay_out(self, lines: list[SignalCurve]) -> None:
        alike = len({line.timed for line in lines}) == 1
        self._end = end = max((line.end for line in lines if line.end > 0), default=1.0)
        for index, line in enumerate(lines):
            colour, y = colour_of(index), Axis(line.name[-80:], line.unit or "no unit")
            plot = make_plot(Axis("Time", "s") if line.timed else Axis("Sample"), y, wheel=True)
            if len(lines) > 3 or max(len(each.name) for each in lines) > 16:
                caption_above(plot, y)
            if alike and index < len(lines) - 1:  # the last one's serve for all
                plot.getAxis("bottom").showLabel(False)
                plot.getAxis("bottom").setStyle(showValues=False)
            plot.getAxis("left").setWidth(68)
            plot.setMouseEnabled(True, False)
            plot.hideButtons()
            plot.setAutoVisible(y=True)
            plot.setLimits(xMin=-0.02 * end, xMax=1.02 * end, minXRange=1e-10 * end)
            self._canvas.addItem(plot, index, 0)
            self.sketches.append(BandItem(colour, 90))
            plot.addItem(self.sketches[-1])
            curve = plot.plot(pen=colour, symbolPen=colour, symbolBrush=colour, symbolSize=5)
            curve.curve.setSegmentedLineMode("on")  # a path drops steps under a pixel
            self.curves.append(curve)
            self.plots.append(plot)
            plot.sigXRangeChanged.connect(self._follow)
        self.select.setEnabled(all(line.timed for line in lines))
        if self._view == _EVERYTHING:
            self._show_all()
        else:
            self.plots[0].setXRange(*self._view, padding=0)
        self._canvas.ci.layout.activate()
        self._canvas.resizeEvent(None)  # or it keeps the height that more rows had forced on it

    def _show_all(self) -> None:
        if self.plots:
            self.plots[0].setXRange(0, self._end, padding=0.005)

    def _follow(self, _: object, ends: tuple[float, float]) -> None:
        for plot in self.plots:
            if tuple(plot.viewRange()[0]) != tuple(ends):
                plot.setXRange(*ends, padding=0)
        left, right = ends
        self._view = _EVERYTHING if left <= 0 and right >= self._end else (left, right)
        self._ask()

    def _toggle_range(self) -> None:
        for plot, region in zip(self.plots, self.regions, strict=False):
            plot.removeItem(region)
        self.regions = []
        if not self.select.isChecked():
            self.selected.emit(None)
            return
        left, right = self.plots[0].viewRange()[0]
        third = (right - left) / 3
        look = {"brush": "#e69f0030", "hoverBrush": "#e69f0048", "pen": pg.mkPen(AMBER, width=2)}
        for plot in self.plots:
            region = pg.LinearRegionItem((left + third, right - third), bounds=(0, None), **look)
            region.sigRegionChanged.connect(self._drag)
            plot.addItem(region, ignoreBounds=True)
            self.regions.append(region)
        self._drag(self.regions[0])

    def _drag(self, moved: Any) -> None:
        start, end = moved.getRegion()
        for region in self.regions:
            if region is not moved:
                with QSignalBlocker(region):
                    region.setRegion((start, end))
        left, right = self.plots[0].viewRange()[0]
        decimals = 3 - math.floor(math.log10(right - left))  # as fine as the pointer, and no finer
        start, end = round(start, decimals), round(end, decimals)
        self.note.setText(f"From {start:.12g} s to {end:.12g} s. Drag the band or its edges.")
        self.selected.emit((start, end))
