"""Heat maps and diagrams."""

import html
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsScene, QGraphicsView, QWidget

from rig.figures import Diagram, Heatmap
from rig.gui.draw.axes import PlotAxis, colour_of, make_plot, placed
from rig.gui.theme import INK, MUTED
from rig.gui.widgets import boxed, row

_NODE_PIXELS = 130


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
