"""Reads one committed state of a run file, whether it is closed, interrupted or growing."""

import io
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import h5py

from rig.errors import InputError
from rig.store.atomic import CommittedView
from rig.store.lock import has_writer

T = TypeVar("T")

_PATIENCE_S = 30.0
# AttributeError too, since h5py lists an object that it cannot open as None.
_DAMAGE = (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError)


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
