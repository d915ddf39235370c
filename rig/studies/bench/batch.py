"""Statistics over specimens, and curves thin enough to store."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rig.recording import Samples
from rig.result import Table, Value

Row = dict[str, Any]
MOST_CURVES = 12  # more would hide each other in one plot


def statistics(rows: Sequence[Row], name: str, unit: str) -> Row:
    """Give the rows' mean as `name_unit`, and their sample sd as `name_sd_unit`."""
    values = measured(rows, f"{name}_{unit}")
    return {
        f"{name}_{unit}": float(np.mean(values)) if values else None,
        f"{name}_sd_{unit}": float(np.std(values, ddof=1)) if len(values) > 1 else None,
    }


def measured(rows: Sequence[Row], key: str) -> list[float]:
    return [row[key] for row in rows if row.get(key) is not None]


def headline(values: Row, label: str, name: str, unit: str, symbol: str) -> list[Value]:
    """List the mean and the sd that `statistics` gave, if there are any."""
    pairs = ((label, f"{name}_{unit}"), ("  sample sd", f"{name}_sd_{unit}"))
    return [Value(text, values[key], symbol) for text, key in pairs if values.get(key) is not None]


def specimen_table(title: str, rows: Sequence[Row], columns: dict[str, str]) -> Table:
    """Make a table with the headings in `columns`, leaving out the empty columns."""
    keys = [key for key in columns if measured(rows, key)]
    cells = [[row[key] for key in keys] for row in rows]
    return Table(title, [columns[key] for key in keys], cells)


def thinned(x: Samples, y: Samples, most: int = 400) -> tuple[Samples, Samples]:
    """Pick points evenly along the drawn curve, keeping its highest and its last."""
    if len(x) <= most:
        return x, y
    steps = np.hypot(np.diff(x) / (np.ptp(x) or 1), np.diff(y) / (np.ptp(y) or 1))
    along = np.append(0, np.cumsum(steps))
    keep = np.searchsorted(along, np.linspace(0, along[-1], most - 1, endpoint=False))
    keep = np.union1d(keep, [np.argmax(y), len(x) - 1])
    return x[keep], y[keep]
