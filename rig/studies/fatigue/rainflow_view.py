"""Tables and plots of the counted cycles."""

from typing import Any

import numpy as np

from rig.figures import Axis, Figure, Heatmap, Plot, Series
from rig.result import Table, Value

Values = dict[str, Any]

RESIDUE_RULES = {
    "half": "Each range of the residue counts as half a cycle.",
    "repeat": "The residue is closed into full cycles, as if the history repeated.",
    "drop": "The residue is dropped, although it holds the largest range.",
}


def headline(channels: list[Values], b: float) -> list[Value]:
    values = []
    for channel in channels[:3]:
        of = f", {channel['name']}" if len(channels) > 1 else ""
        values += [
            Value(f"Cycles{of}", channel["cycle_count"]),
            Value(f"Largest range{of}", channel["range_max"], channel["unit"] or ""),
            Value(f"Pseudo-damage{of}", channel["pseudo_damage"]),
        ]
    return [*values, Value("S-N slope b, on amplitude", b)]


def method(name: str, residue: str) -> list[str]:
    rule = f" {RESIDUE_RULES[residue]}" if name == "rainflow" else ""
    return [
        f"{name.capitalize()} counting by ASTM E1049, without binning.{rule} Pseudo-damage is "
        "Σ n·amplitude^b, and an amplitude is half a range. Level crossings are upwards at or "
        "above the mean and downwards below it; peaks count above the mean and valleys below it."
    ]


def tables(channels: list[Values], b: float) -> list[Table]:
    keys = ["name", "unit", "cycle_count", "range_max", "pseudo_damage"]
    columns = ["Channel", "Unit", "Cycles", "Largest range", f"Pseudo-damage (unit^{b:.5g})"]
    found = [Table("Channels", columns, [[c[key] for key in keys] for c in channels])]
    for channel in channels:
        unit = f" ({channel['unit']})" if channel["unit"] else ""
        if "cycles" in channel:
            columns = [f"Range{unit}", f"Mean{unit}", "Count"]
            rows = [list(cycle.values()) for cycle in channel["cycles"]]
        else:
            columns = [f"Range from{unit}", f"To{unit}", "Cycles"]
            edges, counts = channel["range_edges"], channel["range_mean_matrix"].sum(axis=1)
            rows = np.column_stack([edges[:-1], edges[1:], counts])[counts > 0].tolist()
        found.append(Table(f"Cycles of {channel['name']}", columns, rows))
    return found


def figures(channel: Values) -> list[Figure]:
    name, unit = channel["name"], channel["unit"] or ""
    ranges, levels = channel["range_edges"], channel["level_edges"]
    exceeding = np.cumsum(channel["range_mean_matrix"].sum(axis=1)[::-1])[::-1]
    cycles = Axis("Cycles", log=True)
    by_level = [
        Series("Level crossings", _drawn(channel["crossing_counts"]), levels),
        Series("Peaks", _drawn(channel["peak_counts"]), (levels[1:] + levels[:-1]) / 2, "points"),
    ]
    return [
        Plot(
            f"Range spectrum, {name}",
            Axis("Cycles of at least this range", log=True),
            Axis("Range", unit),
            [Series("", _drawn(exceeding), ranges[:-1])],
        ),
        Heatmap(
            f"Range-mean matrix, {name}",
            Axis("Mean", unit),
            Axis("Range", unit),
            levels,
            ranges,
            _drawn(channel["range_mean_matrix"]),
            cycles,
        ),
        Heatmap(
            f"From-to matrix, {name}",
            Axis("To", unit),
            Axis("From", unit),
            levels,
            levels,
            _drawn(channel["from_to_matrix"]),
            cycles,
        ),
        Plot(f"Levels, {name}", Axis("Count", log=True), Axis("Level", unit), by_level),
    ]


def _drawn(counts: Any) -> Any:
    """Replace zeros with NaN, which a logarithmic scale leaves out."""
    return np.where(counts > 0, counts, np.nan)
