"""Draws a figure's data into a pair of axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import FancyBboxPatch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from rig.figures import COLOURS, Axis, Diagram, Heatmap, Node, Plot, Series, colour_numbers
from rig.report.fonts import wrapped

_MARKERS = "osD^v"


def draw_plot(axes: Axes, plot: Plot) -> list[Any]:
    """Draw a plot's series, and return a legend handle for each."""
    # Scales first, so that the automatic limits leave their margins on the right scale.
    _set_scales(axes, plot)
    handles = [
        _draw_series(axes, series, number)
        for series, number in zip(plot.series, colour_numbers(plot), strict=True)
    ]
    xs = np.concatenate([[], *(_floats(series.x) for series in plot.series)])
    if not plot.x.log and len(xs) and (xs == xs.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=(1, 2, 5, 10)))
    axes.grid(True)
    axes.set_axisbelow(True)
    return handles


def _draw_series(axes: Axes, series: Series, number: int) -> Any:
    x, y = _floats(series.x), _floats(series.y)
    lap, colour = number // len(COLOURS), COLOURS[number % len(COLOURS)]
    if series.style == "band":
        return axes.fill_between(x, y, _floats(series.y_upper), color=colour, alpha=0.18, lw=0)
    if series.style == "bars":
        gaps = np.diff(np.unique(x[np.isfinite(x)]))
        return axes.bar(x, y, 0.8 * gaps.min() if len(gaps) else 0.8, color=colour)
    marks = {"ls": "", "marker": _MARKERS[lap % len(_MARKERS)], "ms": 4 if len(x) < 150 else 1.8}
    looks: dict[str, dict[str, Any]] = {
        "line": {"marker": "o", "ms": 3} if len(x) == 1 else {"ls": "-." if lap % 2 else "-"},
        "dashed": {"ls": "--", "lw": 1.0},
        "steps": {"drawstyle": "steps-post"},
        "points": marks,
        "open-points": marks | {"mfc": "none", "mew": 0.8},
    }
    usual: dict[str, Any] = {"color": colour, "lw": 1.3 if len(x) < 800 else 0.7}
    return axes.plot(x, y, **(usual | looks[series.style]))[0]


def draw_heatmap(axes: Axes, key: Axes, heatmap: Heatmap) -> None:
    cells = np.ma.masked_invalid(_floats(heatmap.cells))
    x, y = _floats(heatmap.x_edges), _floats(heatmap.y_edges)
    log = heatmap.colour.log and bool((cells > 0).any())
    mesh = axes.pcolormesh(x, y, cells, norm=LogNorm() if log else None, cmap="cividis_r")
    if heatmap.cell_text:
        mesh.set(edgecolor="white", linewidth=0.5)
    mesh.set_rasterized(cells.size > 400)
    if heatmap.colour.limits:
        mesh.set_clim(*heatmap.colour.limits)
    bar = axes.figure.colorbar(mesh, cax=key, label=wrapped(heatmap.colour.caption, 8.5, 2.4, 1))
    if ticks := heatmap.colour.ticks:
        labels = [wrapped(label, 8, 0.72, 3) for _, label in ticks]
        bar.set_ticks([place for place, _ in ticks], labels=labels)
    elif log:
        _log_labels(key.yaxis, mesh.get_clim())
    shades = np.ma.filled(mesh.norm(cells), 0) if heatmap.cell_text else cells
    for row, texts in enumerate(heatmap.cell_text or []):
        for column, text in enumerate(texts):
            middle = x[column : column + 2].mean(), y[row : row + 2].mean()
            ink = "white" if shades[row, column] > 0.5 else "black"
            axes.text(
                *middle, wrapped(text, 7.5, 1), ha="center", va="center", color=ink, fontsize=7.5
            )
    _set_scales(axes, heatmap)


def _set_scales(axes: Axes, figure: Plot | Heatmap) -> None:
    for set_scale, axis in ((axes.set_xscale, figure.x), (axes.set_yscale, figure.y)):
        if axis.log:
            set_scale("log", nonpositive="mask")


def draw_diagram(axes: Axes, diagram: Diagram, inches_per_step: float) -> None:
    for line in diagram.lines:
        axes.plot(*zip(*line, strict=True), color="#555555", lw=1, zorder=1)
    rounding = {"box": 0.02, "gate": 0.1, "circle": 0.25}
    for node in diagram.nodes:
        if node.shape == "dot":
            axes.plot(node.x, node.y, "o", color="#555555", ms=4)
        elif node.shape in rounding:
            outline = f"round,pad=0,rounding_size={rounding[node.shape]}"
            fill = "#ffe3c2" if node.highlight else "#e4f0f8" if node.shape == "gate" else "white"
            corner = (node.x - 0.4, node.y - 0.25)
            edge = COLOURS[1 if node.highlight else 0]
            axes.add_patch(FancyBboxPatch(corner, 0.8, 0.5, outline, fc=fill, ec=edge, zorder=2))
        text = _label(node, inches_per_step)
        axes.text(node.x, node.y, text, ha="center", va="center", fontsize=7.5, zorder=3)
    left, right, bottom, top = diagram.extent()
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()


def labels_fit(diagram: Diagram, inches_per_step: float) -> bool:
    """Tell whether every label fits in its box, with no word broken."""
    for node in diagram.nodes:
        text = _label(node, inches_per_step)
        too_high = 0.125 * len(text.splitlines()) > 0.5 * inches_per_step
        if too_high or text.split() != node.label.split():
            return False
    return True


def _label(node: Node, inches_per_step: float) -> str:
    return wrapped(node.label, 7.5, 0.76 * inches_per_step, 5)


def set_ticks(axes: Axes, which: str, axis: Axis) -> list[str]:
    """Set an axis's limits and ticks, and return the ticks' labels."""
    scale = getattr(axes, f"{which}axis")
    limits = axis.limits or getattr(axes, f"get_{which}lim")()
    if axis.ticks:
        scale.set_ticks(*zip(*axis.ticks, strict=True))
        scale.minorticks_off()
    elif axis.log:
        _log_labels(scale, limits)
    getattr(axes, f"set_{which}lim")(limits)
    return scale.get_major_formatter().format_ticks(scale.get_majorticklocs())


def _log_labels(scale: Any, limits: Any) -> None:
    """Label a log axis in plain text. matplotlib's own labels need maths text, which is off."""
    decades = abs(math.log10(limits[1] / limits[0])) if min(limits) > 0 else math.inf
    if decades < 0.8:
        scale.set_major_locator(MaxNLocator(6, steps=(1, 2, 5, 10)))
    elif decades < 2.5:
        scale.set_major_locator(LogLocator(subs=(1, 2, 5)))
    scale.minorticks_off()
    powers = decades >= 2.5 and (min(limits) < 2e-5 or max(limits) > 5e5)
    label = (lambda value: f"1e{math.log10(value):.0f}") if powers else "{:g}".format
    scale.set_major_formatter(FuncFormatter(lambda value, _: label(value)))


def _floats(numbers: Any) -> Any:
    return np.array(numbers, dtype=float)
