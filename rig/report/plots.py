"""Draws figures with matplotlib, to a file or as SVG for a page."""

import io
import logging
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure as Canvas

from rig.errors import InputError
from rig.figures import Diagram, Figure, Heatmap
from rig.formats.export import refuse_input, whole_file
from rig.report.fonts import fonts_for
from rig.report.layout import WIDTH, FigureLayout
from rig.result import Result

_STYLE: Any = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.edgecolor": "#5a666e",
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.02,
    "grid.color": "#e4e8eb",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.3,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.5,
    "text.parse_math": False,  # a $ in a user's name is a $
    "text.usetex": False,
}
_GAP = 0.08  # in inches, under each row
_MOST_PIXELS = 30_000  # along one side


def write_plot(result: Result, path: str | Path) -> list[str]:
    """Write all of a result's figures on one sheet, as .png, .svg or .pdf. Returns any warnings."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"{path}: a plot is written as .png, .svg or .pdf.")
    if not result.figures:
        raise InputError(f"{path}: this result has no figure to plot.")
    refuse_input(path, *(source.path for source in result.inputs if Path(source.path).exists()))
    with _styled(result.figures) as missing, whole_file(path) as draft:
        canvas = _sheet(result.figures, result.simulated)
        width, height = canvas.get_size_inches()
        dpi = min(140, _MOST_PIXELS / max(width, height), 10_000 / (width * height) ** 0.5)
        canvas.savefig(draft, format=kind, dpi=dpi)
    if not missing:
        return []
    return [
        f"{path}: no installed font has the characters {missing[:20]}, so they show as boxes. "
        "Install a font for that language, such as Noto Sans."
    ]


def figure_svg(figure: Figure, simulated: bool) -> str:
    """Draw a figure as an <svg> element. Its text stays text, so the browser finds the fonts."""
    text = io.StringIO()
    with _styled([figure]), matplotlib.rc_context({"svg.fonttype": "none"}):
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        _sheet([figure], simulated).savefig(text, format="svg", dpi=200, metadata=blank)
    svg = text.getvalue()
    root, _, body = svg[svg.index("<svg") :].partition(">")
    # HTML needs no namespaces, and the numbered groups would repeat their ids in each figure.
    return re.sub(r' xmlns\S*="[^"]*"', "", root) + ">" + re.sub(r'<g id="[\w.]+"', "<g", body)


def _sheet(figures: Sequence[Figure], simulated: bool) -> Canvas:
    layouts = [FigureLayout(figure) for figure in figures]
    width = max(layout.width for layout in layouts)
    columns = 1 if len(layouts) < 3 or width > WIDTH else 2
    rows = [layouts[start : start + columns] for start in range(0, len(layouts), columns)]
    heights = [max(layout.height for layout in row) + _GAP for row in rows]
    top = sum(heights)
    canvas = Canvas(figsize=(width * columns, top))
    for row, height in zip(rows, heights, strict=True):
        for column, layout in enumerate(row):
            layout.draw(canvas, column * width, top, simulated)
        top -= height
    return canvas


@contextmanager
def _styled(figures: Sequence[Figure]) -> Iterator[str]:
    """Apply the plot style and fonts, and yield the characters that no font has."""
    families, missing = fonts_for("".join(text for figure in figures for text in _texts(figure)))
    # It would report each fallback font that has no bold face.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    style = _STYLE | {"font.family": [*families, "sans-serif"]}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield missing


def _texts(figure: Figure) -> Iterator[str]:
    yield figure.title
    if isinstance(figure, Diagram):
        yield from (node.label for node in figure.nodes)
        return
    axes = [figure.x, figure.y]
    if isinstance(figure, Heatmap):
        axes.append(figure.colour)
        yield from (text for row in figure.cell_text or [] for text in row)
    else:
        yield from (series.label for series in figure.series)
    for axis in axes:
        yield axis.caption
        yield from (label for _, label in axis.ticks or ())
