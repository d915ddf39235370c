"""Builds a DataTable from rows of cells, whether they came from text or from a spreadsheet."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from rig.errors import InputError
from rig.formats.cells import Decimal, decimal_mark, split_cell, unit_in_cells
from rig.formats.datatable import Column, DataTable
from rig.formats.headings import clean_unit, is_unit, split_heading, unique_names
from rig.formats.options import TableOptions
from rig.formats.parsing.body import CUT_SHORT, sift
from rig.formats.parsing.delimited import Dialect, wrong_width
from rig.formats.parsing.fitting import lay_out
from rig.formats.parsing.layout import Row, TableLayout
from rig.formats.parsing.preamble import read_preamble
from rig.formats.source import SIMULATED_MARK, marks_simulated
from rig.result import Source


def assemble(
    rows: list[Row],
    source: Source,
    options: TableOptions,
    dialect: Dialect | None = None,
    heading: Sequence[str] = (),
    specimens: bool = False,
) -> DataTable:
    """The table in all the rows of a file. A spreadsheet has no dialect."""
    if dialect and dialect.cut:
        rows = rows[:-1]
        source.warnings.append(CUT_SHORT)
    layout = lay_out(rows, source, options, dialect, heading)
    chosen = bool(options.get("header"))

    def table(own: TableLayout, stop: int) -> DataTable:
        body = sift(rows[own.first : stop], own, source, chosen=chosen)
        return build_table(own, [r for r in body if isinstance(r, Row)], source, options, dialect)

    starts = _specimen_starts(rows, layout) if specimens and not chosen else {}
    if len(starts) < 2:
        return table(layout, len(rows))
    stacked, common = {}, tuple(rows[: min(starts)])
    for (start, stop), at in zip(pairwise([*starts, len(rows)]), starts.values(), strict=True):
        own = replace(layout.headed(rows, at), above=(*common, *rows[start:at]))
        stacked[rows[start].cells[0]] = table(own, stop)
    return replace(next(iter(stacked.values())), stacked=stacked)


def _specimen_starts(rows: list[Row], layout: TableLayout) -> dict[int, int]:
    """Find the name row and the header row of each specimen, where one lies below another.

    Bluehill starts the header with a number. Trapezium has a name on the line above.
    """
    headers = [at for at, row in enumerate(rows) if layout.repeats_header(row)]
    if all(rows[at].cells[0].isdecimal() for at in headers):
        starts = {at: at for at in headers}
    else:
        starts = {at - 1: at for at in headers if at and rows[at - 1].filled() == 1}
    labels = {rows[at].cells[0] for at in starts} - {""}
    return starts if len(labels) == len(headers) else {}


def build_table(
    layout: TableLayout,
    body: list[Row],
    source: Source,
    options: TableOptions,
    dialect: Dialect | None,
) -> DataTable:
    if not body:
        raise InputError(f"{source.path}: no rows of data below the header.")
    width = _width(layout, body, source.path, shifts=bool(dialect))
    if dialect:
        dialect.refuse_short_rows(body, layout, source.path)
    lines = [row.line for row in body]
    cells = [[_unguarded(row.cell(index)) for row in body] for index in range(width)]
    inline = [None if layout.worksheet else unit_in_cells(texts) for texts in cells]
    bare = [
        [split_cell(t)[0] for t in own] if u else own for own, u in zip(cells, inline, strict=True)
    ]
    marks = [options.get("decimal") or decimal_mark(t[:300]) or decimal_mark(t[300:]) for t in bare]
    shared = _shared_mark(marks, dialect)
    columns = [
        Column(name, unit, heading, index, cells[index], source.path, lines, marks[index] or shared)
        for index, (name, unit, heading) in enumerate(_headings(layout, width))
        if any(cells[index]) or (heading and not heading.isdecimal())
    ]
    for column in columns:
        if unit := inline[column.index]:
            column.unit = column.cell_unit = column.unit if is_unit(column.unit) else unit
    if len(columns) > 1 and columns[-1].heading == SIMULATED_MARK:
        source.simulated = True
        columns.pop()
    source.simulated |= any(
        marks_simulated(row.text()) for row in (*layout.above, layout.header) if row
    )
    source.notes.append(_describe(layout, body, "comma" in marks))
    decimal = None if shared == "unsure" else shared
    entries, titles = read_preamble(layout.above, decimal, _specimen(layout))
    return DataTable(
        _told_apart(columns, layout), lines, source, entries, titles, bool(layout.header)
    )


def _specimen(layout: TableLayout) -> str:
    """Bluehill starts the header with the specimen's number. Trapezium has its name above."""
    lead = layout.header.cell(0) if layout.header else ""
    labelled = layout.above and len(layout.above[-1].cells) == 1 and not lead.isdecimal()
    return layout.above[-1].cells[0] if labelled else lead


def _shared_mark(marks: list[Decimal | None], dialect: Dialect | None) -> Decimal | None:
    """The mark for columns that prove none. Between semicolons, 1.250 may well be thousands."""
    proven = set(filter(None, marks))
    if len(proven) == 1:
        return proven.pop()
    return "unsure" if proven or (dialect and dialect.delimiter == ";") else None


def _unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running the text as a formula."""
    return re.sub(r"^'(?=[-=+@])", "", text) if text[:1] == "'" else text


def _describe(layout: TableLayout, body: list[Row], comma: bool) -> str:
    parts = [f"names on line {layout.header.line}" if layout.header else "no header"]
    parts += [f"units on line {layout.units.line}"] if layout.units else []
    return ", ".join([*parts, f"data from line {body[0].line}", *["decimal comma"] * comma])


def _width(layout: TableLayout, body: list[Row], path: str, shifts: bool) -> int:
    """Count the columns. In text an extra separator `shifts` a row; in a sheet it is a note."""
    widest = max(body, key=lambda row: len(row.cells))
    if not layout.header:
        return len(widest.cells)
    named = max(len(layout.header.cells), len(layout.units.cells) if layout.units else 0)
    if shifts and len(widest.cells) > named:
        raise wrong_width(path, widest, named)
    return max(named, len(widest.cells))


def _headings(layout: TableLayout, width: int) -> list[tuple[str, str | None, str]]:
    """The name, unit and heading of each column."""
    found = []
    for index in range(width):
        heading = _unguarded(layout.header.cell(index)) if layout.header else ""
        if not index and heading[:1] in ("#", "%") and heading[1:].strip():
            heading = heading[1:].strip()
        stated = clean_unit(layout.units.cell(index).lstrip("# ")) if layout.units else None
        name, unit = split_heading(heading)
        if stated and unit != stated:  # then its brackets hold something else
            name, unit = " ".join(heading.split()), stated
        found.append((name or f"column {index + 1}", unit, heading))
    return found


def _told_apart(columns: list[Column], layout: TableLayout) -> list[Column]:
    """A name that repeats takes the label that stands above it, such as its specimen's."""
    names = [column.name for column in columns]
    fuller = [column.heading or column.name for column in columns]
    labels = layout.above[-1] if layout.above and fuller[:1] and fuller[0] in fuller[1:] else None
    if labels and labels.filled() > 1:
        label = ""
        for at, column in enumerate(columns):
            label = labels.cell(column.index) or label
            fuller[at] = f"{label}/{column.name}" if label else column.name
    return [replace(c, name=n) for c, n in zip(columns, unique_names(names, fuller), strict=True)]
