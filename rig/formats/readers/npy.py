"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import math
import shutil
import zipfile
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.lib import format as npy

from rig.errors import InputError
from rig.formats import limits
from rig.formats.arrays import matrix_channels, named_channel, tree_channels
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.storage import BinaryFile, open_binary, temporary
from rig.formats.timebase import use_time_columns
from rig.recording import Channel, Recording
from rig.result import Source


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    data = open_binary(source.path, stack)
    source.notes.append("NumPy array")
    metadata: dict[str, Any] = {}
    if data.bytes_at(0, 2) != b"PK":
        columns = _array(data, "", source, metadata)
        named = not columns or columns[0].name != "column 1"
        return Recording(use_time_columns(columns, source, named=named), source)
    arrays = {}
    with zipfile.ZipFile(data.file) as archive:
        members = archive.infolist()
        limits.check_limit(len(members), limits.COLUMNS, "arrays", source.path)
        size = sum(member.file_size for member in members)
        limits.check_declared(size, source.path)
        for member in members:
            copy = temporary(stack).file
            with archive.open(member) as packed:
                shutil.copyfileobj(packed, copy)
            name = member.filename.removesuffix(".npy")
            arrays[name] = _array(BinaryFile(copy), name, source, metadata)
    return Recording(tree_channels(arrays, metadata, source), source, metadata)


def _array(data: BinaryFile, name: str, source: Source, metadata: dict[str, Any]) -> list[Channel]:
    """The channels of one array. A single value goes into `metadata` instead."""
    data.file.seek(0)
    major, _ = npy.read_magic(data.file)
    header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, by_column, dtype = header(data.file)
    offset, size = data.file.tell(), dtype.itemsize
    if name and math.prod(shape) == 1 and dtype.kind in "iufU":
        metadata[name] = np.frombuffer(data.bytes_at(offset, size), dtype).item()
        return []
    if name and len(shape) == 1 and shape[0] <= limits.COLUMNS and dtype.kind == "U":
        metadata[name] = np.frombuffer(data.bytes_at(offset, size * shape[0]), dtype).tolist()
        return []
    if dtype.hasobject or len(shape) > 2 or not (dtype.kind in "biuf" or dtype.names):
        problem = f"not a vector or matrix of real numbers (shape {shape}, type {dtype})"
        if not name:
            raise InputError(f"{source.path}: {problem}.")
        left_out(source, [name], problem)
        return []
    rows, columns = (*shape, 1, 1)[:2]
    if (whole := (data.size - offset) // size) < rows * columns:
        if columns > 1 and (by_column or columns > rows):
            raise InputError(
                f"{source.path}: the file is cut short, and whole channels are missing."
            )
        source.warnings.append(f"the file is cut short: it has {whole // columns} of {rows} rows.")
        rows = whole // columns
        if rows < columns:
            return []
    if dtype.fields:
        return [
            named_channel(key, None, rows * columns, data.values(offset + at, kind, size))
            for key, (kind, at, *_) in dtype.fields.items()
            if kind.kind in "biuf"
        ]
    along = data.matrix(offset, dtype, (rows, columns), by_column=by_column)
    return matrix_channels(name, (rows, columns), along, source.path)
