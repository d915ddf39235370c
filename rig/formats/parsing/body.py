"""Sorts what follows a header into data, comments, repeated headers and a footer."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

from rig.errors import InputError
from rig.formats.cells import looks_numeric
from rig.formats.headings import names_match
from rig.formats.parsing.layout import Row, TableLayout
from rig.formats.timebase import TIME_NAMES
from rig.recording import Samples
from rig.result import Source

CUT_SHORT = "the last line is cut short, and is left out."

_SUMMARY = re.compile(
    r"[#*/%]|[^\x00-\x7f]|.*[: ]"
    r"|(?i:end|eof|total|sum|mean|av[eg]|m[ai][xn]|med|st|sd|rms|peak|count|note|mittel|moy)"
)
_TOTAL = re.compile(r"(?i:total|sum|summe|mean|average|mittelwert|合計|合计|總計|总计|平均):?")
_MOST_ODD_ROWS = 1000


@dataclass
class RowBlock:
    """Many rows of data, parsed already."""

    columns: dict[int, Samples]  # by their place in the file
    line: int  # the last of them


def sift(
    items: Iterable[Row | RowBlock], layout: TableLayout, source: Source, *, chosen: bool
) -> Iterator[Row | RowBlock]:
    """The data. An odd row with data below it is passed on, so that its bad cell gets named.

    `chosen` says that the user named this table's header, so that another table ends it.
    """
    odd: list[Row] = []
    last: Row | RowBlock | None = None
    again: Row | None = None
    for item in _one_acquisition(items, layout, source) if layout.in_sections else items:
        if isinstance(item, Row) and (_is_comment(item, layout) or (not last and item.is_rule())):
            continue
        if isinstance(item, Row) and layout.repeats_header(item):
            again, odd = item, []
        elif isinstance(item, Row) and not _is_data(item, layout, bool(odd or again)):
            odd += [item] if len(odd) < _MOST_ODD_ROWS else []
        else:
            if again and last and not _follows_on(last, item, layout):
                if chosen:
                    return
                raise _several_tables(source.path, layout, again)
            if odd and last is None and layout.units and len(layout.numeric) > 1:
                source.warnings.append(
                    f"left out as part of the header: line {odd[0].line} ('{odd[0].text():.40}') "
                    f"to line {odd[-1].line}."
                )
            elif not again:
                yield from odd
            yield item
            last, again, odd = item, None, []
    if odd and last and not again and _is_footer(odd, last, layout):
        _note_footer(odd, last, source)
    elif not again:
        yield from odd


def _one_acquisition(
    items: Iterable[Row | RowBlock], layout: TableLayout, source: Source
) -> Iterator[Row | RowBlock]:
    """Passes over the sections of an MTS 793 file that hold other columns, or notes."""
    title: Row | None = None  # of the section that is being passed over
    others: dict[int, None] = {}
    for item in items:
        if isinstance(item, Row) and layout.repeats_header(item):
            title = None
        elif isinstance(item, Row) and any(cell.endswith(":") for cell in item.cells[1:]):
            title = item
        if not title:
            yield item
        elif isinstance(item, RowBlock) or layout.holds_data(item):
            others[title.line] = None
    if others:
        source.warnings.append(
            f"{len(others)} section(s) with other columns are left out. To read the first, give "
            f"--header {next(iter(others)) + 1}."
        )


def _is_comment(row: Row, layout: TableLayout) -> bool:
    """Whether a row is a comment. `#1` may name a specimen, and `#DIV/0!` is an error cell."""
    if not row.cells[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]?", row.cells[0]):
        return False
    return layout.numeric[:1] == [0] or (len(row.cells) == 1 and layout.width > 1)


def _is_data(row: Row, layout: TableLayout, after_odd: bool) -> bool:
    if _TOTAL.fullmatch(row.cells[0]):
        return False
    if not layout.numeric:
        return len(row.cells) > 1 or layout.width < 3
    if layout.numeric[0] and len(row.cells) == 1:
        return False
    return layout.holds_data(row) if after_odd else layout.fits(row)


def _follows_on(before: Row | RowBlock, after: Row | RowBlock, layout: TableLayout) -> bool:
    """Some loggers repeat the header with each buffer. Then the time goes on rising."""
    if not layout.numeric:
        return True  # a worksheet with its header on every page
    names = layout.header.cells if layout.header else []
    clock = next((i for i, name in enumerate(names) if names_match(name, TIME_NAMES)), None)
    if clock is None or len(layout.numeric) < 2:
        return layout.in_sections
    return _number(after, clock, 0) > _number(before, clock, -1)


def _number(item: Row | RowBlock, column: int, row: int) -> float:
    with suppress(ValueError, KeyError):
        if isinstance(item, Row):
            return float(item.cell(column).replace(",", "."))
        return float(item.columns[column][row])
    return math.nan


def _several_tables(path: str, layout: TableLayout, again: Row) -> InputError:
    first = layout.header.line if layout.header else 0
    return InputError(
        f"{path}: the header on line {first} comes again on line {again.line}, so the file holds "
        f"several tables. Choose one with --header {first} or --header {again.line}."
    )


def _is_footer(rows: list[Row], last: Row | RowBlock, layout: TableLayout) -> bool:
    """Whether these last rows are a footer, rather than bad data."""
    if rows[0].line > last.line + 1 or _TOTAL.fullmatch(rows[0].cells[0]):
        return True
    if not layout.numeric:
        return False
    other_width = any(len(row.cells) != layout.width for row in rows)
    return other_width or bool(_SUMMARY.match(rows[0].cells[0]))


def _note_footer(rows: list[Row], last: Row | RowBlock, source: Source) -> None:
    """A footer that touches the data, or starts with a number, could have been meant as data."""
    text = f"left out as a footer: line {rows[0].line} ('{rows[0].text():.40}') and all lines below"
    if rows[0].line == last.line + 1 or any(looks_numeric(row.cells[0]) for row in rows):
        source.warnings.append(text + ".")
    else:
        source.notes.append(text)
