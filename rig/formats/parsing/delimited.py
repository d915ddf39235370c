"""Delimited text: its encoding, its separator, and its lines as rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from rig.config.encoding import detect_encoding, doubt
from rig.errors import InputError
from rig.formats import limits
from rig.formats.cells import looks_numeric
from rig.formats.options import TableOptions
from rig.formats.parsing.layout import Row, TableLayout
from rig.result import Source

HEAD_BYTES = 4 << 20

_NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_ONE_COLUMN = "\x1f"  # a separator that no text holds
_END = "\x1e"  # put after the last line, where a quotation that is left open takes it in
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"\s*[-+]?\d+(,\d+)*([eE][-+]?\d+)?\s*")
# Between spaces, a cell is a quotation, a date with its time, or a word with its bracketed unit.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AP]M)?|[(\[][^()\[\]]*[)\]](?!\S)'
    r"|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?)"
)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    delimiter: str
    cut: bool = False  # the file stops in the middle of a row, as when its writer died

    def refuse_short_rows(self, rows: list[Row], layout: TableLayout, path: str) -> None:
        """Between spaces, nothing tells which cell of a row is the missing one."""
        if self.delimiter == " " and len(layout.numeric) == layout.width:
            for row in rows:
                if len(row.cells) < layout.width and layout.fits(row):
                    raise wrong_width(path, row, layout.width)

    def __str__(self) -> str:
        if self.delimiter == _ONE_COLUMN:
            return f"{self.encoding} text in one column"
        return f"{self.encoding} text, {_NAMES.get(self.delimiter, self.delimiter)}-separated"


def find_encoding(head: bytes, source: Source, options: TableOptions) -> str:
    """A code page has to be judged from a few words, so a close call brings a warning."""
    if given := options.get("encoding"):
        try:
            head.decode(given, "replace")
            return codecs.lookup(given).name
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding: '{given}' is not a text encoding. Try utf-8 or cp1252."
            ) from None
    encoding = detect_encoding(head)
    if not encoding.startswith("utf") and (rival := doubt(head, encoding)):
        source.warnings.append(f"read as {encoding}, but {rival}. Give --encoding to choose.")
    return encoding


def find_dialect(source: Source, options: TableOptions) -> Dialect:
    """Find the encoding and the separator, and note them in the source."""
    path = source.path
    with Path(path).open("rb") as file:
        head = file.read(HEAD_BYTES)
    encoding = find_encoding(head, source, options)
    text = head.decode(encoding, "replace").removeprefix("\ufeff")
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4096].rstrip("\0")):
        raise InputError(f"{path}: neither text nor any format that rig reads. Export it as CSV.")
    lines = [line for line in re.split(r"\r\n?|\n", text[: 1 << 20], maxsplit=600) if line.strip()]
    dialect = Dialect(encoding, _delimiter(lines, path, options))
    source.notes.append(str(dialect))
    return replace(dialect, cut=_is_cut(path, dialect))


def _delimiter(lines: list[str], path: str, options: TableOptions) -> str:
    if given := options.get("delimiter"):
        given = ({name: char for char, name in _NAMES.items()} | {"\\t": "\t"}).get(given, given)
        if len(given) != 1 or not given.isascii() or given in '"\r\n' or given.isalnum():
            raise InputError(f"--delimiter: give one character, 'tab' or 'space', not '{given}'.")
        return given
    if lines and (match := _SEP_LINE.fullmatch(lines[0])) and match[1] in _NAMES:
        return match[1]
    lines = [line[:20_000] for line in (lines[:-1] if len(lines) > 100 else lines)]
    return _find_delimiter(lines, path, options)


def _find_delimiter(lines: list[str], path: str, options: TableOptions) -> str:
    # Lines of data outvote titles and key-value blocks, if there are any.
    data = [line for line in lines if re.match(r'[\s",;]*[-+.]?\d', line)]
    sample = (data if len(data) >= max(2, len(lines) / 10) else lines)[-60:]
    scores = {delimiter: _score(sample, delimiter) for delimiter in _NAMES}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    words = [line for line in lines[: lines.index(data[0])] if line[0] != "#"] if data else []
    if data and all(map(_COMMA_NUMBER.fullmatch, data)) and any("," in line for line in data):
        if words and "," in words[-1]:
            return ","
        if all(line.count(",") < 2 for line in data):
            if words or options.get("decimal") == "comma":
                return _ONE_COLUMN
            if not options.get("decimal"):
                raise InputError(
                    f"{path}: '{next(line for line in data if ',' in line).strip()}' may be one "
                    "number or two. Give --decimal comma or --delimiter comma."
                )
    if best == "," and scores[" "] > 1.9 and all(map(_spaced_decimal_commas, sample)):
        return " "
    if scores[best] and best != " ":
        return best
    for mark in "\t;,":
        # The header decides where the cells hold spaces, or where the rows leave their last out.
        if words and mark in words[-1] and (scores[mark] or not scores[best]):
            return mark
    if words and len(_spaced_cells(words[-1])) == 1 and scores[best] < 1.9:
        return _ONE_COLUMN  # cells such as "8 h"
    return best if scores[best] else _ONE_COLUMN


def _spaced_decimal_commas(line: str) -> bool:
    """Whether the text is like `0,1 2,5`, and not like `0, 1, 2`."""
    return not re.search(r",\s|\s,", line) and len(line.split()) > 1


def _score(lines: list[str], delimiter: str) -> float:
    """High where the lines split evenly and into numbers; 0 where they do not split."""
    try:
        rows = [cells for _, cells in _split(lines, delimiter, strict=False)]
    except csv.Error:
        return 0.0
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    cells = [cell.strip() for row in rows for cell in row if cell.strip()]
    if widths.total() < len(rows) / 2 or not cells:
        return 0.0
    numbers = sum(map(looks_numeric, cells)) / len(cells)
    even = max(widths.values()) / len(rows)
    if delimiter == " ":
        return (0.5 * even + 1.45 * numbers) * (numbers > 0.3)
    return 0.5 * even + 1.5 * numbers + 0.5 * widths.total() / len(rows)


def _spaced_cells(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _split(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row, and how many lines came before it."""
    if delimiter == " ":
        yield from enumerate(
            _spaced_cells(line.lstrip("#% ")) if not strict else _spaced(line) for line in lines
        )
        return
    reader = csv.reader(chain(lines, [_END] * strict), delimiter=delimiter, skipinitialspace=True)
    before = 0
    for cells in reader:
        if cells and cells[-1].endswith(_END):
            cells[-1] = cells[-1].removesuffix(_END)
            if reader.line_num > before + 2:
                raise csv.Error
        yield before, cells
        before = reader.line_num


def _spaced(line: str) -> list[str]:
    """Words that are lined up by two or more spaces may hold single ones."""
    line = line.strip()
    if line[:1] in "#%" and re.search(r"\s[-+.]?\d", line):
        return [line] if line else []  # a comment
    line = line.lstrip("#% ")
    if "  " in line and '"' not in line and not any(map(looks_numeric, line.split()[:1])):
        cells = re.split(r"\s{2,}", line)
        if not any(
            looks_numeric(word) for cell in cells if " " in cell for word in cell.split()[:1]
        ):
            return cells
    return _spaced_cells(line)


def split_rows(
    lines: Iterable[str], delimiter: str, path: str, first_line: int = 1
) -> Iterator[Row]:
    """The rows that are not blank."""
    line = first_line
    try:
        for before, cells in _split(lines, delimiter, strict=True):
            line = first_line + before
            cells = [cell.strip(" \t\r\n\0\x1a\xa0\u3000\ufeff") for cell in cells]
            parts = len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > limits.COLUMNS:
                limits.check_limit(len(cells), limits.COLUMNS, "columns", f"{path}, line {line}")
            if cells and not (line == 1 and _SEP_LINE.fullmatch(cells[0] + delimiter)):
                yield Row(line, cells, parts)
    except csv.Error:
        raise InputError(
            f"{path}, after line {line}: a quotation mark is left open, or a cell has more than "
            f"{csv.field_size_limit():,} characters, which is the limit."
        ) from None


def read_lines(file: io.TextIOBase, path: str) -> Iterator[str]:
    number = 0
    while line := file.readline(limits.LINE_CHARACTERS + 1):
        number += 1
        if len(line) > limits.LINE_CHARACTERS:
            limits.check_line(len(line), f"{path}, line {number}")
        yield line


def read_rows(path: str, dialect: Dialect) -> Iterator[Row]:
    with Path(path).open(encoding=dialect.encoding, errors="replace") as file:
        yield from split_rows(read_lines(file, path), dialect.delimiter, path)


def wrong_width(path: str, row: Row, columns: int) -> InputError:
    return InputError(
        f"{path}, line {row.line}: {len(row.cells)} cells, but the table has {columns} columns. "
        "Correct the line, or give --delimiter or --header."
    )


def _is_cut(path: str, dialect: Dialect) -> bool:
    """Whether an open last line of numbers falls short of the lines before it."""
    with Path(path).open("rb") as file:
        file.seek(max(0, file.seek(0, 2) - (1 << 16)) // 4 * 4)
        tail = file.read().decode(dialect.encoding, "replace").splitlines(keepends=True)
    lines = tail[-5:]
    if len(lines) < 5 or lines[-1][-1] in "\r\n":
        return False
    *whole, last = [cells for _, cells in _split(lines, dialect.delimiter, strict=False)] or [[]]
    numeric = all(looks_numeric(cell.strip()) for cells in whole for cell in cells if cell)
    if not (whole and numeric and last and re.match(r"[-+.]?\d|-$", last[0].strip())):
        return False
    if lines[-1].count('"') % 2 or len(last) < min(map(len, whole)):
        return True
    # Where a program prints a fixed count of decimals, a number with fewer has lost its end.
    *usual, own = (_decimals(line, dialect.delimiter) for line in tail[-20:])
    short = len(usual) == 19 and len(set(usual)) == 1 and own < usual[0] > 2
    return short or bool(re.fullmatch(r"-|[-+.,\d]+[eE][-+]?", last[-1]))


def _decimals(line: str, delimiter: str) -> int:
    """The length of a line's last number from its decimal mark on."""
    cell = line.rstrip().rpartition(delimiter)[2]
    return len(match[0]) if (match := re.search(r"[.,]\d*([eE][-+]?\d*)?$", cell[-40:])) else 0
