"""A table as a recording, and a recording as a table."""

import re

import numpy as np

from rig.errors import InputError
from rig.formats import limits
from rig.formats.arrays import positive, rate_of, stated_rate
from rig.formats.cells import MISSING, STAMP, CellError
from rig.formats.datatable import Column, DataTable, Entry
from rig.formats.headings import split_heading
from rig.formats.parsing.clock import StampParser, as_bytes
from rig.formats.parsing.preamble import read_entry
from rig.formats.source import left_out
from rig.formats.storage import array_channel, filled_length
from rig.formats.timebase import sampled_together, use_time_columns
from rig.recording import Channel, Recording
from rig.units import convert, converts

_NUMBER_AND_UNIT = re.compile(r"[-+]?\d[\d.,]* ?[^\d\s.,:/-]\S{0,8}")


def holds_stamps(column: Column) -> bool:
    return bool(STAMP.fullmatch(next(filter(None, column.texts), "")))


def signal_columns(table: DataTable) -> list[Column]:
    """The columns of numbers, and those that have no cells as yet."""
    columns = [
        column for column in table.columns if column.is_numeric or set(column.texts) <= MISSING
    ]
    if not any(column.is_numeric for column in columns):
        raise InputError(
            f"{table.source.path}: no column of numbers. It was read as "
            f"{'; '.join(table.source.notes)}. "
            "If that is wrong, give --delimiter, --decimal or --header."
        )
    kept = set(columns)
    if others := [f"'{column.name}'" for column in table.columns if column not in kept]:
        table.source.notes.append(f"text columns, not read as channels: {', '.join(others[:20])}")
    worded = [
        c.name for c in table.columns if c not in kept and _NUMBER_AND_UNIT.fullmatch(c.texts[0])
    ]
    left_out(table.source, worded, "each cell has a unit that rig does not know")
    return columns


def table_recording(table: DataTable, columns: list[Channel] | None = None) -> Recording:
    """Make a recording of a table, or of `columns` if the table is only the file's start."""
    if columns is None:
        columns = [_channel(column) for column in signal_columns(table)]
    metadata = {
        entry.key: f"{entry.text} {entry.unit}" if entry.unit else entry.text
        for entry in table.entries
        if not entry.specimen
    }
    if table.titles:
        metadata["title"] = "\n".join(table.titles)
    columns = [column for column in columns if column.samples]
    channels = use_time_columns(columns, table.source, named=bool(table.columns[0].heading))
    if (rate := _stated_rate(table)) and any(not (c.rate_hz or c.time) for c in channels):
        table.source.notes.append(f"rate: {rate:g} Hz, from above the header")
        for channel in channels:
            if not (channel.rate_hz or channel.time):
                channel.rate_hz = rate
                channel.metadata.pop("timing", None)
    return Recording(channels, table.source, metadata)


def _stated_rate(table: DataTable) -> float | None:
    """Read the rate from a line such as `Sample rate: 2 kHz` or `dt, 0.5, ms`."""
    for entry in table.entries:
        if not (entry.number and stated_rate({entry.key: entry.number})):
            continue
        unit = {"S/s": "Hz", "kS/s": "kHz", "sps": "Hz"}.get(entry.unit or "", entry.unit)
        if unit and converts(unit, "Hz"):
            return positive(convert(entry.number, unit, "Hz"))
        if unit and converts(unit, "s"):
            return rate_of(convert(entry.number, unit, "s"))
    return None


def _channel(column: Column) -> Channel:
    if not holds_stamps(column):
        values, unit, about = column.numbers(), column.unit, {}
    else:
        clock = StampParser()
        try:
            values = clock.seconds(as_bytes(column.texts))
        except CellError as error:
            raise error.at(column.path, column.lines[error.row], column.name) from None
        unit, about = "s", {"start_time": clock.first}
    channel = array_channel(column.name, unit, values[: filled_length(values)])
    channel.metadata = about
    return channel


def recording_table(recording: Recording) -> DataTable:
    """The channels side by side, and last their time. A row's line is its sample's number."""
    source, groups = recording.source, sampled_together(recording.channels)
    if not groups:
        raise InputError(f"{source.path}: holds no channel of samples.")
    main = max(groups, key=lambda group: len(group.channels))
    others = [channel.name for group in groups if group is not main for channel in group.channels]
    left_out(source, others, "sampled at other times than the rest")
    lines = range(1, main.longest.samples + 1)
    limits.check_table(len(lines), len(lines) * len(main.channels), source.path)
    columns = []
    for index, channel in enumerate(filter(None, [*main.channels, main.time])):
        cells = np.full(len(lines), np.nan)
        cells[: channel.samples] = channel.read(0, min(channel.samples, len(lines)))
        columns.append(
            Column(channel.name, channel.unit, channel.name, index, cells, source.path, lines)
        )
    # In a table the times are a column like any other, and need not be even.
    source.warnings[:] = [text for text in source.warnings if "the time stamps" not in text]
    return DataTable(columns, lines, source, _entries(recording))


def _entries(recording: Recording) -> list[Entry]:
    entries = []
    for key, value in recording.metadata.items():
        if isinstance(value, int | float) and not isinstance(value, bool):
            name, unit = split_heading(key)
            entries.append(Entry(name, str(value), unit, float(value), 0))
        elif isinstance(value, str):
            entries.append(read_entry([key, value], 0, "point") or Entry(key, value, None, None, 0))
    return entries
