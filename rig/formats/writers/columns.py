"""Writes channels as columns: CSV, xlsx, Parquet or MATLAB. Each time base has its own column."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from rig.errors import InputError
from rig.formats import limits
from rig.formats.source import SIMULATED_MARK, origin
from rig.formats.timebase import sampled_together
from rig.formats.writers import grid
from rig.progress import report_progress
from rig.recording import Channel, Recording, Samples
from rig.result import Source

_BATCH_VALUES = 1 << 20
_INFINITE = "infinite samples are written as empty cells."
_MAT_FACTS = ("_name", "_unit", "_fs")


def _timed_columns(recording: Recording) -> list[Channel]:
    """Channels that have no time come first, so that no time column stands on their left."""
    columns: list[Channel] = []
    clocks = 0
    for group in sorted(sampled_together(recording.channels), key=lambda g: g.time is not None):
        if time := group.time:
            clocks += 1
            columns.append(replace(time, name="time" if clocks == 1 else f"time {clocks}"))
        columns += group.channels
    return columns


def _heading(channel: Channel) -> str:
    return f"{channel.name} ({channel.unit})" if channel.unit else channel.name


def _marked(recording: Recording) -> list[Channel]:
    columns = _timed_columns(recording)
    rows = max(column.samples for column in columns)
    mark = Channel(SIMULATED_MARK, None, rows, None, lambda a, b: np.ones(b - a))
    return [*columns, mark] if recording.source.simulated else columns


def _batches(columns: list[Channel], source: Source) -> Iterator[list[Samples]]:
    """Below a channel's end the cells are NaN, which each format writes as empty."""
    rows, size = max(column.samples for column in columns), max(1024, _BATCH_VALUES // len(columns))
    for start in range(0, rows, size):
        batch = np.full((len(columns), min(size, rows - start)), np.nan)
        for cells, column in zip(batch, columns, strict=True):
            if (count := min(len(cells), column.samples - start)) > 0:
                cells[:count] = column.read(start, start + count)
        if (infinite := np.isinf(batch)).any():
            batch[infinite] = np.nan
            source.warnings += [_INFINITE] * (_INFINITE not in source.warnings)
        yield list(batch)
        report_progress("Exporting", start + size, rows)


def _arrow(batch: list[Samples], schema: Any) -> Any:
    import pyarrow as pa

    return pa.record_batch(
        [pa.array(cells, mask=np.isnan(cells)) for cells in batch], schema=schema
    )


def write_csv(recording: Recording, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv

    columns = _marked(recording)
    grid.write_csv([("", [list(map(_heading, columns))])], path)
    schema = pa.schema([(str(index), pa.float64()) for index in range(len(columns))])
    options = csv.WriteOptions(include_header=False)
    with path.open("ab") as file, csv.CSVWriter(file, schema, write_options=options) as writer:
        for batch in _batches(columns, recording.source):
            writer.write(_arrow(batch, schema))


def write_xlsx(recording: Recording, path: Path) -> None:
    columns = _marked(recording)
    if max(column.samples for column in columns) >= grid.XLSX_ROWS or len(columns) > limits.COLUMNS:
        raise InputError(
            f"{recording.source.path}: more than the {grid.XLSX_ROWS:,} rows of a worksheet. "
            "Choose a part with --start and --end, or write .csv or .parquet."
        )
    rows = (
        row.tolist() for batch in _batches(columns, recording.source) for row in np.transpose(batch)
    )
    grid.write_xlsx([("Samples", chain([list(map(_heading, columns))], rows))], path)


def write_parquet(recording: Recording, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    columns = _timed_columns(recording)
    fields = [
        pa.field(_heading(c), pa.float64(), metadata={"name": c.name, "unit": c.unit or ""})
        for c in columns
    ]
    schema = pa.schema(fields, metadata={"comment": origin(recording.source)})
    with parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for batch in _batches(columns, recording.source):
            writer.write_batch(_arrow(batch, schema))


def write_mat(recording: Recording, path: Path) -> None:
    """Version 5: a vector for each channel, with `x_name`, `x_unit` and `x_fs` beside `x`."""
    from scipy.io import savemat

    columns = _timed_columns(recording)
    size = 8 * sum(column.samples for column in columns)
    limits.check_limit(size, limits.WHOLE_BYTES, "bytes for a MATLAB file", recording.source.path)
    variables: dict[str, Any] = {"comment": origin(recording.source)}
    taken = set(variables)
    for column in columns:
        word = re.sub(r"\W+", "_", column.name, flags=re.ASCII)
        name = stem = re.sub(r"^(?![A-Za-z])", "x", word)[:50]
        while taken & {name + suffix for suffix in ("", *_MAT_FACTS)}:
            name = f"{stem}_{len(taken)}"
            stem += "x"
        taken |= {name + suffix for suffix in ("", *_MAT_FACTS)}
        facts = zip(_MAT_FACTS, (column.name, column.unit, column.rate_hz), strict=True)
        variables |= {name: column.array()} | {name + key: fact for key, fact in facts if fact}
    with path.open("wb") as file:
        savemat(file, variables, oned_as="column")
