"""Lays out one figure: its title above, its axes, and its legend below, clear of the data.

The margins are worked out from the texts, since matplotlib's own layout draws everything twice.
All lengths are in inches.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from matplotlib.figure import Figure as Canvas

from rig.figures import COLOURS, Diagram, Figure, Heatmap, Plot
from rig.report.drawing import draw_diagram, draw_heatmap, draw_plot, labels_fit, set_ticks
from rig.report.fonts import width_in, wrapped

WIDTH = 7.0  # of the text on an A4 page
_AXES_HEIGHT = 2.15
_STEPS = (1.25, 1.1, 0.95, 0.8)  # between a diagram's boxes
_LINE = 0.165
_MOST_NAMED = 24


@dataclass
class FigureLayout:
    figure: Figure

    @property
    def width(self) -> float:
        if isinstance(self.figure, Diagram):
            left, right, _, _ = self.figure.extent()
            return max(WIDTH, self._step * (right - left) + 0.2)
        return WIDTH

    @property
    def height(self) -> float:
        if isinstance(self.figure, Diagram):
            _, _, bottom, top = self.figure.extent()
            return self._above + self._step * (top - bottom) + 0.1
        # A row for each named category, as in a ranking.
        rows = len(self.figure.y.ticks or ())
        return self._above + max(_AXES_HEIGHT, _LINE * rows) + self._below + self._legend_height

    def draw(self, canvas: Canvas, x: float, top: float, simulated: bool) -> None:
        """Draw the figure with its top left corner at (x, top), from the canvas's bottom left."""
        figure, inches = self.figure, canvas.dpi_scale_trans
        size_x, size_y = canvas.get_size_inches()
        bottom = top - self.height

        def box(left: float, right: float, below: float) -> tuple[float, float, float, float]:
            width, height = self.width - left - right, self.height - below - self._above
            return (x + left) / size_x, (bottom + below) / size_y, width / size_x, height / size_y

        heading: dict[str, Any] = {"transform": inches, "va": "top", "weight": "bold"}
        canvas.text(x + 0.05, top - 0.08, self._title, size=9.5, **heading)
        if simulated:
            corner = x + self.width - 0.15, top - 0.09
            canvas.text(*corner, "SIMULATED", ha="right", color=COLOURS[1], size=7.5, **heading)
        if isinstance(figure, Diagram):
            draw_diagram(canvas.add_axes(box(0.1, 0.1, 0.1)), figure, self._step)
            return

        below, right = self._below + self._legend_height, 0.25
        axes = canvas.add_axes(box(0.7, right, below))
        if isinstance(figure, Heatmap):
            right = 1.35
            draw_heatmap(axes, canvas.add_axes(box(self.width - 1.2, 1.05, below)), figure)
        else:
            self._draw_legend(canvas, draw_plot(axes, figure), x + self.width / 2, bottom)
        set_ticks(axes, "x", figure.x)
        labels = set_ticks(axes, "y", figure.y)
        if figure.y.ticks:
            labels = [wrapped(" ".join(label.split()), 8, 2.4, 1) for label in labels]
            axes.set_yticklabels(labels)
        if figure.x.ticks:
            slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticklabels(self._x_labels, **(slant if self._slanted else {}))
        caption = wrapped(figure.y.caption, 8.5, self.height - below, 2)
        widest = max((width_in(label, 8) for label in labels), default=0)
        left = max(0.6, widest + 0.2 + _LINE * (caption.count("\n") + 1))
        left = max(left, 0.8 * width_in(self._x_labels[0], 8)) if self._slanted else left
        axes.set_position(box(left, right, below))
        # Fixed places spare matplotlib from measuring every tick label again.
        axes.set_xlabel(wrapped(figure.x.caption, 8.5, 6, 1))
        axes.xaxis.set_label_coords(
            x + (left + self.width - right) / 2, bottom + self._legend_height + 0.22, inches
        )
        axes.set_ylabel(caption)
        middle = (bottom + below + top - self._above) / 2
        axes.yaxis.set_label_coords(x + left - widest - 0.15, middle, inches)
        axes.set_title("", y=1)

    def _draw_legend(
        self, canvas: Canvas, handles: list[Any], middle: float, bottom: float
    ) -> None:
        if names := self._names:
            canvas.legend(
                [handles[index] for index in names],
                list(names.values()),
                loc="lower center",
                bbox_to_anchor=(middle, bottom),
                bbox_transform=canvas.dpi_scale_trans,
                ncols=self._legend_columns,
            )

    @cached_property
    def _step(self) -> float:
        """The distance between a diagram's boxes. A wide one closes up before its text shrinks."""
        assert isinstance(self.figure, Diagram)
        left, right, _, _ = self.figure.extent()
        step = _STEPS[0]
        for closer in _STEPS[1:]:
            if step * (right - left) > WIDTH and labels_fit(self.figure, closer):
                step = closer
        return step

    @property
    def _title(self) -> str:
        return wrapped(self.figure.title, 10, self.width - 1.1)

    @property
    def _above(self) -> float:
        return 0.36 + _LINE * self._title.count("\n")

    @property
    def _below(self) -> float:
        if not self._slanted:
            return 0.48 + _LINE * max((label.count("\n") for label in self._x_labels), default=0)
        return 0.45 + 0.65 * max(width_in(label, 8) for label in self._x_labels)

    @property
    def _x_labels(self) -> list[str]:
        ticks = () if isinstance(self.figure, Diagram) else self.figure.x.ticks or ()
        return [wrapped(label, 8, 1.5, 3) for _, label in ticks]

    @property
    def _slanted(self) -> bool:
        labels = self._x_labels
        return any((width_in(label, 8) + 0.05) * len(labels) > WIDTH - 1.5 for label in labels)

    @property
    def _names(self) -> dict[int, str]:
        """The legend's labels by series index. With too many series to tell apart, it has none."""
        series = self.figure.series if isinstance(self.figure, Plot) else []
        names = {index: one.label for index, one in enumerate(series) if one.label}
        if len(names) > _MOST_NAMED:
            return {}
        return {index: wrapped(name, 8, WIDTH - 1, 1) for index, name in names.items()}

    @property
    def _legend_columns(self) -> int:
        widths = [width_in(name, 8) + 0.45 for name in self._names.values()]
        return len(widths) if sum(widths) < WIDTH else max(1, int(WIDTH / max(widths)))

    @property
    def _legend_height(self) -> float:
        count = len(self._names)
        return 0.04 + _LINE * math.ceil(count / self._legend_columns) if count else 0.0
