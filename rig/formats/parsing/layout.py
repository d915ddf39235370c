"""Finds the table among a file's first rows: its header, its unit row and its first row of data."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, zip_longest
from statistics import median_high

from rig.errors import InputError
from rig.formats.cells import MISSING, looks_numeric, unit_in_cells
from rig.formats.headings import names_match, plain_name, split_heading, unit_share
from rig.formats.timebase import TIME_NAMES

SEARCHED_ROWS = 3000

_NAME_KEYS = ("ch name", "channel name", "tracename", "signal name")
_UNIT_KEYS = ("unit", "units", "vunit")


@dataclass(slots=True)
class Row:
    """A row that is not blank. Its cells are stripped, and it ends in a filled one."""

    line: int
    cells: list[str]
    parts: int = 0  # in text, the count of cells with the empty ones at the end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def is_rule(self) -> bool:
        """Whether the row is a ruled line, as reports draw below their header."""
        return all(len(cell) > 2 and not cell.strip("-=_:") for cell in filter(None, self.cells))

    def numbers(self) -> int:
        return sum(map(looks_numeric, self.cells))


@dataclass(frozen=True)
class TableLayout:
    numeric: list[int]  # the columns that hold numbers; none in a table of text
    width: int
    first: int = 0  # index of the first row of data
    header: Row | None = None
    units: Row | None = None
    above: tuple[Row, ...] = ()
    worksheet: bool = False  # its cells are text for the caller to read, `50 V` among them

    @property
    def in_sections(self) -> bool:
        """MTS 793 writes each buffer of each acquisition under a title and a header of its own."""
        return bool(self.above) and self.above[0].cells[0].startswith("MTS793|")

    def fits(self, row: Row) -> bool:
        """Whether the row is one of data, even if a cell of it is bad."""
        lead = row.cells[0]
        if self.numeric[:1] == [0] and lead not in MISSING:
            return looks_numeric(lead) or (lead[0].isdigit() and row.numbers() > 0)
        cells = [row.cell(column) for column in self.numeric]
        return any(map(looks_numeric, cells)) or all(cell in MISSING for cell in cells)

    def holds_data(self, row: Row) -> bool:
        return self.fits(row) and any(looks_numeric(row.cell(column)) for column in self.numeric)

    def could_head(self, row: Row) -> bool:
        """Whether the row has names above most columns of numbers."""
        named = sum(not looks_numeric(row.cell(column) or "0") for column in self.numeric)
        wide = row.filled() > self.width / 2
        return (
            wide and named >= len(self.numeric) / 2 and not (self.holds_data(row) or row.is_rule())
        )

    def repeats_header(self, row: Row) -> bool:
        if self.header is None or len(row.cells) != len(self.header.cells):
            return False
        # Bluehill puts each specimen's number before the names.
        return row.cells == self.header.cells or (
            row.cells[0].isdecimal()
            and len(row.cells) > 2
            and row.cells[1:] == self.header.cells[1:]
        )

    def headed(self, rows: list[Row], at: int) -> "TableLayout":
        """Make a layout with its header at this index, and a unit row if one follows."""
        units = rows[at + 1] if _has_unit_row(rows, at) else None
        first = at + 1 + bool(units)
        return replace(self, first=first, header=rows[at], units=units, above=tuple(rows[:at]))

    def headless(self, rows: list[Row], first: int) -> "TableLayout":
        return replace(self, first=first, header=None, units=None, above=tuple(rows[:first]))


def find_layout(
    rows: list[Row], path: str, header_line: int | None, heading: Sequence[str] = ()
) -> TableLayout:
    if not rows:
        raise InputError(f"{path}: the file is empty.")
    if header_line:
        at = next((index for index, row in enumerate(rows) if row.line == header_line), None)
        if at is None:
            raise InputError(f"{path}: --header {header_line} is not a line with text on it.")
        sheet = _worksheet(rows, at, heading)
        return sheet or _main_block(rows[at + 1 : at + 21])[1].headed(rows, at)
    rows = rows[:SEARCHED_ROWS]
    for at in range(min(len(rows), 200) if heading and header_line is None else 0):
        if sheet := _worksheet(rows, at, heading):
            return sheet
    start, layout = _main_block(rows)
    if not layout.numeric:
        return layout if header_line == 0 else _text_layout(rows)
    if header_line is None and (keyed := _keyed_header(rows, start, layout)):
        return keyed
    first = _first_row(rows, start, layout)
    if header_line == 0 or (at := _header_index(rows, first, layout)) is None:
        return layout.headless(rows, first)
    layout = layout.headed(rows, at)
    # Of several tables under one header, this may be a later one.
    return layout.headed(rows, next(i for i, row in enumerate(rows) if layout.repeats_header(row)))


def _worksheet(rows: list[Row], at: int, heading: Sequence[str]) -> TableLayout | None:
    """A table of text, if this row has a heading that the caller expects."""
    header, wanted = rows[at], set(map(plain_name, heading))
    found = [i for i, cell in enumerate(header.cells) if plain_name(cell) in wanted]
    if not found or header.filled() < 2:
        return None
    layout = TableLayout([], len(header.cells), at + 1, header, None, tuple(rows[:at]))
    below = rows[at + 1] if at + 1 < len(rows) else None
    if not below or below.line > header.line + 1 or below.numbers() or below.cell(found[0]):
        return layout
    if unit_share(below.cells) > 0.6:
        return replace(layout, first=at + 2, units=below)
    if below.cells[0]:
        return layout
    # Below merged cells, a second row gives the names of their parts.
    names = [low or high for low, high in zip_longest(below.cells, header.cells, fillvalue="")]
    return replace(layout, width=len(names), first=at + 2, header=Row(header.line, names))


def _keyed_header(rows: list[Row], first: int, layout: TableLayout) -> TableLayout | None:
    """Recorders label the rows of a header, as in `CH Name,Load,Travel` and `Unit,kN,mm`."""
    above = [row for row in rows[max(0, first - 60) : first] if len(row.cells) == layout.width]
    if rows[0].cells[0].startswith("HBM_CATMAN_DATAFILE") and len(above) > 1 < layout.width:
        # Without labels: names, units, and then each channel's dates and settings.
        return replace(layout.headless(rows, first), header=above[0], units=above[1])
    names, units = (
        next((row for row in reversed(above) if plain_name(row.cells[0]) in keys), None)
        for keys in (_NAME_KEYS, _UNIT_KEYS)
    )
    if not (names and units) or rows[first - 1].line - names.line != first - 1 - rows.index(names):
        return None
    if rows[first - 1] not in above or units.line < names.line:
        return None
    header, units = (Row(row.line, ["", *row.cells[1:]]) for row in (names, units))
    return replace(layout.headless(rows, first), header=header, units=units)


def is_unit_row(row: Row, header: Row) -> bool:
    if row.numbers() > len(row.cells) / 3 or looks_numeric(row.cells[0]):
        return False
    if any(looks_numeric(cell) and cell != "1" for cell in row.cells):
        return False
    share = unit_share(row.cells)
    return share >= 0.5 and share >= unit_share(header.cells)


def _has_unit_row(rows: list[Row], at: int) -> bool:
    if at + 1 == len(rows):
        return False
    if not is_unit_row(rows[at + 1], rows[at]):
        # Among such words as "NO." and "Time", a few units are enough if numbers follow.
        row, below = rows[at + 1], rows[at + 2 : at + 3]
        if len(row.cells) <= 4 or row.numbers():
            return False
        few = unit_share(row.cells) > max(0.3, unit_share(rows[at].cells))
        return few and any(r.numbers() > len(r.cells) / 2 for r in below)
    return unit_share(rows[at + 1].cells) > 0.5 or not _shares_a_cell(
        rows[at + 1], rows[at + 2 : at + 22]
    )


def _weight(row: Row, below: Row | None) -> float:
    """A row that starts with text may be a key and its value, and so weighs far less."""
    if not looks_numeric(next(filter(None, row.cells))):
        return 0.05 * any(map(looks_numeric, row.cells))
    numbered_header = (
        below and below.cell(1)[:1] == "(" and not below.cells[0] and row.numbers() == 1
    )
    return 0 if numbered_header else 1


def _main_block(rows: list[Row]) -> tuple[int, TableLayout]:
    """Where the weightiest run of rows with numbers starts, and its shape."""
    weights = list(map(_weight, rows, [*rows[1:], None]))
    best, start, block = 0.0, 0, rows
    for weight, group in groupby(range(len(rows)), weights.__getitem__):
        run = list(group)
        total = weight and weight * len(run) * rows[run[len(run) // 2]].numbers()
        if total and total >= best:
            best, start, block = total, run[0], rows[run[0] : run[-1] + 1]
    balance: Counter[int] = Counter()
    for row in block[:100] if best else []:
        for column, cell in enumerate(row.cells):
            if cell not in MISSING:
                balance[column] += 1 if looks_numeric(cell) else -1
    if len(block) > 2 and sum(bool(row.cells[0]) for row in block) == 1:
        del balance[0]  # a specimen's number, in the margin
    numeric = sorted(column for column, votes in balance.items() if votes >= 0)
    width = median_high([len(row.cells) for row in block[:200]] or [0])
    mostly_text = width >= 4 and len(balance) + (width > 5) > 2 * len(numeric)
    return start, TableLayout([] if mostly_text else numeric, width)


def _first_row(rows: list[Row], start: int, layout: TableLayout) -> int:
    """Walks up from the main block, past bad rows that have more of the same data above them."""
    first = next((i for i in range(start, len(rows)) if layout.holds_data(rows[i])), start)
    gap: list[Row] = []  # rows that are not data, from the top down
    for index in range(first - 1, -1, -1):
        row = rows[index]
        if not layout.holds_data(row):
            gap[:0] = [] if layout.fits(row) else [row]
            if len(gap) > 20:
                break
        elif not gap or _same_table(rows[: index + 1], gap, layout):
            first, gap = index, []
        else:
            break
    return first


def _same_table(upper: list[Row], gap: list[Row], layout: TableLayout) -> bool:
    """Whether the rows above a gap are more data, rather than keys and values or other results."""
    heads = [row for row in gap if layout.could_head(row) and len(set(row.cells)) > 1]
    if heads and (len(gap) > 1 or upper[-1].line + 1 < gap[0].line):
        return False
    if layout.numeric[0] == 0:
        return not heads or len(upper[-1].cells) == layout.width
    top = next((row for row in reversed(upper) if not layout.fits(row)), None)
    return top is not None and top.filled() >= layout.width > 2 and not top.numbers()


def _header_index(rows: list[Row], first: int, layout: TableLayout) -> int | None:
    heads = []
    for at in range(first - 1, max(first - 30, -1), -1):
        if layout.holds_data(rows[at]):
            break
        heads += [at] if layout.could_head(rows[at]) else []
    for at in heads[:10]:
        # Below its units a header may go on, with such rows as each channel's sensitivity.
        unbroken = rows[first - 1].line - rows[at].line == first - 1 - at
        if (at + 2 == first or unbroken) and _has_unit_row(rows, at):
            return at
        cells = rows[at].cells[:20] if at != heads[-1] else []  # to judge a unit may load pint
        if any(split_heading(cell)[1] for cell in cells) and unit_share(cells) < 0.5:
            break  # names with their units; but `mV/V` is a unit alone
    if heads and (at := heads[0]):
        upper = rows[at - 1]  # a scope numbers its channels: `x-axis,1,2`
        directly = len(upper.cells) == layout.width > 2 and upper.line + 1 == rows[at].line
        if directly and unit_share(rows[at].cells) == 1:
            return at - 1
    for at in heads[:1]:
        between = rows[at + 1 : first]
        while (
            len(layout.numeric) < layout.width > 3
            and at - 1 in heads
            and rows[at - 1].filled() >= layout.width
        ):
            at -= 1  # words, in a column that has numbers further down
        bad_row = len(rows[at].cells) == layout.width <= 2 * rows[at].numbers()
        if at - 1 in heads and (
            (bad_row and not rows[at - 1].numbers())
            or _shares_a_cell(rows[at], rows[first : first + 20])
        ):
            return at - 1
        if rows[at].filled() >= layout.width > 2 or all(
            layout.fits(row) or row.cells[0][:1] == "#" or len(row.cells) >= layout.width
            for row in between
        ):
            return at
    if first and len((row := rows[first - 1]).cells) == layout.width > 1:
        # Channels that are named by number; but two cells are rather a key and its value.
        keyed = layout.width == 2 and row.numbers() and not names_match(row.cells[0], TIME_NAMES)
        return None if keyed else first - 1
    # Too few names: more likely decimal commas between commas than a title. It will be refused.
    if first and len(row.cells) > 1 and not row.numbers() and row.line + 1 == rows[first].line:
        return first - 1
    return None


def _shares_a_cell(row: Row, data: list[Row]) -> bool:
    """Whether rows share a cell: `abc,F` above `12,F` is bad data, and not the header."""
    return any(cell and cell == other.cell(i) for other in data for i, cell in enumerate(row.cells))


def _text_layout(rows: list[Row]) -> TableLayout:
    """Lay out a table of text. Its header is the first row of words about as wide as any."""
    layout = TableLayout([], max(row.filled() for row in rows[:200]))
    enough = layout.width - (layout.width > 3) if layout.width < 6 else 0.7 * layout.width
    wide = [index for index, row in enumerate(rows[:200]) if row.filled() >= enough][:8]
    for at in wide:
        row = rows[at]
        keyed = any(cell.endswith((":", "：")) or unit_in_cells([cell]) for cell in row.cells[:20])
        if keyed or _is_form_heading(rows[at : at + 3], layout.width):
            continue
        if not row.numbers():
            headed = layout.headed(rows, at)
            sure = not headed.units or unit_share(headed.units.cells) > 0.9
            return headed if sure else replace(headed, units=None, first=at + 1)
        if row.filled() == layout.width:
            break
    return layout.headless(rows, wide[0])


def _is_form_heading(rows: list[Row], width: int) -> bool:
    """Whether the first of three rows stands above a fuller row of words, and then data."""
    if len(rows) < 3 or not rows[0].filled() < rows[1].filled() == width:
        return False
    return not rows[1].numbers() and rows[2].numbers() > 0 and not is_unit_row(rows[1], rows[0])
