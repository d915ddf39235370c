"""Adds up the failure rates of a list or bill of parts, by parts count or part stress."""

import math
import re
from pathlib import Path
from typing import Any

from analysis.errors import AnalysisError
from rig.config.model import validate
from rig.config.prediction import ListedPart, PartsList
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.formats.cells import looks_numeric
from rig.formats.datatable import Column, DataTable
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.progress import report_progress
from rig.result import Result, Source, Table, Value
from rig.studies.study import located
from rig.studies.systems.prediction.catalogue import PartRate, RateCatalogue

# Each key of a part is a heading too.
_HEADINGS = {
    "name": "name, reference, references, ref, refdes, designator, designators, item, part, "
    "part name, description, 零件名稱",
    "type": "part type, type, 零件型式",
    "count": "quantity, qty, count, 使用數量, 數量",
    "quality": "quality, quality level, quality factor, 品質水準",
    "environment": "environment, env",
    "failure_rate": "failure rate, part failure rate, lambda, λ, 零件失效率",
    "years_in_production": "years in production",
    "factor": "factor",
}
_OF_STRESS = [key for key in ListedPart.model_fields if key not in _HEADINGS]
_TEXT = ("name", "type", "environment", "application", "construction")
_PLAIN = ("count", "quality", "years_in_production", "factor", "stress")
_MOST_LINES = 100_000
_MOST_ERRORS = 10
_METHODS = {
    "parts-count": "Parts count: the sum of quantity × generic rate × quality factor. "
    "Microcircuits in production for under two years have a learning factor too.",
    "part-stress": "Part stress: the sum of quantity × base rate × the factors of each model.",
}
_LARGEST = 10


def read_bill(
    path: str | Path, by_stress: bool, reading: TableOptions
) -> tuple[list[tuple[str, ListedPart]], Source]:
    """Read the parts, each with its place in the file."""
    known = [name for key in ("type", "failure_rate") for name in _HEADINGS[key].split(", ")]
    table = read_table(path, heading=known, **reading)
    if len(table) > _MOST_LINES:
        raise InputError(f"{path}: {len(table):,} lines, and the limit is {_MOST_LINES:,}.")
    columns = _columns(table, by_stress)
    parts = []
    for row in range(len(table)):
        cells = {
            key: _cell(key, column, row)
            for key, column in columns.items()
            if column.texts[row].lower() not in ("", "-", "–", "n/a")
        }
        label = cells.get("type") or cells.get("name", "")
        if re.fullmatch(r"(?i)(sub|grand )?totals?:?|sum|合計", label):
            table.source.notes.append(f"line {table.lines[row]} is a total, and is left out")
        elif cells:
            if "count" in columns and "count" not in cells:
                raise InputError(f"{table.where(row)}: the quantity is missing.")
            parts.append((table.where(row), validate(cells, ListedPart, table.where(row))))
    return parts, table.source


def _columns(table: DataTable, by_stress: bool) -> dict[str, Column]:
    wanted = _HEADINGS | ({key: key for key in _OF_STRESS} if by_stress else {})
    columns = {key: c for key, names in wanted.items() if (c := table.find(*names.split(", ")))}
    if "type" not in columns and "failure_rate" not in columns:
        found = ", ".join(column.heading or column.name for column in table.columns[:20])
        raise InputError(
            f"{table.source.path}: no column 'Type' or 'Failure rate'. The columns are: {found}."
        )
    if unused := [c.name for c in table.columns if c not in columns.values()]:
        table.source.notes.append(f"columns not used: {', '.join(unused)}")
    if "count" not in columns:
        table.source.warnings.append("no column 'Quantity', so each line is one part.")
    if not by_stress and table.find("temperature", "junction_temperature", "stress"):
        table.source.warnings.append(
            "a parts count ignores its stresses. Use --method part-stress to apply them."
        )
    return columns


def _cell(key: str, column: Column, row: int) -> str:
    """Give a cell as a TOML file would: with a decimal point, and with the heading's unit."""
    text = column.texts[row]
    if key in _TEXT or not looks_numeric(text):
        return text
    number = column.number(row)
    if key == "stress" and column.unit == "%":
        return str(number / 100)
    if key in _PLAIN or not column.unit:
        return f"{number:.15g}"
    return f"{number!r} {column.unit}"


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
