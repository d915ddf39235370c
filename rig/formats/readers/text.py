"""Delimited text of any size."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import takewhile

from rig.formats.cells import looks_numeric
from rig.formats.datatable import Column, DataTable
from rig.formats.headings import is_time_unit, is_unit
from rig.formats.options import RecordingOptions
from rig.formats.parsing.assemble import assemble, build_table
from rig.formats.parsing.body import CUT_SHORT, sift
from rig.formats.parsing.bulk import BulkParser, ColumnFormat
from rig.formats.parsing.clock import StampParser
from rig.formats.parsing.delimited import Dialect, find_dialect, read_rows
from rig.formats.parsing.fitting import lay_out
from rig.formats.parsing.layout import SEARCHED_ROWS, Row, TableLayout
from rig.formats.storage import ColumnSink, TemporaryChannel, temporary
from rig.formats.tabular import holds_stamps, signal_columns, table_recording
from rig.formats.timebase import named_like_time
from rig.recording import Channel, Recording
from rig.result import Source

_SAMPLE_CELLS = 100_000
_TYPING_ROWS = 300  # enough to tell what each column holds

# Given the file and the names of its columns that cannot be times, it may offer a sink for each.
OfferSinks = Callable[[Source, list[str]], dict[str, ColumnSink]]


def read(
    source: Source, options: RecordingOptions, stack: ExitStack, divert: OfferSinks | None = None
) -> Recording:
    dialect = find_dialect(source, options)
    header = options.get("header")
    rows, whole = _sample(read_rows(source.path, dialect), header or 0)
    if whole:
        return table_recording(assemble(rows, source, options, dialect))
    layout = lay_out(rows, source, options, dialect)
    body = rows[layout.first :][:_TYPING_ROWS]
    start = next((at for at, row in enumerate(body) if layout.fits(row)), len(body))
    table = build_table(
        layout, list(takewhile(layout.fits, body[start:])), source, options, dialect
    )
    columns, file = signal_columns(table), temporary(stack)
    offered = divert(source, _never_times(columns)) if divert else {}
    sinks = {column: offered.get(column.name) or TemporaryChannel(file) for column in columns}
    channels = _stream(table, layout, dialect, body[0].line, bool(header), sinks)
    return table_recording(table, channels)


def _never_times(columns: list[Column]) -> list[str]:
    """Any other column is read again, to see whether it holds stamps. The first may lack a name."""
    first = next(at for at, column in enumerate(columns) if column.is_numeric)
    return [
        c.name
        for at, c in enumerate(columns)
        if not (holds_stamps(c) or is_time_unit(c.unit) or named_like_time(c.name))
        and (at > first or is_unit(c.unit))
    ]


def _sample(rows: Iterator[Row], header_line: int) -> tuple[list[Row], bool]:
    """The first rows, from near the header if its line is known, and whether they are all."""
    sample: list[Row] = []
    cells = run = 0
    for row in rows:
        if row.line < header_line - 20 and header_line > 1000:
            continue
        sample.append(row)
        cells += len(row.cells) * (row.line > header_line)
        run = run + 1 if row.line > header_line and looks_numeric(row.cells[0]) else 0
        if (
            run > _TYPING_ROWS
            or len(sample) >= SEARCHED_ROWS
            or (cells > _SAMPLE_CELLS and len(sample) > 30)
        ):
            return sample, False
    return sample, True


def _field(column: Column) -> ColumnFormat:
    clock = StampParser() if holds_stamps(column) else None
    numeric = column.is_numeric or None
    return ColumnFormat(column.index, column.name, column.decimal, clock, numeric, column.cell_unit)


def _stream(
    table: DataTable,
    layout: TableLayout,
    dialect: Dialect,
    line: int,
    chosen: bool,
    sinks: dict[Column, ColumnSink],
) -> list[Channel]:
    source = table.source
    fields = [_field(column) for column in sinks]
    width = max(table.columns[-1].index + 1, len(layout.header.cells) if layout.header else 0)

    def fits(row: Row) -> bool:
        return len(row.cells) <= width and layout.holds_data(row)

    parser = BulkParser(source, dialect, fields, width, fits, layout)
    for item in sift(parser.parse(line), layout, source, chosen=chosen):
        block = parser.block([item]) if isinstance(item, Row) else item
        for column, sink in sinks.items():
            sink.append(block.columns[column.index])
    if dialect.cut:
        source.warnings.append(CUT_SHORT)
    channels = []
    for (column, sink), field in zip(sinks.items(), fields, strict=True):
        channels.append(sink.channel(column.name, "s" if field.clock else column.unit))
        if field.clock:
            channels[-1].metadata["start_time"] = field.clock.first
    return channels
