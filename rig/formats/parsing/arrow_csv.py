"""Reads the ordinary lines of a chunk of text with pyarrow's CSV reader, and lists the others.

Arrays pass to and from pyarrow as buffers, because its own conversions import pandas, which is
slow, wherever that is installed.
"""

import re
from contextlib import suppress
from csv import field_size_limit
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from pyarrow import compute, csv

from rig.formats.parsing.clock import LONGEST_STAMP, Stamps

Indices = NDArray[np.intp]
Columns = dict[int, NDArray[Any]]  # by their place in the file: numbers, or stamps as bytes

_LF, _CR, _SPACE = b"\n\r "
_MOST_WIDTHS = 8  # of the lines in a chunk, since each width costs a pass
_NANS = map("".join, product("nN", "aA", "nN"))
_MISSING = ["NA", "N/A", "n/a", *_NANS, *("-" * count for count in range(9))]
_MOST_PADDING = 15  # spaces before such a word
_PADDED_MISSING = [" " * count + word for count in range(_MOST_PADDING + 1) for word in _MISSING]
_SPACED_STAMP = r"(^|[ \t])(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AaPp][Mm]\b)?)"


class ParsedLines(NamedTuple):
    """What was read from one chunk. Its lines are counted from 0."""

    columns: Columns
    row_lines: Indices  # the line that each row of the columns came from
    unusual: Indices  # the lines that are left to the caller, and then the count of all lines
    starts: Indices  # each line's offset in the chunk, and then the end of the last line


def parse_lines(chunk: bytes, delimiter: str, kinds: list[str]) -> ParsedLines:
    """Parse each line that holds a number and nothing unusual, and that ends in a line feed.

    A column's kind is "text", "stamp", its decimal mark, or "" while it shows no mark.
    """
    starts = _line_starts(chunk)
    text, lines = chunk[: starts[-1]], np.arange(len(starts) - 1)
    codes = np.frombuffer(text, np.uint8)
    first, crlf = codes[starts[:-1]], codes[(starts[1:] - 2).clip(0)] == _CR
    done = (first == _LF) | ((first == _CR) & crlf & (np.diff(starts) <= 3))  # the blank lines
    if stray_cr := np.count_nonzero(codes == _CR) > np.count_nonzero(crlf):
        # Some loggers end a line with LF CR, or with CR CR LF.
        stray = rb"\r(?:(?<![^\n]\r)\r*|(?!\n)[\r ]*(?=[\n\x%02x]))" % ord(delimiter)
        text = re.sub(stray, b"", text)
    if delimiter == " ":
        text = _single_spaced(_stamps_quoted(text) if "stamp" in kinds else text)
    try:
        # pyarrow reads these in another way than the tolerant parser does.
        if b"\0" in text or (b'"' in text and (stray_cr or delimiter == " " or b' "' in text)):
            raise pa.ArrowInvalid
        columns, row_lines = _read(text, lines, delimiter, kinds)
    except pa.ArrowInvalid:
        columns, row_lines = _read_matching(text, delimiter, kinds)
    done[row_lines] = np.diff(starts)[row_lines] <= field_size_limit()  # no cell is too long
    return ParsedLines(columns, row_lines, np.append(lines[~done], len(lines)), starts)


def _read_matching(text: bytes, delimiter: str, kinds: list[str]) -> tuple[Columns, Indices]:
    """Read the lines that fit a pattern. pyarrow needs those of each width on their own."""
    mark = delimiter.encode()
    text = text.replace(mark + b' "', mark + b'"') if b'"' in text else text
    starts, codes, parts = _line_starts(text), np.frombuffer(text, np.uint8), []
    with suppress(pa.ArrowInvalid):  # thousands of columns make too large a pattern
        matches = compute.match_substring_regex(_as_array(text, starts), _pattern(delimiter, kinds))
        widths = np.diff(np.flatnonzero(codes == ord(mark)).searchsorted(starts))
        ordinary = _bits(matches.buffers()[1], len(matches))
        found, counts = np.unique(widths[ordinary], return_counts=True)
        for width in found[counts.argsort()[-_MOST_WIDTHS:]]:
            chosen = ordinary & (widths == width)
            own = codes[np.repeat(chosen, np.diff(starts))].tobytes()
            with suppress(pa.ArrowInvalid):
                parts.append(_read(own, np.flatnonzero(chosen), delimiter, kinds))
    if len(parts) < 2:
        return parts[0] if parts else ({}, np.empty(0, np.intp))
    lines = np.concatenate([own for _, own in parts])
    order = lines.argsort(kind="stable")
    return {i: np.concatenate([c[i] for c, _ in parts])[order] for i in parts[0][0]}, lines[order]


def _pattern(delimiter: str, kinds: list[str]) -> str:
    """A regular expression for an ordinary line. Between spaces, no cell may be empty or absent."""
    sign, spaced = rf"\x{ord(delimiter):02x}", delimiter == " "
    pad, words = "" if spaced else " *", "|".join(filter(None, _MISSING))
    missing = words if spaced else f" {{0,{_MOST_PADDING}}}(?:{words}|)"

    def number(mark: str) -> str:
        digits = rf"\d+\{mark}\d*|\{mark}\d+|\d+" if mark else r"\d+"
        return rf"{pad}[-+]?(?:{digits})(?:[eE][-+]?\d+)?{pad}|{missing}"

    def cell(kind: str) -> str:
        if kind in ("text", "stamp"):
            return rf'"[^"\r\n\0]*"{pad}|{pad}(?:[^" {sign}\r\n\0][^{sign}\r\n\0]*)?'
        # Between commas, only a quoted cell can hold a decimal comma.
        return f'"(?:{number(kind)})"{pad}|{number("" if kind == delimiter else kind)}'

    between = sign if spaced else rf"(?:{sign}|\r?\n?$)"
    return "^" + between.join(f"(?:{cell(kind)})" for kind in kinds) + rf"[ {sign}]*\r?\n?$"


def _read(text: bytes, lines: Indices, delimiter: str, kinds: list[str]) -> tuple[Columns, Indices]:
    """The rows of these lines that hold a number, and their lines.

    Raises ArrowInvalid if the lines differ in width, or if a cell of numbers holds something else.
    """
    width = text.count(delimiter.encode(), 0, text.find(b"\n")) + 1
    # Separators in a quoted cell of the first line could stand for a vast count of empty cells.
    if not 0 < width * len(lines) <= 2 * len(text) or (delimiter == " " and width < len(kinds)):
        raise pa.ArrowInvalid
    kinds = kinds + ["spare"] * (width - len(kinds))
    columns: Columns = {}
    has_number, bad = np.zeros((2, len(lines)), bool)
    for index, cells in _read_cells(text, delimiter, kinds).items():
        if len(cells) != len(lines) + 1:  # from a CR on its own, or an open quotation mark
            raise pa.ArrowInvalid
        cells = cells[:-1]
        if kinds[index] == "spare":
            bad |= _as_stamps(cells) != b""
        elif kinds[index] == "stamp":
            columns[index] = _as_stamps(cells)
            bad |= np.strings.isalpha(columns[index].astype("S1"))  # such as a footer's "Mean"
        else:
            values = np.frombuffer(cells.buffers()[1], float, len(lines))
            filled = _bits(cells.buffers()[0], len(lines)) if cells.null_count else np.True_
            columns[index] = np.where(filled, values, np.nan) if cells.null_count else values
            has_number |= filled
            bad |= filled & ~np.isfinite(values)
    if (good := has_number & ~bad).all():
        return columns, lines
    return {index: values[good] for index, values in columns.items()}, lines[good]


def _read_cells(text: bytes, delimiter: str, kinds: list[str]) -> dict[int, Any]:
    """pyarrow's array for each column but those of text, with one empty row at its end."""
    # In memory of pyarrow's own, which its threads can free while Python is shutting down.
    copy = pa.BufferOutputStream()
    copy.write(text)
    copy.write(b"\n")  # a quotation that the last line leaves open takes this row in
    source, found = copy.getvalue(), dict[int, Any]()
    reading = csv.ReadOptions(
        use_threads=False, block_size=len(text) + 2, autogenerate_column_names=True
    )
    parsing = csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    strings = {i: pa.string() for i, kind in enumerate(kinds) if kind in ("stamp", "spare")}
    for mark in {".", ",", ""}.intersection(kinds):  # one pass can take only one decimal mark
        types = {i: pa.float64() for i, kind in enumerate(kinds) if kind == mark} | strings
        converting = csv.ConvertOptions(
            check_utf8=False,
            column_types={f"f{index}": kind for index, kind in types.items()},
            null_values=_PADDED_MISSING if delimiter != " " and b" " in text else _MISSING,
            decimal_point=mark or "\n",  # no cell holds one, so that only whole numbers pass
            include_columns=[f"f{index}" for index in types],
            include_missing_columns=True,
        )
        table = csv.read_csv(source, reading, parsing, converting)
        found |= zip(types, (column.chunk(0) for column in table.columns), strict=True)
    return found


def _stamps_quoted(text: bytes) -> bytes:
    """Put each date with its time in quotation marks, so that they stay one cell."""
    lines = _as_array(text, _line_starts(text))
    quoted = compute.replace_substring_regex(lines, _SPACED_STAMP, r'\1"\2"')
    return bytes(quoted.buffers()[2])


def _single_spaced(text: bytes) -> bytes:
    """Leave one space between cells, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + text.replace(b"\t", b" "), np.uint8)
    this, following = codes[:-1], codes[1:]
    spare = (this == _SPACE) & ((following == _SPACE) | (following == _CR) | (following == _LF))
    codes = codes[np.append(~spare, True)] if spare.any() else codes
    leading = (codes[:-1] == _LF) & (codes[1:] == _SPACE)
    return (codes[1:][~leading] if leading.any() else codes[1:]).tobytes()


def _line_starts(text: bytes) -> Indices:
    return np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == _LF) + 1)


def _as_array(text: bytes, starts: Indices) -> Any:
    buffers = [None, pa.py_buffer(starts.astype(np.int32)), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.binary(), len(starts) - 1, buffers)


def _as_stamps(cells: Any) -> Stamps:
    _, ends, text = compute.ascii_ltrim(cells, " ").buffers()
    offsets = np.frombuffer(ends, np.int32, len(cells) + 1)
    sizes = np.diff(offsets)
    width = int(sizes.max().clip(1, LONGEST_STAMP))
    stamps = sliding_window_view(np.frombuffer(bytes(text) + bytes(width), np.uint8), width)
    stamps = stamps[offsets[:-1]]
    if sizes.min() < width:
        stamps[np.arange(width) >= sizes[:, None]] = 0
    return stamps.view(f"S{width}").ravel()


def _bits(buffer: Any, count: int) -> NDArray[np.bool_]:
    return np.unpackbits(np.frombuffer(buffer, np.uint8), count=count, bitorder="little").view(bool)
