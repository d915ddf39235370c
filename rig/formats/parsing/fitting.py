"""Holds the header that was found against the rows around it: mends, warns or refuses."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rig.errors import InputError
from rig.formats.cells import STAMP, looks_numeric
from rig.formats.headings import is_unit, plain_name, split_heading
from rig.formats.options import TableOptions
from rig.formats.parsing.delimited import Dialect, wrong_width
from rig.formats.parsing.layout import Row, TableLayout, find_layout, is_unit_row
from rig.result import Source

_NEARLY_A_NUMBER = re.compile(r"[<>≤≥~≈=+ ]*\d[\d.,．]*\s*[+*?]?|#[A-Z/0]+[!?]")


def lay_out(
    rows: list[Row],
    source: Source,
    options: TableOptions,
    dialect: Dialect | None,
    heading: Sequence[str] = (),
) -> TableLayout:
    layout = find_layout(rows, source.path, options.get("header"), heading)
    layout = _fit_header(layout, rows, source, bool(dialect and dialect.delimiter == " "))
    if not options.get("header"):
        _refuse_data_as_header(layout, source.path)
        _warn_of_numbers_above(layout, source)
    return replace(layout, worksheet=bool(heading))


def _fit_header(layout: TableLayout, rows: list[Row], source: Source, spaced: bool) -> TableLayout:
    """Where there are more names than columns, no name may stand above its own column."""
    header, body = layout.header, rows[layout.first :][:500]
    if not (header and body and layout.numeric):
        return layout
    spare, lead = len(header.cells) - max(len(row.cells) for row in body), header.cells[0]
    labelled = plain_name(lead) in ("headers", "columns", "fields")  # `;Headers,time,Ax`
    dated = spaced and " " in body[0].cells[0] and STAMP.fullmatch(body[0].cells[0])
    if spare == 1 and (labelled or dated):
        return replace(layout, header=Row(header.line, header.cells[1:]))
    if spare < 1:
        return layout
    if not spaced:
        return _without_spare_names(layout, header, body, source)
    source.warnings.append(
        f"line {header.line} has more words than there are columns, so it is not used as names."
    )
    return layout.headless(rows, layout.first)


def _without_spare_names(
    layout: TableLayout, header: Row, body: list[Row], source: Source
) -> TableLayout:
    """A header may be lined up with extra tabs, or have a separator inside a name."""
    parts = max(row.parts for row in body)
    if not 0 < parts < len(header.cells):  # the last columns are just empty
        return layout
    about = f"line {header.line} has {len(header.cells)} cells and the rows below have {parts}"
    if header.filled() == layout.width == len(layout.numeric):
        source.warnings.append(f"{about}, so its empty cells are ignored.")
        names, units = (
            row and Row(row.line, list(filter(None, row.cells))) for row in (header, layout.units)
        )
        if not units or len(units.cells) == layout.width:
            return replace(layout, header=names, units=units)
        raise wrong_width(source.path, header, parts)
    if is_unit(split_heading(header.cells[-1])[1]):  # unlike a column for remarks
        source.warnings.append(f"{about}, so a name may stand above the wrong column.")
    return layout


def _refuse_data_as_header(layout: TableLayout, path: str) -> None:
    """A first life of `>1000` would otherwise become the column's name, and be lost."""
    if header := layout.header:
        names = [header.cell(column) for column in layout.numeric]
        if names and all(map(_NEARLY_A_NUMBER.fullmatch, names)) and not header.numbers():
            raise InputError(
                f"{path}, line {header.line}: '{names[0]:.60}' is not a number. If this line holds "
                f"the names, give --header {header.line}."
            )


def _warn_of_numbers_above(layout: TableLayout, source: Source) -> None:
    above = [row for row in layout.above if not layout.header or row.line < layout.header.line]
    unlabelled = layout.header and layout.numeric[:1] == [0]  # unlike each specimen's results
    numbers = [
        i
        for i, row in enumerate(above)
        if len(row.cells) == layout.width
        and row.numbers() > layout.width / 2
        and (looks_numeric(row.cells[0]) or not unlabelled)
    ]
    results = (
        numbers and numbers[0] > 1 and is_unit_row(above[numbers[0] - 1], above[numbers[0] - 2])
    )
    if numbers and (len(numbers) > 30 or not results):
        source.warnings.append(
            f"{len(numbers)} row(s) of numbers from line {above[numbers[0]].line} stand above the "
            "table and are left out. If they are the data, give --header."
        )
