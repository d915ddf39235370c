"""Adds up the failure rates of a list of parts, by parts count or part stress."""

import math
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from rig.config.prediction import ListedPart, PartsList
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.formats.options import TableOptions
from rig.progress import report_progress
from rig.result import Result, Table, Value
from rig.studies.study import located
from rig.studies.systems.prediction.bill import read_bill
from rig.studies.systems.prediction.catalogue import PartRate, RateCatalogue

_MOST_ERRORS = 10
_METHODS = {
    "parts-count": "Parts count: the sum of quantity × generic rate × quality factor. "
    "Microcircuits in production for under two years have a learning factor too.",
    "part-stress": "Part stress: the sum of quantity × base rate × the factors of each model.",
}
_LARGEST = 10


def add_parts(result: Result, plan: PartsList, path: Path, reading: TableOptions) -> float:
    """Rate the parts, and return their total failure rate. The plan's paths are resolved."""
    by_stress = plan.method == "part-stress"
    placed = [(f"{path}: parts[{i}]", part) for i, part in enumerate(plan.parts, start=1)]
    if plan.bill_of_materials:
        listed, source = read_bill(plan.bill_of_materials, by_stress, reading)
        placed += listed
        result.inputs.append(source)
    if not placed:
        raise InputError(f"{path}: there are no parts. Give [[parts]] or a bill_of_materials.")
    catalogue = RateCatalogue(plan.edition, plan.rates)
    result.inputs += catalogue.inputs
    if plan.environment:
        with located(path):
            catalogue.environment(plan.environment)
    rated = _rate_all(placed, plan, catalogue)
    lines = [_line(part, rate) for part, rate in rated]
    total = math.fsum(line["failure_rate_fpmh"] for line in lines)
    if not 1e-30 < total < 1e30:
        raise InputError(f"{path}: the failure rates add up to {total:g}, which gives no MTBF.")
    add_contributors(result, lines, total)
    result.tables.append(_factor_table(lines))
    result.values["part_count"] = sum(line["count"] for line in lines)
    result.headline.append(Value("Parts", result["part_count"]))
    _describe(result, [rate for _, rate in rated], plan, catalogue)
    if by_stress and (counted := {x["type"]: 0 for x in lines if x["basis"] == "parts-count"}):
        result.warnings.append(
            f"No stress model for {', '.join(counted)}: the same table's parts-count rate is used."
        )
    return total


def _rate_all(
    placed: list[tuple[str, ListedPart]], plan: PartsList, catalogue: RateCatalogue
) -> list[tuple[ListedPart, PartRate]]:
    """Rate every part. An error names several bad lines, as a list seldom has just one."""
    rated = []
    errors: dict[str, str] = {}  # the first place of each cause
    for index, (where, own) in enumerate(placed):
        report_progress("Rating parts", index, len(placed))
        shared = {
            key: getattr(own, key) or getattr(plan, key) for key in ("environment", "quality")
        }
        part = own.model_copy(update=shared)
        try:
            rated.append((part, catalogue.rate(part, plan.method == "part-stress")))
        except (InputError, AnalysisError, ArithmeticError) as error:
            errors.setdefault(str(error), where + f" ({part.name})" * bool(part.name))
            if len(errors) == _MOST_ERRORS:
                break
    if errors:
        raise InputError("\n".join(f"{place}: {cause}" for cause, place in errors.items()))
    return rated


def _line(part: ListedPart, rate: PartRate) -> dict[str, Any]:
    factors = rate.factors | ({"factor": part.factor} if part.factor else {})
    each = math.prod(factors.values())
    return {
        "name": part.name or part.type,
        "type": part.type or None,
        "count": part.count,
        "environment": rate.environment,
        "basis": rate.basis,
        "base_rate_fpmh": factors.pop("base"),
        "factors": factors,
        "part_rate_fpmh": each,
        "failure_rate_fpmh": each * part.count,
    }


def _factor_table(lines: list[dict[str, Any]]) -> Table:
    columns = ["Part", "Type", "Quantity", "Base (fpmh)", "Factors", "Each (fpmh)"]
    rows = []
    for line in lines:
        factors = ", ".join(f"{name} {value:.3g}" for name, value in line["factors"].items())
        told = [line[key] for key in ("name", "type", "count", "base_rate_fpmh")]
        rows.append([*told, factors, line["part_rate_fpmh"]])
    return Table("Rate of each part", columns, rows)


def _describe(
    result: Result, rates: list[PartRate], plan: PartsList, catalogue: RateCatalogue
) -> None:
    environments = list(dict.fromkeys(rate.environment for rate in rates if rate.environment))
    edition = catalogue.rates.edition if environments else None
    result.values |= {"edition": edition, "environments": environments}
    result.method.append(_METHODS[plan.method])
    if stated := sum(rate.basis == "stated" for rate in rates):
        result.method.append(f"{stated} line(s) state their own rate, and get no table's factor.")
    if edition:
        result.headline += [Value("Rates", edition), Value("Environment", ", ".join(environments))]
        result.values["sources"] = list(dict.fromkeys(r.source for r in rates if r.source))
        rows = [[source] for source in result["sources"]]
        result.tables.append(Table("Where the figures were read", ["Source"], rows))
    result.warnings += [warning for rate in rates for warning in rate.warnings]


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
