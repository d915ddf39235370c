"""Apache Parquet, through Arrow."""

from contextlib import ExitStack
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from rig.config.encoding import decode
from rig.formats import limits
from rig.formats.arrays import named_channel, stated_rate, stated_unit
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out, marks_simulated
from rig.formats.storage import TemporaryChannel, temporary
from rig.formats.timebase import use_time_columns
from rig.progress import report_progress
from rig.recording import Recording
from rig.result import Source

_SECONDS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_BATCH_VALUES = 1 << 20


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("Parquet")
    with parquet.ParquetFile(source.path, buffer_size=1 << 20, pre_buffer=False) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        limits.check_limit(len(schema), limits.COLUMNS, "columns", source.path)
        limits.check_declared(8 * rows * len(schema), source.path)
        fields = [field for field in schema if _is_time(field) or _is_number(field)]
        left_out(source, [field.name for field in schema if field not in fields], "not numbers")
        spare, done = temporary(stack), 0
        spills = [TemporaryChannel(spare) for _ in fields]
        origins: dict[str, pa.Scalar] = {}
        size = max(1024, _BATCH_VALUES // max(1, len(fields)))
        for batch in file.iter_batches(size, columns=[f.name for f in fields], use_threads=False):
            for spill, field, values in zip(spills, fields, batch.columns, strict=True):
                spill.append(_numbers(values, field, origins))
            done += len(batch)
            report_progress("Reading a Parquet file", done, rows)
    metadata = {k: v for k, v in _texts(schema.metadata).items() if k != "pandas"}
    source.simulated = any(map(marks_simulated, metadata.values()))
    columns = []
    for spill, field in zip(spills, fields, strict=True):
        values, about = spill.channel("", None), _texts(field.metadata)
        unit = "s" if _is_time(field) else stated_unit(about)
        channel = named_channel(field.name, unit, values.samples, values.read)
        channel.name, channel.metadata = about.get("name", channel.name), about
        if field.name in origins:
            channel.metadata["start_time"] = origins[field.name].cast(pa.string()).as_py()
        columns += [channel] if channel.samples else []
    channels = use_time_columns(columns, source)
    for channel in channels:
        channel.rate_hz = stated_rate(metadata) or channel.rate_hz
    return Recording(channels, source, metadata)


def _is_time(field: pa.Field) -> bool:
    return pa.types.is_timestamp(field.type) or pa.types.is_duration(field.type)


def _is_number(field: pa.Field) -> bool:
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
    return any(test(field.type) for test in tests)


def _texts(metadata: dict[bytes, bytes] | None) -> dict[str, str]:
    return {decode(key): decode(value) for key, value in (metadata or {}).items()}


def _numbers(values: pa.Array, field: pa.Field, origins: dict[str, pa.Scalar]) -> Any:
    if pa.types.is_timestamp(field.type):
        from pyarrow import compute

        naive = values.cast(pa.timestamp(field.type.unit))
        values = compute.subtract(naive, origins.setdefault(field.name, naive[0]))
    if _is_time(field):
        ticks = values.cast(pa.int64()).to_numpy(zero_copy_only=False)
        return ticks / _SECONDS[field.type.unit]
    return values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
