"""Which parts a failure rate comes from."""

from typing import Any

from rig.figures import Axis, Plot, Series
from rig.result import Result, Table

_LARGEST = 10


def add_contributors(result: Result, lines: list[dict[str, Any]], total: float) -> None:
    """Rank the lines by failure_rate_fpmh, and add their shares, a table and a plot."""
    for line in lines:
        line["share"] = line["failure_rate_fpmh"] / total
    ranked = result.values["parts"] = sorted(lines, key=lambda line: -line["share"])
    rows, so_far = [], 0.0
    for line in ranked[:_LARGEST]:
        share = 100 * line["share"]
        so_far += share
        told = [line["name"], line["count"], line["failure_rate_fpmh"]]
        rows.append([*told, round(share, 1), round(so_far, 1)])
    columns = ["Part", "Quantity", "Failure rate (fpmh)", "Share (%)", "Cumulative (%)"]
    result.tables.append(Table("Largest contributors", columns, rows))
    places = list(range(len(rows)))
    names = Axis("Part", ticks=[(place, row[0][:28]) for place, row in enumerate(rows)])
    bars = Series("", places, [row[2] for row in rows], "bars")
    result.figures.append(Plot("Largest contributors", names, Axis("Failure rate", "fpmh"), [bars]))
