"""Tells a live writer from a dead one: the system drops a lock when its process ends."""

import io
import sys
import time
from pathlib import Path

from rig.errors import InputError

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
