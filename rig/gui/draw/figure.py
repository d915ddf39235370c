"""Draws rig.figures with pyqtgraph, and redraws a live plot in place."""

from itertools import groupby
from typing import Any

import pyqtgraph as pg
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QWidget

from rig.figures import Diagram, Figure, Heatmap, Plot, colour_numbers
from rig.gui.draw.axes import colour_of, make_plot
from rig.gui.draw.charts import DiagramView, heatmap_view
from rig.gui.draw.series import legend_of, series_item, set_series
from rig.gui.widgets import column, empty, label

Place = tuple[int, int, int, int]  # row, column, and how many of each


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
