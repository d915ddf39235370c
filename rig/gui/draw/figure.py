"""Draws rig.figures with pyqtgraph, and redraws a live plot in place."""

import html
from itertools import groupby
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import (
    QGraphicsPathItem,
    QGraphicsScene,
    QGraphicsView,
    QGridLayout,
    QSizePolicy,
    QWidget,
)

from rig.figures import Diagram, Figure, Heatmap, Plot, colour_numbers
from rig.gui.draw.axes import (
    PlotAxis,
    colour_of,
    legend_of,
    make_plot,
    placed,
    series_item,
    set_series,
)
from rig.gui.theme import INK, MUTED
from rig.gui.widgets import boxed, column, empty, label, row

_NODE_PIXELS = 130
Place = tuple[int, int, int, int]  # row, column, and how many of each


def heatmap_view(figure: Heatmap) -> QWidget:
    plot, cells = make_plot(figure.x, figure.y), placed(figure.cells, figure.colour)
    x, y = placed(figure.x_edges, figure.x), placed(figure.y_edges, figure.y)
    known = cells[np.isfinite(cells)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 1.0)
    if figure.colour.limits:
        low, high = placed(figure.colour.limits, figure.colour)
    high = high if high > low else low + 1
    colours = pg.ColorMap(None, pg.colormap.get("cividis").getColors()[::-1])
    rows, columns = np.nonzero(np.isfinite(cells))
    shares = (known - low) / (high - low)
    if len(known):
        edges = {"x0": x[columns], "x1": x[columns + 1], "y0": y[rows], "y1": y[rows + 1]}
        brushes = colours.map(shares, "qcolor")
        lines = pg.mkPen("w" if figure.cell_text else None)
        plot.addItem(pg.BarGraphItem(**edges, brushes=brushes, pen=lines))
    for line, texts in enumerate(figure.cell_text or []):
        for place, text in enumerate(texts):
            dark = (cells[line, place] - low) / (high - low) > 0.5
            item = pg.TextItem(text, "w" if dark else "k", anchor=(0.5, 0.5))
            item.setPos(x[place : place + 2].mean(), y[line : line + 2].mean())
            plot.addItem(item, ignoreBounds=True)
    scale = PlotAxis("right")
    scale.describe(figure.colour)
    key = pg.PlotItem(axisItems={"right": scale}, enableMenu=False)
    ramp = pg.ImageItem(np.linspace(0, 1, 64)[:, None], colorMap=colours)
    ramp.setRect(0, low, 1, high - low)
    key.addItem(ramp)
    key.showAxes((False, False, True, False), showValues=(False, False, True, False))
    key.setRange(xRange=(0, 1), yRange=(low, high), padding=0)
    key.setMouseEnabled(False, False)
    key.hideButtons()
    key.layout.setContentsMargins(0, 8, 2, 42)
    bar = pg.PlotWidget(plotItem=key)
    bar.setFixedWidth(64 + 6 * max((len(t[1]) for t in figure.colour.ticks or []), default=5))
    return boxed(row(pg.PlotWidget(plotItem=plot), bar, gap=0))


class DiagramView(QGraphicsView):
    """Shows a diagram scaled to fit. If that is too small to read, the user drags it instead."""

    def __init__(self, diagram: Diagram) -> None:
        super().__init__()
        self.setScene(scene := QGraphicsScene(self))
        self.setFrameShape(QGraphicsView.Shape.NoFrame)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setDragMode(QGraphicsView.DragMode.ScrollHandDrag)
        size = _NODE_PIXELS
        for line in diagram.lines:
            x, y = np.array(line, dtype=float).T
            scene.addPath(pg.arrayToQPath(x * size, -y * size), pg.mkPen(MUTED))
        for node in diagram.nodes:
            left, top, outline = node.x * size, -node.y * size, QPainterPath()
            if node.shape == "dot":
                outline.addEllipse(left - 3, top - 3, 6, 6)
            elif radius := {"box": 0.02, "gate": 0.1, "circle": 0.25}.get(node.shape):
                box = QRectF(left - 0.4 * size, top - 0.25 * size, 0.8 * size, 0.5 * size)
                outline.addRoundedRect(box, radius * size, radius * size)
            fills = {"gate": "#e4f0f8", "dot": MUTED}
            shape = QGraphicsPathItem(outline)
            shape.setPen(pg.mkPen(colour_of(node.highlight), width=1 + node.highlight))
            shape.setBrush(QColor("#ffe3c2" if node.highlight else fills.get(node.shape, "white")))
            scene.addItem(shape)
            words = html.escape(node.label).replace("\n", "<br>")
            text = scene.addText("")
            text.setHtml(f'<div align="center" style="color: {INK}; font-size: 16px">{words}</div>')
            text.setTextWidth(0.82 * size)
            text.setPos(left - 0.41 * size, top - text.boundingRect().height() / 2)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        whole = self.sceneRect().adjusted(-10, -10, 10, 10)
        fit = min(self.width() / whole.width(), self.height() / whole.height())
        self.resetTransform()
        self.scale(*[min(max(fit, 0.55), 1.2)] * 2)


class FigureView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = label(look="heading")
        self.title.setMinimumWidth(40)
        self._figure: Figure | None = None
        self.plot: Any = None
        self._items: list[Any] = []
        self._shape: object = None
        self._labels: object = None
        self._body, self._key = column(), column()
        self.setLayout(column(self.title, self._body, self._key, grow=self._body, gap=2))

    def draw(self, figure: Figure) -> None:
        self._figure = figure
        self.title.setText(figure.title)
        if not isinstance(figure, Plot):
            self._shape = None
            empty(self._body)
            empty(self._key)
            drawn = heatmap_view(figure) if isinstance(figure, Heatmap) else DiagramView(figure)
            self._body.addWidget(drawn)
            return
        shape = figure.x, figure.y, [(s.style, s.colour) for s in figure.series]
        if shape != self._shape:
            self._shape, self._labels = shape, None
            self._lay_out(figure)
        self._draw_legend(figure)
        numbers = colour_numbers(figure)
        for item, series, number in zip(self._items, figure.series, numbers, strict=True):
            set_series(item, series, figure, colour_of(number))

    def resizeEvent(self, event: Any) -> None:
        if isinstance(self._figure, Plot):
            self._draw_legend(self._figure)

    def _draw_legend(self, figure: Plot) -> None:
        if (labels := ([s.label for s in figure.series], self.width() // 40)) != self._labels:
            self._labels = labels
            empty(self._key)
            self._key.addWidget(legend := legend_of(figure, self.width()))
            legend.show()  # at once, or a label that changes would flicker

    def _lay_out(self, figure: Plot) -> None:
        empty(self._body)
        self.plot = make_plot(figure.x, figure.y)
        pairs = zip(figure.series, colour_numbers(figure), strict=True)
        self._items = [series_item(series.style, colour_of(number)) for series, number in pairs]
        for item in self._items:
            self.plot.addItem(item)
        self._body.addWidget(pg.PlotWidget(plotItem=self.plot), 1)


class FigureGrid(QWidget):
    """Shows figures two to a row. A wide one, or the first of an odd number, has its own row.

    With `lead`, the first is large, and the others are stacked beside it.
    """

    def __init__(self, row_pixels: int = 0, *, lead: bool = False) -> None:
        super().__init__()
        self.views: list[FigureView] = []
        self._row_pixels, self._lead = row_pixels, lead
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def draw(self, figures: list[Figure]) -> None:
        if len(figures) != len(self.views):
            self._lay_out(figures)
        for view, figure in zip(self.views, figures, strict=True):
            view.draw(figure)

    def _lay_out(self, figures: list[Figure]) -> None:
        empty(self._grid)
        for line in range(self._grid.rowCount()):
            self._grid.setRowStretch(line, 0)
        self.views = [FigureView() for _ in figures]
        self._grid.setColumnStretch(0, 3 if self._lead else 2)
        self._grid.setColumnStretch(1, 2 if len(figures) > 1 else 0)
        places = _beside_first(len(figures)) if self._lead else _in_pairs(figures)
        for view, figure, place in zip(self.views, figures, places, strict=False):
            view.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            rows = 1.3 if isinstance(figure, Diagram) else 1
            view.setMinimumHeight(int(self._row_pixels * rows))
            self._grid.addWidget(view, *place)
            self._grid.setRowStretch(place[0], 1)


def _beside_first(count: int) -> list[Place]:
    return [(0, 0, max(count - 1, 1), 1), *((line, 1, 1, 1) for line in range(count - 1))]


def _in_pairs(figures: list[Figure]) -> list[Place]:
    places: list[Place] = []
    line = 0
    for wide, group in groupby(figures, _is_wide):
        count = len(list(group))
        for _ in range(count if wide else count % 2):
            places, line = [*places, (line, 0, 1, 2)], line + 1
        for _ in range(0 if wide else count // 2):
            places, line = [*places, (line, 0, 1, 1), (line, 1, 1, 1)], line + 1
    return places


def _is_wide(figure: Figure) -> bool:
    return isinstance(figure, Diagram) or sum(len(t[1]) for t in figure.x.ticks or []) > 30
