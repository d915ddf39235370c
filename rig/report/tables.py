"""Formats tables for print: the same decimals down a column, and no wider than a page."""

import math
import re
from dataclasses import dataclass
from typing import Any

from rig.result import Table, plain, shown

MOST_ROWS = 1000
_PAGE_CHARACTERS = 125  # across A4, in the smaller type
_SPREAD = re.compile(r"\b(sd|error|uncertainty)\b|±(?!\d)", re.IGNORECASE)
_COMPUTED = re.compile(r"^-?\d+\.\d{12,}(?= \S+$)")  # a quantity taken from an earlier result


@dataclass
class PrintedColumn:
    heading: str
    cells: list[str]
    numeric: bool

    @property
    def narrowest(self) -> int:
        """The least width in characters, with every cell wrapped at its spaces."""
        words = (word for text in (self.heading, *self.cells) for word in text.split())
        return min(max(map(len, words), default=0), 24) + 2

    @property
    def kind(self) -> str:
        """The CSS class: numbers and short texts never wrap, and long words may break."""
        if self.numeric:
            return "number"
        if max(map(len, self.cells), default=0) <= 10:
            return "short"
        return "long" if self.narrowest > 24 else "text"


def printed(table: Table) -> list[list[PrintedColumn]]:
    """Split a table into blocks of columns that fit the page. Each repeats the first column."""
    rows = [[c.item() if hasattr(c, "item") else c for c in row] for row in table.rows[:MOST_ROWS]]
    columns = [_column(name, [row[i] for row in rows]) for i, name in enumerate(table.columns)]
    blocks = [columns[:2]]
    for column in columns[2:]:
        if sum(c.narrowest for c in blocks[-1]) + column.narrowest > _PAGE_CHARACTERS:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    return blocks


def rounded(value: Any, label: str) -> Any:
    """Round a scatter or an error to three digits, since it is never known better."""
    return float(f"{value:.3g}") if isinstance(value, float) and _SPREAD.search(label) else value


def written(value: Any) -> str:
    """Write a setting or a stored value on one line."""
    value = plain(value)
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_nested(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_nested, value))
    if isinstance(value, str):
        return _COMPUTED.sub(lambda number: shown(float(number[0])), value)
    return f"{value:.12g}" if isinstance(value, float) else shown(value)


def _nested(value: Any) -> str:
    return f"({written(value)})" if isinstance(value, dict | list) else written(value)


def _column(heading: str, values: list[Any]) -> PrintedColumn:
    numeric = not any(isinstance(value, str | bool) for value in values)
    values = [rounded(value, heading) for value in values]
    cells = [shown(value) for value in values]
    sizes = [abs(v) for v in values if isinstance(v, float) and v and math.isfinite(v)]
    # A heading with a unit means one quantity all the way down.
    if numeric and heading.endswith(")") and sizes and not any("e" in cell for cell in cells):
        most = max(len(cell.partition(".")[2]) for cell in cells)
        decimals = min(most, max(0, 4 - math.floor(math.log10(max(sizes)))))
        if min(sizes) * 10**decimals >= 100 or decimals == most:  # the least keeps three digits
            cells = [
                f"{value + 0.0:.{decimals}f}"
                if isinstance(value, int | float) and cell != "–"
                else cell
                for value, cell in zip(values, cells, strict=True)
            ]
    return PrintedColumn(heading, cells, numeric)
