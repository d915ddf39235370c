"""Other programs' HDF5 files, and MATLAB 7.3 files, which are HDF5 too."""

import math
import re
from contextlib import ExitStack
from typing import Any

import h5py
import numpy as np

from rig.config.encoding import decode
from rig.formats import limits
from rig.formats.arrays import matrix_channels, named_channel, tree_channels
from rig.formats.options import RecordingOptions
from rig.formats.source import left_out
from rig.formats.storage import Read, emptied, scaled
from rig.recording import Channel, Recording
from rig.result import Source

_MOST_CHUNK_BYTES = 256 << 20  # HDF5 unpacks a whole chunk to read any of it


def read(source: Source, options: RecordingOptions, stack: ExitStack) -> Recording:
    source.notes.append("HDF5")
    file = stack.enter_context(h5py.File(source.path, "r", locking=False))
    arrays: dict[str, list[Channel]] = {}
    values = _attributes(file, "")
    skipped: dict[str, list[str]] = {}

    def visit(path: str, node: Any) -> None:
        if path.startswith("#"):  # MATLAB's own bookkeeping
            return
        values.update(_attributes(node, path + "/"))
        if not isinstance(node, h5py.Dataset) or not node.size or "MATLAB_empty" in node.attrs:
            return
        if why := _unreadable(node, source.path):
            skipped.setdefault(why, []).append(path)
        elif node.size == 1 or _text(node.attrs.get("MATLAB_class")) == "char":
            values[path] = _single(node)
        elif h5py.check_string_dtype(node.dtype) and node.size <= limits.COLUMNS:
            # pandas names the columns of `block0_values` in `block0_items`.
            values[re.sub(r"(block\d+)_items$", r"\1_values_items", path)] = _plain(node[()])
        elif channels := _channels(node, path, source.path):
            arrays[path] = channels
            limits.check_limit(len(arrays), limits.COLUMNS, "channels", source.path)
        else:
            skipped.setdefault("not a vector or matrix of real numbers", []).append(path)

    file.visititems(visit)  # follows no link to another file
    for why, names in skipped.items():
        left_out(source, names, why)
    values = {key: value for key, value in values.items() if value is not None}
    metadata = {key: value for key, value in values.items() if key.rpartition("/")[0] not in arrays}
    return Recording(tree_channels(arrays, values, source), source, metadata)


def _unreadable(dataset: h5py.Dataset, path: str) -> str | None:
    """Where nothing was written, HDF5 would make up zeros."""
    if dataset.is_virtual or dataset.external:
        return "stored in another file"
    limits.check_declared(dataset.size * dataset.dtype.itemsize, path)
    if not dataset.chunks:
        return None if dataset.id.get_storage_size() else "never written"
    chunk = math.prod(dataset.chunks) * dataset.dtype.itemsize
    limits.check_limit(chunk, _MOST_CHUNK_BYTES, "bytes in an HDF5 chunk", path)
    needed = math.prod(-(-n // c) for n, c in zip(dataset.shape, dataset.chunks, strict=True))
    return "not written in full" if dataset.id.get_num_chunks() < needed else None


def _text(value: Any) -> Any:
    return decode(value) if isinstance(value, bytes) else value


def _plain(value: Any) -> Any:
    """A number, a text or a list of texts; None for anything else."""
    if 1 < np.size(value) <= limits.COLUMNS:
        texts = [_text(item) for item in np.ravel(value).tolist()]
        return texts if all(isinstance(text, str) for text in texts) else None
    item = _text(np.asarray(value).item()) if np.size(value) == 1 else None
    return item if isinstance(item, str | int | float) else None


def _attributes(node: Any, prefix: str) -> dict[str, Any]:
    names = [name for name in node.attrs if not name.startswith(("MATLAB_", "H5PATH"))]
    return {prefix + name: _plain(node.attrs[name]) for name in names}


def _single(dataset: h5py.Dataset) -> Any:
    if _text(dataset.attrs.get("MATLAB_class")) != "char":
        return _plain(dataset[()])
    if dataset.size > limits.LINE_CHARACTERS:
        return None
    return dataset[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")


def _channels(dataset: h5py.Dataset, name: str, path: str) -> list[Channel]:
    kind = dataset.dtype
    if kind.names and dataset.ndim == 1 and kind.names != ("real", "imag"):
        return [
            named_channel(f"{name}/{key}", None, len(dataset), _sliced(dataset.fields(key)))
            for key in kind.names
            if kind[key].kind in "biuf"
        ]
    if kind.kind not in "biuf" or "MATLAB_object_decode" in dataset.attrs:
        return []
    # Packed values, by the netCDF convention.
    scale = _plain(dataset.attrs.get("scale_factor", 1.0))
    offset = _plain(dataset.attrs.get("add_offset", 0.0))
    fill = _plain(dataset.attrs.get("_FillValue"))

    def along(axis: int, index: int) -> Read:
        before, after = ((), (index,)) if axis == 0 else ((index,), ())
        raw = _sliced(dataset, before, after[: dataset.ndim - 1])
        return scaled(raw if fill is None else emptied(raw, fill), scale, offset)

    return matrix_channels(name, dataset.shape, along, path)


def _sliced(values: Any, before: tuple[int, ...] = (), after: tuple[int, ...] = ()) -> Read:
    return lambda start, stop: values[(*before, slice(start, stop), *after)].astype(float)
