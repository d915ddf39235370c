"""LabVIEW measurement files: text with a header for the file, and one for each segment."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice

import numpy as np

from rig.errors import InputError
from rig.formats.arrays import named_channel, nominal_rate
from rig.formats.cells import Decimal, looks_numeric
from rig.formats.headings import clean_unit, split_heading
from rig.formats.options import RecordingOptions
from rig.formats.parsing.body import CUT_SHORT, RowBlock
from rig.formats.parsing.bulk import BulkParser, ColumnFormat
from rig.formats.parsing.clock import StampParser
from rig.formats.parsing.delimited import Dialect, find_encoding, read_rows
from rig.formats.parsing.layout import SEARCHED_ROWS, Row
from rig.formats.storage import TemporaryChannel, open_binary, temporary
from rig.formats.timebase import examine, stamp
from rig.recording import Channel, Recording
from rig.result import Source

Header = dict[str, list[str]]  # a segment's rows by key, with each value in its channel's column

_MARKS: dict[str, Decimal] = {",": "comma", ".": "point"}
_MUST_STAY = ("X_Value", "Y_Unit_Label", "Delta_X")


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    data = open_binary(source.path, stack)
    head = data.bytes_at(0, min(data.size, 1 << 20))
    separator = "," if re.search(rb"\nSeparator.Comma", head) else "\t"
    # LabVIEW ends every line, so a last one that is open was cut.
    cut = data.bytes_at(data.size - 1, 1) not in b"\r\n"
    dialect = Dialect(find_encoding(head, source, options), separator, cut)
    source.notes.append(f"LabVIEW measurement file, {dialect}")
    metadata, header, first_line = _headers(read_rows(source.path, dialect), source.path)
    names = header["X_Value"]
    columns = len(names) - (names[-1] == "Comment")
    decimal = _MARKS.get(metadata.get("Decimal_Separator", ""))
    fields = [ColumnFormat(i, names[i], decimal) for i in range(columns)]

    def fits(row: Row) -> bool:
        return looks_numeric(row.cells[0]) if row.cells[0] else any(row.cells[:columns])

    items = BulkParser(source, dialect, fields, columns + 1, fits).parse(first_line)
    file = temporary(stack)
    spills = [TemporaryChannel(file) for _ in fields]
    slower = _slower_columns(header, columns)
    for block in _joined(items, header, source):
        for index, values in block.columns.items():
            spills[index].append(values[~np.isnan(values)] if index in slower else values)
    if cut:
        source.warnings.append(CUT_SHORT)
    return Recording(_channels(spills, header), source, metadata)


def _headers(rows: Iterator[Row], path: str) -> tuple[dict[str, str], Header, int]:
    """The file's header, the first segment's, and the line on which the data starts."""
    metadata: dict[str, str] = {}
    header: Header | None = None
    for row in islice(rows, SEARCHED_ROWS):
        key = row.cells[0]
        if header is not None:
            header[key] = row.cells
            if key == "X_Value":
                return metadata, header, row.line + 1
        elif key == "***End_of_Header***":
            header = {}
        elif row.cells[1:]:
            metadata[key] = row.cells[1]
    raise InputError(f"{path}: no line starts with X_Value, so the header is incomplete.")


def _cell(header: Header, key: str, column: int) -> str:
    return "".join(header.get(key, [])[column : column + 1])


def _number(header: Header, key: str, column: int) -> float:
    return float(_cell(header, key, column).replace(",", ".") or 0)


def _slower_columns(header: Header, columns: int) -> set[int]:
    """A slower channel fills only the first rows of each segment. Its blanks are no samples."""
    counts = {i: _number(header, "Samples", i) for i in range(1, columns)}
    slower = {i for i, count in counts.items() if 0 < count < max(counts.values())}
    own_times = {i - 1 for i in slower if header["X_Value"][i - 1] == "X_Value"}
    # A single value has the default step of 1. Only its row tells when it was taken.
    return own_times | {i for i in slower if i - 1 in own_times or not _is_single(header, i)}


def _is_single(header: Header, column: int) -> bool:
    return _number(header, "Samples", column) == _number(header, "Delta_X", column) == 1


def _joined(items: Iterator[RowBlock | Row], first: Header, source: Source) -> Iterator[RowBlock]:
    """The data of every segment. They must hold the same channels, and should follow on."""
    header, special, rows, breaks = dict(first), False, 0, 0
    clock = StampParser()
    start = _start(clock, header)
    for item in items:
        if isinstance(item, RowBlock):
            if not special:
                rows += len(item.columns[0])
                yield item
            continue
        key, where = item.cells[0], f"{source.path}, line {item.line}"
        if key in ("***Start_Special***", "***End_Special***"):
            special = key == "***Start_Special***"
        elif special or not key:
            continue
        elif key in _MUST_STAY and item.cells != first.get(key):
            raise InputError(f"{where}: this segment's {key} differs from the first segment's.")
        elif not re.fullmatch(r"[A-Z][A-Za-z_/]+\d?|X0|\*+End_of_Header\*+", key):
            raise InputError(f"{where}: '{key:.60}' is not a number.")
        header[key] = item.cells
        if key == "***End_of_Header***":
            span = rows * _number(header, "Delta_X", 1)
            previous, start, rows = start, _start(clock, header), 0
            breaks += not any(
                abs(now - before - span) <= 0.002 * span + _number(header, "Delta_X", 1) / 2
                for now, before in zip(start, previous, strict=True)
            )
    if breaks:
        source.warnings.append(
            f"its segments are joined end to end across {breaks} gap(s) in time."
        )


def _start(clock: StampParser, header: Header) -> tuple[float, float]:
    """A segment's start by its clock time and by its offset. A writer may advance either."""
    time = float("nan")
    with suppress(ValueError):
        time = clock.second(_cell(header, "Time", 1))
    return time, _number(header, "X0", 1)


def _channels(spills: list[TemporaryChannel], header: Header) -> list[Channel]:
    channels = []
    for column, (spill, name) in enumerate(zip(spills, header["X_Value"], strict=False)):
        if name == "X_Value":
            time, own_step = spill.channel("time", "s"), _number(header, "Delta_X", column + 1)
            timing = examine(time)
            continue
        values = spill.channel(name, None)
        unit = clean_unit(_cell(header, "Y_Unit_Label", column))
        channel = named_channel(name, unit, values.samples, values.read)
        if unit and split_heading(name)[1] == unit:
            channel.name = split_heading(name)[0]
        channel.metadata["start_time"] = (
            f"{_cell(header, 'Date', column)} {_cell(header, 'Time', column)}"
        )
        step = _number(header, "Delta_X", column)
        if (axis := _cell(header, "X_Dimension", column)) not in ("Time", ""):
            channel.metadata["spectrum"] = axis == "Frequency"
        elif time.samples >= max(2, channel.samples) and (
            step == own_step or _is_single(header, column)
        ):
            channel = stamp(channel, time, timing)
        else:
            nominal_rate(channel, step)
        channels.append(channel)
    return [channel for channel in channels if channel.samples]
