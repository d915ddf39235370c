"""What stands above a header: titles, keys with values, and a small table of one specimen."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from rig.formats.cells import Decimal, decimal_mark, looks_numeric, parse_number
from rig.formats.datatable import Entry
from rig.formats.headings import clean_unit, split_heading
from rig.formats.parsing.layout import Row, is_unit_row

_MOST_SPECIMENS = 200
_VALUE_WITH_UNIT = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?+)\s*([^\d\s.,:/_-].{0,20})")


def read_preamble(
    rows: Sequence[Row], decimal: Decimal | None, specimen: str
) -> tuple[list[Entry], list[str]]:
    """The keys with their values, and the other lines.

    Of a table of several specimens, only the row of `specimen` is kept, if it has one.
    """
    entries: list[Entry | None] = []
    titles, at = [], 0
    while at < len(rows):
        if values := _result_rows(rows, at):
            names, units = rows[at], rows[at + 1]
            own = [row for row in values if row.cells[0] == specimen] or values
            own = [] if len(own) > _MOST_SPECIMENS else own  # rather an earlier table of data
            for row, (column, name) in product(own, enumerate(names.cells)):
                cells = [name, row.cell(column), units.cell(column) if column else ""]
                if all(cells[:2]) and (found := read_entry(cells, row.line, decimal)):
                    entries.append(replace(found, specimen=row.cells[0] if own[1:] else None))
            at += 2 + len(values)
            continue
        if rows[at].numbers() == rows[at].filled() > 1:  # of an earlier table
            at += 1
            continue
        entry = read_entry(rows[at].cells, rows[at].line, decimal)
        entries.append(entry)
        titles += [] if entry else [rows[at].text()]
        at += 1
    return list(filter(None, entries)), titles


def _result_rows(rows: Sequence[Row], at: int) -> list[Row]:
    """The rows of numbers under a row of names and a row of units, as Bluehill writes results."""
    if at + 2 >= len(rows) or rows[at].numbers() or len(rows[at].cells) < 2:
        return []
    values: list[Row] = []
    for row in rows[at + 2 :]:
        if not row.numbers() or row.line != rows[at + 1].line + len(values) + 1:
            break
        values.append(row)
    if not values or len(rows[at + 1].cells) > len(rows[at].cells):
        return []
    keyed = len(rows[at].cells) == 2 and rows[at + 1].cells[0]
    return values if not keyed and is_unit_row(rows[at + 1], rows[at]) else []


def read_entry(cells: list[str], line: int, decimal: Decimal | None) -> Entry | None:
    """Read `key, value, unit`, `key, (unit), value`, `key (unit), value` or `key: value unit`."""
    cells = [cell for cell in cells if cell not in ("", ":", "=")]
    if len(cells) == 1:
        sign = "[:=：]" if re.search("[:=：]", cells[0]) else "  "
        cells = re.split(sign, cells[0].lstrip("#% "), maxsplit=1)
    if len(cells) == 3 and re.fullmatch(r"[(\[].*[)\]]", cells[1]):
        cells = [cells[0], cells[2], cells[1]]
    if len(cells) < 2 or not cells[1].strip():
        return None
    key, text = cells[0].strip("#:=： "), cells[1].strip()
    third = "".join(cells[2:3])
    unit = None if looks_numeric(third) or third.endswith(":") else clean_unit(third)
    if unit is None and (match := _VALUE_WITH_UNIT.fullmatch(text)):
        text, unit = match[1], clean_unit(match[2])
    number = math.nan
    with suppress(ValueError):
        number = parse_number(text, decimal_mark([text]) or decimal)
    if math.isnan(number):
        return Entry(key, " ".join(cells[1:]).strip(), None, None, line)
    if unit is None:
        key, unit = split_heading(key)
    return Entry(key, text, unit, number, line)
