"""Reads spreadsheets (xlsx, xls, xlsb, ods) through calamine."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from rig.errors import InputError, nearest
from rig.formats import limits
from rig.formats.cells import decimal_mark
from rig.formats.datatable import DataTable
from rig.formats.options import TableOptions
from rig.formats.parsing.assemble import assemble
from rig.formats.parsing.layout import Row
from rig.formats.parsing.preamble import read_preamble
from rig.formats.source import refusing_damage
from rig.result import Source

_UNPACKED_BYTES = 512 << 20
_ERROR_CELL = re.compile(rb' r="(\w{2,17})"[^<>]{0,99} t="e"(?>.{0,999}?<v>)(?!#N/A)')


class Workbook:
    def __init__(self, source: Source) -> None:
        from python_calamine import CalamineWorkbook

        self.source, self.path = source, source.path
        with refusing_damage(path := source.path):
            if zipfile.is_zipfile(path):
                _inspect(source)
            # From a file object, calamine goes by the content and not by the name.
            with Path(path).open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The count of cells in each sheet."""
        with refusing_damage(self.path):
            sheets = map(self._book.get_sheet_by_name, self._book.sheet_names)
            return {sheet.name: sheet.height * sheet.width for sheet in sheets}

    def choose(self, sheet: str | None) -> str:
        names = self._book.sheet_names
        if sheet is not None:
            if sheet not in names:
                raise InputError(f"{self.path}: no sheet '{sheet}'. {nearest(sheet, names)}")
            return sheet
        if len(names) == 1:
            return names[0]
        # A cover page or a few notes are no rival to a sheet several times their size.
        filled = [name for name in names if self.sizes[name] > max(self.sizes.values()) / 4]
        if not filled:
            raise InputError(f"{self.path}: every sheet is empty.")
        if len(filled) > 1:
            raise InputError(
                f"{self.path}: several sheets hold data: {', '.join(filled)}. Choose with --sheet."
            )
        return filled[0]

    def rows(self, name: str, options: TableOptions) -> list[Row]:
        with refusing_damage(self.path):
            sheet = self._book.get_sheet_by_name(name)
            limits.check_table(sheet.height, sheet.height * sheet.width, self.path)
            grid = sheet.to_python()
        return list(_rows(grid, (sheet.start or (0, 0))[0] + 1, options))

    def chosen_rows(self, options: TableOptions) -> list[Row]:
        name = self.choose(options.get("sheet"))
        self.source.notes.append(f"spreadsheet, sheet '{name}'")
        return self.rows(name, options)


def _rows(grid: list[list[Any]], first_line: int, options: TableOptions) -> Iterator[Row]:
    # True numbers are written the way that any numbers typed as text are.
    typed = decimal_mark(cell for row in grid[:300] for cell in row if isinstance(cell, str))
    mark = "," if (options.get("decimal") or typed) == "comma" else "."
    timed = {i for row in grid[:300] for i, value in enumerate(row) if isinstance(value, datetime)}
    for line, values in enumerate(grid, start=first_line):
        cells = [_text(value, mark) for value in values]
        for column in timed:  # calamine gives a stamp at midnight as a date
            cells[column] += " 00:00:00" * (type(values[column]) is date)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)


def _inspect(source: Source) -> None:
    """Calamine sets memory aside for the rectangle around a sheet's cells, and hides errors."""
    errors: list[str] = []
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, _UNPACKED_BYTES, "bytes when unpacked", source.path)
        for name in archive.namelist():
            if re.search(r"worksheets/[^/]+\.xml$", name):
                with archive.open(name) as sheet:
                    errors += _inspect_sheet(sheet, source.path)
    if errors:
        source.warnings.append(
            f"errors such as #DIV/0! are read as empty cells. The first is at {errors[0]}."
        )


def _inspect_sheet(sheet: IO[bytes], path: str) -> list[str]:
    """Checks its extent, and returns the first cell with an error other than #N/A, if any."""
    rows = columns = 0
    errors: list[str] = []
    tail = b""
    while chunk := sheet.read(1 << 20):
        text, tail = tail + chunk, chunk[-256:]
        # A cell that closes itself has a style and no value.
        places = re.findall(rb"""\br=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]{0,200}>""", text)
        for letters in {letters for letters, _ in places}:
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))))
        rows = max([rows, *(int(number) for _, number in places)])
        limits.check_table(rows, rows * columns, path)
        if not errors and b' t="e"' in text and (error := _ERROR_CELL.search(text)):
            errors.append(error[1].decode())
    return errors


def _text(value: Any, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).strip()


def specimen_sheets(book: Workbook, source: Source, options: TableOptions) -> DataTable | None:
    """Read a sheet for each specimen, as Zwick's testXpert writes them. Else None.

    They are the sheets that a sheet of results lists by name, with each specimen's size.
    """
    if len(book.sizes) < 2:
        return None
    chosen = [book.choose(options["sheet"])] if options.get("sheet") else list(book.sizes)
    results, names = _results(book, chosen, options)
    if not names:
        return None
    cells = sum(book.sizes[name] for name in names)
    limits.check_limit(cells, limits.TABLE_CELLS, "cells in a table", source.path)
    source.notes.append(f"spreadsheet, sheet{'s' * (len(names) > 1)} {str(names)[1:-1]}")
    tables = {}
    for name in names:
        tables[name] = assemble(book.rows(name, options), source, options)
        entries, _ = read_preamble(results, options.get("decimal"), name)
        tables[name].entries += entries
    return replace(tables[names[0]], stacked=tables)


def _results(
    book: Workbook, chosen: list[str], options: TableOptions
) -> tuple[list[Row], list[str]]:
    """The first sheet whose rows start with names of other sheets, and those names."""
    for sheet, size in book.sizes.items():
        rows = book.rows(sheet, options) if size < 100 * (len(book.sizes) + 10) else []
        listed = {row.cells[0] for row in rows if row.numbers()} - {sheet}
        if names := [name for name in chosen if name in listed]:
            return rows, names
    return [], []
