"""A table that was read from a user's file, and the finding of its columns by name or by role."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rig.errors import InputError, nearest
from rig.formats.cells import MISSING, CellError, Decimal, looks_numeric, parse_cells
from rig.formats.headings import is_unit, names_match, plain_name, split_heading
from rig.recording import Samples
from rig.result import Source
from rig.units import convert, converts, factor

_SET_POINTS = ("command", "cmd", "setpoint", "set point", "sollwert", "consigne")


@dataclass(eq=False)
class Column:
    name: str
    unit: str | None
    heading: str  # as the file has it, brackets and all
    index: int  # its place in the file, from 0
    cells: list[str] | Samples = field(repr=False)
    path: str
    lines: Sequence[int] = field(repr=False)
    decimal: Decimal | None = "point"
    cell_unit: str | None = None  # the column's unit, where each cell has one too

    @cached_property
    def texts(self) -> list[str]:
        """Each cell's text, stripped. An empty cell is ""."""
        if isinstance(self.cells, list):
            return self.cells
        return ["" if x != x else repr(x).removesuffix(".0") for x in self.cells.tolist()]

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of the filled cells are numbers."""
        if self.cell_unit or not isinstance(self.cells, list):
            return True
        filled = [text for text in self.cells if text not in MISSING][:500]
        return sum(map(looks_numeric, filled)) > len(filled) / 2

    def number(self, row: int) -> float:
        """One cell in the column's own unit; NaN if it is empty."""
        try:
            return float(parse_cells([self.texts[row]], self.decimal, self.cell_unit)[0])
        except CellError as error:
            raise error.at(self.path, self.lines[row], self.name) from None

    def numbers(
        self, unit: str | None = None, *, given: str | None = None, flag: str | None = None
    ) -> Samples:
        """Every cell, NaN where empty, in `unit` or else as written.

        `given` is the user's word on the column's unit, from the flag `flag`.
        """
        try:
            if isinstance(self.cells, list):
                values = parse_cells(self.cells, self.decimal, self.cell_unit)
            else:
                values = np.array(self.cells)
        except CellError as error:
            raise error.at(self.path, self.lines[error.row], self.name) from None
        if unit is None:
            return values
        where = f"{self.path}, column '{self.name}'"
        if given and is_unit(self.unit) and not same_unit(self.unit, given):
            raise InputError(f"{where}: the file says {self.unit}, but {flag} says {given}.")
        if not (own := given or self.unit):
            how = f"Give {flag}, or write" if flag else "Write"
            raise InputError(f"{where}: no unit. {how} the header like '{self.name} ({unit})'.")
        try:
            return convert(values, own, unit)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


@dataclass
class Entry:
    """One line of the key-value block above a header, such as `Diameter, 6.97, mm`."""

    key: str
    text: str
    unit: str | None
    number: float | None  # None where the value is not a number
    line: int
    specimen: str | None = None  # its row's label, in a table of several specimens


@dataclass
class DataTable:
    """A file's columns. `table["force"]` picks one by name; `len(table)` counts the rows."""

    columns: list[Column]
    lines: Sequence[int]  # each row's line in the file
    source: Source
    entries: list[Entry] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # the other lines above the header
    has_header: bool = True  # otherwise the names are "column 1", "column 2", …
    stacked: dict[str, "DataTable"] = field(default_factory=dict)  # see `read_table`

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Column:
        """Pick a column by name, by whole heading, or by number from 1."""
        for column in self.columns:
            if name in (column.name, column.heading):
                return column
        if found := self.find(name):
            return found
        if name.isdecimal() and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        hint = nearest(name, (column.name for column in self.columns))
        raise InputError(f"{self.source.path}: no column '{name}'. {hint}")

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that is there, whatever its case and accents."""
        for name in map(plain_name, names):
            for column in self.columns:
                if name in (plain_name(column.name), plain_name(column.heading)):
                    return column
        return None

    def side_by_side(self) -> dict[str, "DataTable"]:
        """The specimens by label, where the same headings repeat along the header. Else empty."""
        headings = [column.heading for column in self.columns]
        size = next((at for at in range(2, len(headings)) if headings[at] == headings[0]), 0)
        if not size or not headings[0] or headings != headings[:size] * (len(headings) // size):
            return {}
        tables: dict[str, DataTable] = {}
        for start in range(0, len(headings), size):
            own = self.columns[start : start + size]
            rows = (
                max(max((i for i, text in enumerate(c.texts) if text), default=-1) for c in own) + 1
            )
            label, lines = own[0].name.rpartition("/")[0], self.lines[:rows]
            columns = [
                replace(c, name=split_heading(c.heading)[0], cells=c.cells[:rows], lines=lines)
                for c in own
            ]
            label = label if label and label not in tables else str(len(tables) + 1)
            tables[label] = replace(self, columns=columns, lines=lines)
        return tables

    def where(self, row: int) -> str:
        """The place of a row, to begin a message with."""
        return f"{self.source.path}, line {self.lines[row]}"


def same_unit(one: str | None, other: str) -> bool:
    """Whether two spellings mean one unit, as m/s² and m/s^2 do."""
    if not one or one == other:
        return one == other
    pairs = [pair for pair in ((one, other), (other, one)) if converts(*pair)]
    return any(abs(factor(*pair) - 1) < 1e-9 for pair in pairs)


def find_column(
    table: DataTable,
    role: str,
    *,
    unit: str,
    names: Sequence[str],
    flag: str,
    chosen: str | None = None,
    exclude: Sequence[Column | None] = (),
) -> Column | None:
    """The column that plays `role`, if any, noted in the table's source.

    It is the one that the user has `chosen` with `flag`; or else the only one whose unit converts
    to `unit`; or else the only one of those, or of the columns without a unit, whose name holds
    one of `names`. Where several are left, the error names `flag`.
    """
    if chosen:
        found = [table[chosen]]
    else:
        free = [column for column in table.columns if column not in exclude]
        found = [column for column in free if converts(column.unit, unit)]
        if len(found) != 1:
            pool = found or [column for column in free if not is_unit(column.unit)]
            found = [column for column in pool if names_match(column.name, names)] or found
        found = [column for column in found if not names_match(column.name, _SET_POINTS)] or found
        if len(found) > 1 and all(_repeats(found[0], c, unit) for c in found[1:]):
            del found[1:]
    if len(found) > 1:
        raise InputError(
            f"{table.source.path}: the {role} could be {_listed(found, ' or ')}. "
            f"Choose with {flag}."
        )
    if found:
        table.source.notes.append(f"{role}: column {_listed(found)}")
    return found[0] if found else None


def pick_column(table: DataTable, role: str, *, flag: str, **clues: Any) -> Column:
    """Find a column as `find_column` does, and refuse a table without it."""
    column = find_column(table, role, flag=flag, **clues)
    if column is None:
        raise InputError(
            f"{table.source.path}: no {role} column among {_listed(table.columns)}. "
            f"Give its name with {flag}."
        )
    return column


def _repeats(first: Column, other: Column, unit: str) -> bool:
    """Whether this is the same reading under the same name, as in kN and again in N."""
    if first.name != other.name.partition(" #")[0] or not (first.unit and other.unit):
        return False
    one, two = first.numbers(unit), other.numbers(unit)
    return np.allclose(one, two, 0, 1e-4 * np.nanmax(abs(one), initial=0), equal_nan=True)


def _listed(columns: Sequence[Column], joint: str = ", ") -> str:
    shown = [f"'{c.name}' ({c.unit})" if c.unit else f"'{c.name}'" for c in columns[:20]]
    return joint.join(shown) + (", …" if len(columns) > 20 else "")
