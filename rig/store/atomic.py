"""A file under HDF5 that passes from one whole state to the next, whenever its writer dies.

HDF5 rewrites its indexes in place, so a kill during a flush can break a file in any mode. Here
new bytes go straight to the end of the file, where nothing points at them yet, and changes to
old bytes wait in memory. A commit appends those changes as a checksummed log, applies them, and
cuts the log off. A file that ends in a whole log is read as if that log were applied.
"""

import io
import os
import struct
import zlib
from typing import Any

_MAGIC = b"rigbench-commit\n"
_TRAILER = struct.Struct("<QI16s")  # where the log starts, its CRC-32, the magic
_PATCH = struct.Struct("<QQ")  # offset, length

Patches = list[tuple[int, bytes]]


class CommittedView(io.RawIOBase):
    """Reads the last committed state, and changes nothing."""

    def __init__(self, file: io.FileIO) -> None:
        self._file = file
        self._position = 0
        self._size, self._patches = _read_log(file)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start, end = self._position, self._position + len(view)
        self._file.seek(start)
        count = 0
        while count < len(view) and (more := self._file.readinto(view[count:])):
            count += more
        view[count:] = bytes(len(view) - count)
        for offset, data in self._patches:
            low, high = max(start, offset), min(end, offset + len(data))
            if low < high:
                view[low - start : high - start] = data[low - offset : high - offset]
        self._position = end
        return len(view)


class AtomicFile(CommittedView):
    """A file whose writes count on `commit`. Only that raises: HDF5 cannot fail in mid-flush.

    What could not be written stays in memory, and the next commit tries it again.
    """

    def __init__(self, file: io.FileIO, *, durable: bool = True) -> None:
        super().__init__(file)
        self._durable = durable
        self._committed = self._size
        self._logged = list(self._patches)  # in a log on disk, perhaps half applied
        self._log_start = self._size
        self._failed = bool(self._logged)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start = self._position
        old = len(view) if self._failed else min(max(self._committed - start, 0), len(view))
        if old < len(view):
            try:
                self._write_at(start + old, view[old:])
            except OSError:
                self._failed, old = True, len(view)
        if old:
            self._patches.append((start, bytes(view[:old])))
        self._position = start + len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = max(self._size, size or 0)  # the committed state may still need the rest
        return self._size

    def commit(self) -> None:
        self._failed = True
        if self._logged:
            self._apply_log()
        log = b"".join(_PATCH.pack(at, len(data)) + data for at, data in self._patches)
        self._file.truncate(self._size)
        self._sync()
        self._write_at(self._size, log + _TRAILER.pack(self._size, zlib.crc32(log), _MAGIC))
        self._logged, self._log_start = list(self._patches), self._size
        self._sync()
        self._apply_log()
        self._patches, self._committed, self._failed = [], self._size, False

    def _apply_log(self) -> None:
        for offset, data in self._logged:
            self._write_at(offset, data)
        self._sync()
        self._file.truncate(self._log_start)
        self._logged = []

    def _sync(self) -> None:
        """Orders two stages of a commit, so that a power cut too finds one of the two states."""
        if self._durable:
            os.fsync(self._file.fileno())

    def _write_at(self, offset: int, data: bytes | memoryview) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


def _read_log(file: io.FileIO) -> tuple[int, Patches]:
    """The file's length without its log, and the log's patches if it is whole."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _TRAILER.size, 0))
    trailer = file.read(_TRAILER.size)
    if len(trailer) < _TRAILER.size or not trailer.endswith(_MAGIC):
        return size, []
    start, checksum, _ = _TRAILER.unpack(trailer)
    if start > size - _TRAILER.size:
        return size, []
    file.seek(start)
    log = file.read(size - _TRAILER.size - start)
    if zlib.crc32(log) != checksum:
        return size, []
    patches, at = [], 0
    while at < len(log):
        offset, length = _PATCH.unpack_from(log, at)
        at += _PATCH.size + length
        patches.append((offset, log[at - length : at]))
    return start, patches
