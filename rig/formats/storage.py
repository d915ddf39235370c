"""Channels over arrays, over stretches of a file, and over a temporary file.

Plain reads are used throughout, because mapped pages would count as resident memory.
"""

import tempfile
import threading
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rig.recording import Channel, Samples

Read = Callable[[int, int], Samples]

_STEP_BYTES = 4 << 20


def array_channel(name: str, unit: str | None, values: Any, rate: float | None = None) -> Channel:
    """Make a channel of anything that can be sliced, such as an array or an HDF5 dataset."""
    return Channel(name, unit, len(values), rate, lambda a, b: np.array(values[a:b], dtype=float))


def scaled(read: Read, scale: float, offset: float = 0.0) -> Read:
    return lambda start, stop: read(start, stop) * scale + offset


def emptied(read: Read, marker: float) -> Read:
    """Reads NaN where the file has its marker for no reading."""
    return lambda start, stop: np.where((values := read(start, stop)) == marker, np.nan, values)


class BinaryFile:
    """An open file that several threads may read."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.size = file, file.seek(0, 2)
        self._lock = threading.Lock()

    def bytes_at(self, offset: int, count: int) -> bytes:
        if offset < 0 or count < 0 or offset + count > self.size:
            raise EOFError("the file ends too soon")
        with self._lock:
            self.file.seek(offset)
            return self.file.read(count)

    def _doubles(self, offset: int, count: int) -> Samples:
        if offset < 0 or offset + 8 * count > self.size:
            raise EOFError("the file ends too soon")
        out = np.empty(count)
        with self._lock:
            self.file.seek(offset)
            if self.file.readinto(out.data) < out.nbytes:  # type: ignore[attr-defined]
                raise EOFError("the file ends too soon")
        return out

    def whole(self, offset: int, count: int, size: int, stride: int = 0) -> int:
        """How many of `count` values of `size` bytes, `stride` apart, the file really holds."""
        return max(0, min(count, (self.size - offset - size) // (stride or size) + 1))

    def append(self, values: NDArray[Any]) -> int:
        """Returns the offset at which the values went."""
        with self._lock:
            offset = self.file.seek(0, 2)
            self.size = offset + self.file.write(values.data)
        return offset

    def values(self, offset: int, dtype: DTypeLike, stride: int = 0) -> Read:
        """Reads values that lie `stride` bytes apart, by default side by side."""
        kind = np.dtype(dtype)
        stride = stride or kind.itemsize
        step = max(1, _STEP_BYTES // stride)

        def read(start: int, stop: int) -> Samples:
            if kind == np.float64 and stride == 8:
                return self._doubles(offset + 8 * start, stop - start)
            out = np.empty(stop - start)
            for at in range(start, stop, step):
                count = min(step, stop - at)
                data = self.bytes_at(offset + at * stride, (count - 1) * stride + kind.itemsize)
                out[at - start : at - start + count] = np.ndarray(count, kind, data, 0, stride)
            return out

        return read

    def matrix(
        self, offset: int, dtype: DTypeLike, shape: Sequence[int], *, by_column: bool
    ) -> Callable[[int, int], Read]:
        """Gives the read along an axis of a stored matrix, at an index on the other axis."""
        size = np.dtype(dtype).itemsize
        strides = (size, shape[0] * size) if by_column else (shape[1] * size, size)
        return lambda axis, at: self.values(offset + at * strides[1 - axis], dtype, strides[axis])


class SegmentedSignal:
    """One signal that is stored in pieces."""

    def __init__(self) -> None:
        self.samples = 0
        self._starts: list[int] = []
        self._reads: list[Read] = []

    def add(self, samples: int, read: Read) -> None:
        if samples:
            self._starts.append(self.samples)
            self._reads.append(read)
            self.samples += samples

    def read(self, start: int, stop: int) -> Samples:
        return joined(self._starts, lambda index: self._reads[index], start, stop)


def joined(starts: Sequence[int], piece: Callable[[int], Read], start: int, stop: int) -> Samples:
    """Samples from the pieces that begin at `starts`."""
    out, at = np.empty(stop - start), start
    if start == stop:
        return out
    for index in range(bisect_right(starts, start) - 1, bisect_left(starts, stop)):
        end = min(stop, starts[index + 1]) if index + 1 < len(starts) else stop
        out[at - start : end - start] = piece(index)(at - starts[index], end - starts[index])
        at = end
    return out


def open_binary(path: str, stack: ExitStack) -> BinaryFile:
    return BinaryFile(stack.enter_context(Path(path).open("rb")))


def temporary(stack: ExitStack) -> BinaryFile:
    """A file that is gone when the stack closes or the process ends."""
    return BinaryFile(stack.enter_context(tempfile.TemporaryFile(prefix="rig-")))


def filled_length(values: Samples) -> int:
    """The count of values without the empty ones at the end."""
    if len(values) and not np.isnan(values[-1]):
        return len(values)
    return int(np.flatnonzero(~np.isnan(values)).max(initial=-1)) + 1


class ColumnSink(Protocol):
    """Where a parser puts one column."""

    def append(self, values: Samples) -> None: ...

    def channel(self, name: str, unit: str | None) -> Channel: ...


class TemporaryChannel:
    """Takes a signal that can only be decoded in order, so that any part can be read later."""

    def __init__(self, file: BinaryFile) -> None:
        self._file, self._samples, self._filled = file, 0, 0
        self._starts, self._offsets = array("q"), array("q")  # compact: there may be millions

    def append(self, values: NDArray[Any]) -> None:
        values = np.ascontiguousarray(values, dtype=float)
        if not len(values):
            return
        if filled := filled_length(values):
            self._filled = self._samples + filled
        self._starts.append(self._samples)
        self._offsets.append(self._file.append(values))
        self._samples += len(values)

    def read(self, start: int, stop: int) -> Samples:
        file, offsets = self._file, self._offsets
        return joined(self._starts, lambda index: file.values(offsets[index], float), start, stop)

    def channel(self, name: str, unit: str | None) -> Channel:
        """Empty cells at the end are left off: that channel is just shorter than the others."""
        return Channel(name, unit, self._filled, None, self.read)
