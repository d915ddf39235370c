"""A worksheet as engineers keep it: many spellings of a heading, and merged cells."""

import math
import re
from dataclasses import replace
from typing import NoReturn, Unpack

from rig.errors import InputError
from rig.formats.cells import parse_number
from rig.formats.datatable import Column
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.studies.study import File
from rig.units import convert, converts, quantity

HEADINGS = {
    "id": "id, item id, item no, part no, part number, ref, reference, "
    "identification number, 零件編號",
    "item": "item, part, component, item name, part name, item function, process step, "
    "process function, item functional identification, 零組件名稱, 零件名稱",
    "function": "function, 功能",
    "part_type": "part type, type",
    "quantity": "quantity, qty, count",
    "mode": "failure mode, mode, potential failure mode, failure modes, potential failure modes, "
    "failure modes and causes, failure mode and cause, 失效模式",
    "cause": "cause, causes, failure cause, potential cause, potential causes, "
    "potential cause s, potential cause s of failure, potential causes of failure, "
    "potential cause s mechanism s of failure, 失效原因",
    "effect": "effect, effects, end effect, failure effect, potential effect, potential effects, "
    "potential effect s, potential effect s of failure, potential effects of failure, 失效效應",
    "severity_class": "severity class, severity category, severity classification, 嚴重等級",
    "severity": "severity, sev, s, severity score, severity rating, 嚴重度",
    "probability": "probability class, probability, probability level, likelihood, prob, 發生機率",
    "occurrence": "occurrence, occ, occur, o, occurrence score, occurrence rating, 發生度",
    "detection": "detection, det, detec, d, detectability, detection score, "
    "detection rating, 難檢度",
    "rate": "failure rate, part failure rate, lambda, λ, λp, failure rate λ, "
    "failure rate λp, 失效率",
    "alpha": "alpha, α, mode ratio, failure mode ratio, mode share, share, mode ratio α, "
    "failure mode ratio α",
    "beta": "beta, β, effect probability, failure effect probability, effect probability β, "
    "failure effect probability β",
    "time": "time, operating time, mission time, t",
}
_OF_AN_ITEM = ("id", "item", "function", "part_type", "quantity", "rate", "time")
_OF_A_MODE = ("mode", "effect", "severity_class", "severity", "alpha", "beta")
_UNFILLED = ("", "-", "–", "—", "?", "n/a", "na", "tbd")
_MOST_ROWS = 100_000


class FmeaWorksheet:
    """Reads a worksheet's cells by their column's role, with merged cells filled down."""

    def __init__(self, path: File, **reading: Unpack[TableOptions]) -> None:
        table = read_table(path, heading=HEADINGS["mode"].split(", "), **reading)
        self.table, self.path = table, table.source.path
        if len(table) > _MOST_ROWS:
            raise InputError(f"{self.path}: {len(table):,} rows, and the limit is {_MOST_ROWS:,}.")
        self.columns = {
            role: column for role, names in HEADINGS.items() if (column := self._find(role, names))
        }
        if "mode" not in self.columns:
            found = ", ".join(column.heading or column.name for column in table.columns[:20])
            raise InputError(f"{self.path}: no column 'Failure mode'. The columns are: {found}.")
        self.cells = {column.index: list(column.texts) for column in table.columns}
        self._fill_down()

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def _find(self, role: str, names: str) -> Column | None:
        found, left = [], self.table
        while column := left.find(*names.split(", ")):
            found.append(column)
            left = replace(left, columns=[one for one in left.columns if one is not column])
        if role in ("severity", "occurrence", "detection"):
            found.sort(key=lambda column: column.index)  # those after the action stand to the right
        if role == "detection":  # a column of words says how the failure is found
            found = [column for column in found if column.is_numeric]
        return found[0] if found else None

    def _fill_down(self) -> None:
        owner = "item" if "item" in self else "id" if "id" in self else "mode"
        for row in range(1, len(self.table)):
            if self.text(owner, row) not in ("", self.text(owner, row - 1)):
                continue
            roles = _OF_AN_ITEM if self.text("mode", row) else _OF_AN_ITEM + _OF_A_MODE
            if self.text(owner, row) and self.text("id", row) not in ("", self.text("id", row - 1)):
                continue  # another part of the same name
            for cells in (self.cells[self.columns[r].index] for r in roles if r in self):
                cells[row] = cells[row] or cells[row - 1]

    def text(self, role: str, row: int) -> str:
        return self.cells[self.columns[role].index][row] if role in self else ""

    def is_filled(self, role: str, row: int) -> bool:
        return self.text(role, row).lower() not in _UNFILLED

    def refuse(self, role: str, row: int, cause: str) -> NoReturn:
        raise InputError(f"{self.table.where(row)}, column '{self.columns[role].name}': {cause}")

    def number(self, role: str, row: int, most: float = math.inf) -> float | None:
        """Read a number from zero to `most`. A percentage counts as its fraction."""
        if not self.is_filled(role, row):
            return None
        column, text = self.columns[role], self.text(role, row)
        try:
            value = parse_number(text.removesuffix("%").strip(), column.decimal)
        except ValueError as error:
            self.refuse(role, row, str(error))
        value /= 100 if text.endswith("%") or column.unit in ("%", "percent") else 1
        if not (0 <= value <= most and math.isfinite(value)):
            self.refuse(role, row, f"{text} is outside 0 to {most:g}.")
        return value

    def amount(self, role: str, row: int, unit: str) -> float | None:
        if re.fullmatch(r"[\d.eE+-]+ [^\d\s].*", self.text(role, row)):  # with its own unit
            own = quantity(self.text(role, row), unit, self.table.where(row))
            return own if own >= 0 else self.refuse(role, row, "it cannot be negative.")
        value = self.number(role, row)
        if value is None:
            return None
        column = self.columns[role]
        given = column.unit or "?"
        if given.isupper() and not converts(given, unit):
            given = given.lower()  # a heading in capitals
        try:
            return convert(value, given, unit)
        except InputError:
            raise InputError(
                f"{self.path}: the column '{column.heading}' needs a unit in its heading, as in "
                f"'{column.name} ({unit})'."
            ) from None
