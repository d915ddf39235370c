"""Figures as plain data, so that the report and the console draw the same thing."""

import itertools
from dataclasses import dataclass, field
from typing import Any, Literal

Numbers = Any  # a list or a one-dimensional array; NaN or None breaks a line

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#888888")


@dataclass
class Axis:
    label: str
    unit: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    # Positions with their labels, for probability paper and for categories.
    ticks: list[tuple[float, str]] | None = None

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


@dataclass
class Series:
    """One trace. Keep it to a few thousand points: it is stored with the result."""

    label: str  # empty keeps it out of the legend
    x: Numbers
    y: Numbers
    style: Literal["line", "dashed", "points", "open-points", "steps", "bars", "band"] = "line"
    y_upper: Numbers = None  # a band spans y to y_upper
    colour: int | None = None  # series with the same number share a colour


@dataclass
class Plot:
    title: str
    x: Axis
    y: Axis
    series: list[Series]


@dataclass
class Heatmap:
    """A coloured grid. `cells[row][column]` lies between neighbouring `y_edges` and `x_edges`."""

    title: str
    x: Axis
    y: Axis
    x_edges: Numbers
    y_edges: Numbers
    cells: Any
    colour: Axis
    cell_text: list[list[str]] | None = None


@dataclass
class Node:
    """A shape in a diagram, centred on (x, y) with y upwards. A box is 0.8 wide and 0.5 high."""

    label: str
    x: float
    y: float
    shape: Literal["box", "gate", "circle", "dot", "text"] = "box"
    highlight: bool = False


@dataclass
class Diagram:
    """A block diagram or a tree that is already laid out."""

    title: str
    nodes: list[Node]
    lines: list[list[tuple[float, float]]] = field(default_factory=list)

    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, with room for the boxes."""
        points = [(node.x, node.y) for node in self.nodes]
        points += [point for line in self.lines for point in line]
        xs, ys = zip(*points or [(0.0, 0.0)], strict=True)
        return min(xs) - 0.5, max(xs) + 0.5, min(ys) - 0.35, max(ys) + 0.35


Figure = Plot | Heatmap | Diagram


def colour_numbers(plot: Plot) -> list[int]:
    """Give each series its own colour number, or else the next free one."""
    asked = {series.colour for series in plot.series}
    free = (number for number in itertools.count() if number not in asked)
    return [next(free) if series.colour is None else series.colour for series in plot.series]


def figure_from_dict(data: dict[str, Any]) -> Figure:
    """Rebuild a figure from `dataclasses.asdict(figure)`."""
    if "nodes" in data:
        return Diagram(data["title"], [Node(**node) for node in data["nodes"]], data["lines"])
    axes: dict[str, Any] = {key: Axis(**data[key]) for key in ("x", "y", "colour") if key in data}
    if "cells" in data:
        return Heatmap(**(data | axes))
    return Plot(data["title"], axes["x"], axes["y"], [Series(**s) for s in data["series"]])
