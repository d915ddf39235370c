"""Reads any small or medium table: curves, lives, profiles, worksheets, bills of materials."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

from rig.formats import limits
from rig.formats.datatable import DataTable
from rig.formats.options import TableOptions
from rig.formats.parsing.assemble import assemble
from rig.formats.parsing.delimited import Dialect, find_dialect, read_rows
from rig.formats.parsing.layout import Row
from rig.formats.parsing.sheets import Workbook, specimen_sheets
from rig.formats.recordings import open_recording
from rig.formats.source import detect_format, file_source
from rig.formats.tabular import recording_table


def read_table(
    path: str | os.PathLike[str],
    *,
    heading: Sequence[str] = (),
    specimens: bool = False,
    **options: Unpack[TableOptions],
) -> DataTable:
    """The table in delimited text or a spreadsheet, or a recording's channels as columns.

    For a worksheet of text, `heading` gives the names by which its header row is known.
    With `specimens`, tables below one another or on a sheet each come as `stacked`.
    """
    path = os.fspath(path)
    kind = detect_format(path)
    if kind == "sheet":
        book = Workbook(source := file_source(path))
        if specimens and (table := specimen_sheets(book, source, options)):
            return table
        rows = book.chosen_rows(options)
        return assemble(rows, source, options, None, heading, specimens)
    if kind != "text":
        with open_recording(path, **options) as recording:
            return recording_table(recording)
    limits.check_limit(Path(path).stat().st_size, limits.TABLE_BYTES, "bytes in a table", path)
    source = file_source(path)
    dialect = find_dialect(source, options)
    _check_size(path, dialect)
    rows = _collect(read_rows(path, dialect), path)
    return assemble(rows, source, options, dialect, heading, specimens)


def _collect(rows: Iterable[Row], path: str) -> list[Row]:
    kept, widest = [], 0
    for row in rows:
        kept.append(row)
        widest = max(widest, len(row.cells))
        limits.check_table(len(kept), widest * len(kept), path)
    return kept


def _check_size(path: str, dialect: Dialect) -> None:
    """Refuse too large a table by counting bytes, which is far quicker than parsing."""
    rows = cells = 0
    with Path(path).open("rb") as file:
        while chunk := file.read(1 << 20):
            rows += chunk.count(b"\n")
            cells += chunk.count(dialect.delimiter.encode()) * (dialect.delimiter != " ")
            limits.check_table(rows, rows + cells, path)
