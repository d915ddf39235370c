"""Shares a run file between one writer and its readers, which see only committed states."""

import io
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import h5py

from rig.errors import InputError
from rig.store.atomic import CommittedView

T = TypeVar("T")

_PATIENCE_S = 30.0
# AttributeError too, since h5py lists an object that it cannot open as None.
_DAMAGE = (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError)


# A lock tells a live writer from a dead one: the system drops it when its process ends.
if sys.platform == "win32":
    import msvcrt

    def _try_lock(file: io.FileIO, shared: bool) -> bool:
        # A Windows lock blocks reads of its bytes, so take one far past any data.
        file.seek(1 << 42)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        if shared:
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)
        return True

else:
    import fcntl

    def _try_lock(file: io.FileIO, shared: bool) -> bool:
        try:
            fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:
            pass  # some network drives have no locks
        return True


def open_locked(path: Path) -> io.FileIO:
    """Open for writing, as the only writer."""
    file = io.FileIO(path, "r+")
    for _ in range(20):  # a reader's probe holds the lock for an instant
        if _try_lock(file, shared=False):
            return file
        time.sleep(0.025)
    file.close()
    raise InputError(
        f"{path}: in use. Wait for its run to end, or close the program that has it open."
    )


def has_writer(path: Path) -> bool:
    with io.FileIO(path) as file:
        return not _try_lock(file, shared=True)


def read_committed(path: Path, read: Callable[[h5py.File], T]) -> T:
    """Open, read and close. While a writer lives, retry until no commit came in between."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        live = has_writer(path)
        try:
            if not live:
                return _read(path, read)
            before = _read(path, _commit_number)
            value = _read(path, read)
            if _read(path, _commit_number) == before:
                return value
        except InputError:
            raise
        except _DAMAGE as error:
            if not live or time.monotonic() > deadline:
                raise InputError(
                    f"{path}: the HDF5 file is damaged or cut short: {error}"
                ) from None
        if time.monotonic() > deadline:
            raise InputError(f"{path}: the file changes too fast to read. Try again after the run.")
        time.sleep(0.01)


def _read(path: Path, read: Callable[[h5py.File], T]) -> T:
    with io.FileIO(path) as file, h5py.File(CommittedView(file), "r") as h5:
        return read(h5)


def _commit_number(h5: h5py.File) -> int:
    return int(h5.attrs.get("commit", 0))
