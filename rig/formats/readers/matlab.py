"""MATLAB files. Version 7.3 is HDF5, and streams.

SciPy loads the older ones whole, and can crash on a damaged one, so it runs apart.
"""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np

from rig.formats import limits
from rig.formats.arrays import matrix_channels, tree_channels
from rig.formats.libraries import unpack_apart
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.storage import open_binary
from rig.recording import Recording
from rig.result import Source


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("MATLAB")
    file = open_binary(source.path, stack)
    if file.size > 128 and file.bytes_at(124, 4) == b"\0\2IM":
        from rig.formats.readers import hdf5

        return hdf5.read(source, options, stack)
    found, data = unpack_apart(__name__, source.path, stack)
    arrays = {}
    for name, (offset, kind, shape) in found["arrays"].items():
        along = data.matrix(offset, kind, shape, by_column=True)
        arrays[name] = matrix_channels(name, tuple(shape), along, source.path)
    left_out(source, found["skipped"], "not a vector or matrix of real numbers")
    if found["objects"]:
        source.warnings.append("rig cannot read MATLAB tables or timeseries. Save them as arrays.")
    values = {_as_property(key): value for key, value in found["values"].items()}
    metadata = {key: value for key, value in values.items() if key.rpartition("_")[0] not in arrays}
    return Recording(tree_channels(arrays, values, source), source, metadata)


def _as_property(key: str) -> str:
    """catman describes `Channel_1_Data` in the structure `Channel_1_Header`."""
    return re.sub(r"^(Channel_\d+)_Header/", r"\1_Data/", key.replace("/SignalName", "/name"))


def unpack(path: str, out: BinaryIO) -> dict[str, Any]:
    """Writes each array by columns, as MATLAB holds it."""
    from scipy.io import matlab

    declared = sum(8 * math.prod(shape) for _, shape, _ in matlab.whosmat(path, appendmat=False))
    limits.check_limit(declared, limits.WHOLE_BYTES, "bytes of arrays", path)
    variables = matlab.loadmat(path, appendmat=False, simplify_cells=True)
    arrays, values, skipped = {}, {}, []
    for name, value in _flatten({k: v for k, v in variables.items() if not k.startswith("__")}, ""):
        if isinstance(value, str | int | float | list):
            values[name] = value
        elif type(value) is np.ndarray and value.dtype.kind in "biuf" and value.ndim in (1, 2):
            arrays[name] = (out.tell(), value.dtype.str, value.shape)
            out.write(value.ravel("F").data)
        elif np.size(value):
            skipped.append(name)
    objects = any(isinstance(value, matlab.MatlabOpaque) for value in variables.values())
    return {"arrays": arrays, "values": values, "skipped": skipped, "objects": objects}


def _flatten(value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """What structures and cell arrays hold, under paths such as `test/2/force`."""
    texts = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "OU"
    if texts and len(value) and all(isinstance(item, str) for item in value):
        yield path, value.tolist()
        return
    if isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        value = dict(enumerate(value.flat if isinstance(value, np.ndarray) else value, start=1))
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flatten(inner, f"{path}/{key}" if path else key)
    else:
        yield path, value
