"""Reads a bill of materials from a CSV file or a spreadsheet."""

import re
from pathlib import Path

from rig.config.model import validate
from rig.config.prediction import ListedPart
from rig.errors import InputError
from rig.formats.cells import looks_numeric
from rig.formats.datatable import Column, DataTable
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.result import Source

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
