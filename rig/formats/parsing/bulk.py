"""Parses the body of a large text file in chunks.

pyarrow's CSV reader takes the ordinary lines. Any other goes to the tolerant parser that reads
small tables, so that a file gives the same numbers and the same errors whatever its size.
"""

import codecs
import re
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from itertools import islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rig.formats import limits
from rig.formats.cells import (
    MISSING,
    CellError,
    Decimal,
    decimal_mark,
    looks_numeric,
    parse_cells,
    split_cell,
)
from rig.formats.parsing.body import RowBlock
from rig.formats.parsing.clock import StampParser, as_bytes
from rig.formats.parsing.delimited import Dialect, split_rows, wrong_width
from rig.formats.parsing.layout import Row, TableLayout
from rig.progress import report_progress
from rig.recording import Samples
from rig.result import Source

if TYPE_CHECKING:
    from rig.formats.parsing.arrow_csv import Columns, Indices, ParsedLines

CHUNK_BYTES = 1 << 20
ARROW_FROM_BYTES = 300_000  # below this, loading pyarrow takes longer than parsing

_MOST_CELLS = 1 << 21  # more than a chunk can hold, unless its rows stop short
_THREADS = 2  # which parse ahead of the one that stores the samples

_Parsed = Generator[RowBlock | Row, None, int]  # returns the number of the next line


@dataclass
class ColumnFormat:
    """A column to parse."""

    index: int
    name: str
    decimal: Decimal | None
    clock: StampParser | None = None
    numeric: bool | None = True  # None while all its cells are empty; False if they hold notes
    cell_unit: str | None = None
    took_point: bool = False  # as in `1.234`, which proves nothing; but there is no way back

    @property
    def mark(self) -> str:
        """The decimal mark, once it is settled."""
        return (
            "," if self.decimal == "comma" else "." * (self.decimal == "point" or self.took_point)
        )


@dataclass
class BulkParser:
    source: Source
    dialect: Dialect
    fields: list[ColumnFormat]
    width: int
    fits: Callable[[Row], bool]
    layout: TableLayout | None = None

    def parse(self, line: int) -> Iterator[RowBlock | Row]:
        """Blocks of numbers from this line on, and between them each row that is not data."""
        chunks = _chunks(self.source.path, self.dialect.encoding, line)
        if not self._can_use_arrow():
            for chunk in chunks:
                self._check(chunk, line)
                line = yield from self._tolerant(chunk, line)
            return
        with ThreadPoolExecutor(_THREADS) as pool:
            pieces = (piece for chunk in chunks for piece in _pieces(chunk, self.width))
            started = ((piece, pool.submit(self._read, piece)) for piece in pieces)
            ahead = deque(islice(started, 2 * _THREADS))
            while ahead:
                chunk, reading = ahead.popleft()
                ahead.extend(islice(started, 1))
                self._check(chunk, line)
                line = yield from self._blocks(chunk, line, *reading.result())

    def _can_use_arrow(self) -> bool:
        worded = any(field.cell_unit for field in self.fields)
        if worded or Path(self.source.path).stat().st_size <= ARROW_FROM_BYTES:
            return False
        try:
            import_module("rig.formats.parsing.arrow_csv")
        except ImportError as error:
            self.source.notes.append(f"read slowly, because pyarrow did not load: {error!s:.200}")
            return False
        return True

    def _check(self, chunk: bytes, line: int) -> None:
        # Only a chunk's first and last lines can be too long.
        longest = max(chunk.find(b"\n"), len(chunk) - chunk.rfind(b"\n", 0, -1) - 2)
        limits.check_line(longest, f"{self.source.path}, from line {line}")
        # Short rows under a wide header could fill the disk with empty cells.
        limits.check_declared(8 * line * len(self.fields), self.source.path)

    def _kinds(self) -> list[str]:
        kinds = ["text"] * self.width
        for field in self.fields:
            if field.numeric is not False:
                kinds[field.index] = "stamp" if field.clock else field.mark
        return kinds

    def _read(self, chunk: bytes) -> tuple[list[str], "ParsedLines"]:
        from rig.formats.parsing.arrow_csv import parse_lines

        kinds = self._kinds()
        return kinds, parse_lines(chunk, self.dialect.delimiter, kinds)

    def _blocks(self, chunk: bytes, line: int, kinds: list[str], parsed: "ParsedLines") -> _Parsed:
        """The runs of lines that pyarrow read, in turn with what it left to the tolerant parser."""
        at = stretch = 0
        while at < len(chunk):
            if kinds != self._kinds():  # a column has shown its decimal mark, or that it is text
                kinds, parsed = self._read(chunk)
            first = int(parsed.starts.searchsorted(at))
            stop = int(parsed.unusual[parsed.unusual.searchsorted(first)])
            rows = slice(*parsed.row_lines.searchsorted([first, stop]))
            if len(lines := parsed.row_lines[rows] + (line - first)):
                columns = {index: cells[rows] for index, cells in parsed.columns.items()}
                values = {f.index: self._values(f, columns, lines) for f in self.fields}
                yield RowBlock(values, int(lines[-1]))
            at, line = int(parsed.starts[stop]), line + stop - first
            if at < len(chunk):
                # Where unusual lines keep coming, take ever more of them at once.
                stretch = min(2 * stretch + 64, 1 << 16) if len(lines) < 100 else 0
                end = chunk.find(b"\n", at + stretch) + 1 or len(chunk)
                line = yield from self._tolerant(chunk[at:end], line)
                at = end
        return line

    def _values(self, field: ColumnFormat, columns: "Columns", lines: "Indices") -> Samples:
        if field.numeric is False:
            return np.empty(0)
        cells = columns[field.index]
        if field.numeric is None and (field.clock or not np.isnan(cells).all()):
            field.numeric = True
        try:
            return field.clock.seconds(cells) if field.clock else cells
        except CellError as error:
            raise error.at(self.source.path, lines[error.row], field.name) from None

    def _tolerant(self, chunk: bytes, line: int) -> _Parsed:
        if self.dialect.cut and not chunk.endswith(b"\n"):
            return line
        encoding = "utf-8" if self.dialect.encoding.startswith("utf") else self.dialect.encoding
        lines = re.split(r"\r*\n|\r+", chunk.decode(encoding, "replace"))
        data: list[Row] = []
        for row in split_rows(lines, self.dialect.delimiter, self.source.path, line):
            if self.fits(row):
                data.append(row)
                continue
            if data:
                yield self.block(data)
            data = []
            yield row
        if data:
            yield self.block(data)
        return line + len(lines) - 1

    def block(self, rows: list[Row]) -> RowBlock:
        for row in rows:
            if len(row.cells) > self.width:
                raise wrong_width(self.source.path, row, self.width)
        if self.layout:
            self.dialect.refuse_short_rows(rows, self.layout, self.source.path)
        return RowBlock({f.index: self._column(f, rows) for f in self.fields}, rows[-1].line)

    def _column(self, field: ColumnFormat, rows: list[Row]) -> Samples:
        texts = [row.cell(field.index) for row in rows]
        if field.numeric is None and (first := next((t for t in texts if t not in MISSING), "")):
            field.numeric = looks_numeric(first)
        if field.numeric is False:
            return np.empty(0)
        if not field.mark:
            bare = (split_cell(text)[0] for text in texts) if field.cell_unit else texts
            field.decimal = decimal_mark(bare) or field.decimal
            field.took_point = field.decimal is None and any("." in text for text in texts)
        try:
            if field.clock:
                return field.clock.seconds(as_bytes(texts))
            return parse_cells(texts, field.decimal, field.cell_unit)
        except CellError as error:
            raise error.at(self.source.path, rows[error.row].line, field.name) from None


def _chunks(path: str, encoding: str, first_line: int) -> Iterator[bytes]:
    """Whole lines from `first_line` on, in an encoding that keeps ASCII.

    A line that is too long comes in part, and last.
    """
    wide = encoding.startswith(("utf-16", "utf-32"))
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    label, size = f"Reading {Path(path).name}", Path(path).stat().st_size
    skip, rest = first_line - 1, b""
    with Path(path).open("rb") as file:
        while len(rest) <= limits.LINE_CHARACTERS + 1:
            start, more = file.tell(), 0
            if not (wide or rest):  # to stop at a line's end spares the copies below
                file.seek(start + CHUNK_BYTES)
                more = len(file.readline(limits.LINE_CHARACTERS))
                file.seek(start)
            if not (data := file.read(CHUNK_BYTES + more)):
                break
            chunk = rest + (decoder.decode(data).encode() if wide else data)
            if not start:
                chunk = chunk.removeprefix(codecs.BOM_UTF8)
            if chunk.find(b"\n", len(rest) + 1) < 0:
                chunk = _line_feeds(chunk)
            end = chunk.rfind(b"\n") + 1
            chunk, rest = chunk[:end], chunk[end:]
            if skip:
                *skipped, chunk = _line_feeds(chunk).split(b"\n", skip)
                skip -= len(skipped)
            if chunk:
                yield chunk
            report_progress(label, file.tell(), size)
    if rest and not skip:
        yield rest


def _pieces(chunk: bytes, width: int) -> list[bytes]:
    """The chunk, split between lines if its short rows would make too many empty cells."""
    feeds, most = np.frombuffer(chunk, np.uint8) == ord("\n"), _MOST_CELLS // width
    if np.count_nonzero(feeds) <= most:
        return [chunk]
    ends = np.flatnonzero(feeds)[most - 1 : -1 : most] + 1
    return [chunk[start:end] for start, end in pairwise([0, *ends, None])]


def _line_feeds(chunk: bytes) -> bytes:
    """Ends each line as Python's text files do, by whose count the header was found."""
    return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
