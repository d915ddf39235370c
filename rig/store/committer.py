"""The thread that owns an open run file, so that the disk never holds up a control loop."""

import shutil
import threading
from collections.abc import Callable
from pathlib import Path

import h5py

from rig.store.access import open_locked
from rig.store.atomic import AtomicFile
from rig.store.layout import LIBVER

Change = Callable[[h5py.File], object]

_INTERVAL_S = 0.25
_EARLY_COMMIT_BYTES = 16 << 20
_MOST_BACKLOG_BYTES = 512 << 20
# The alarm comes while there is still room for the ramp-down and the reason for ending.
RESERVE_BYTES = 32 << 20


class Committer:
    """Applies queued changes in order, and commits them four times a second.

    Queueing never raises and never waits. Trouble shows in `error`, which the caller polls.
    """

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self.error: str | None = None
        self.together = threading.RLock()  # changes queued while it is held commit as one
        self.backlog_bytes = 0
        self._path = path
        self._folder = path.absolute().parent
        self._raw = open_locked(path)
        self._file = AtomicFile(self._raw, durable=durable)
        try:
            # With no chunk cache, an append writes its own bytes and nothing else.
            self._h5 = h5py.File(self._file, "r+", libver=LIBVER, rdcc_nbytes=0)
        except BaseException:
            self._raw.close()
            raise
        self._changes: dict[object, Change] = {}
        self._waiting: list[threading.Event] = []
        self._unsaved = False
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="run file", daemon=True)
        self._thread.start()

    def queue(self, change: Change, *, key: object = None, size: int = 0) -> None:
        """A change with the `key` of one that still waits takes that one's place."""
        with self.together:
            self._changes[object() if key is None else key] = change
            self.backlog_bytes += size
        if self.backlog_bytes > _EARLY_COMMIT_BYTES:
            self._wake.set()
        if self.backlog_bytes > _MOST_BACKLOG_BYTES:
            self._report("the disk cannot keep up with the data")

    def waits(self, key: object) -> bool:
        return key in self._changes

    def check_room(self, free_bytes: int) -> None:
        if free_bytes < RESERVE_BYTES:
            self._report("the disk is full")

    def sync(self, timeout_s: float | None = None) -> bool:
        """Wait for what is queued. True if all of it is now on the disk."""
        done = threading.Event()
        with self.together:
            self._waiting.append(done)
        self._wake.set()
        return done.wait(timeout_s) and not self._unsaved

    def close(self, timeout_s: float | None = None) -> bool:
        self._closing = True
        self._wake.set()
        self._thread.join(timeout_s)
        return not self._thread.is_alive() and not self._unsaved

    def _work(self) -> None:
        closing = broken = False
        while not closing:
            self._wake.wait(_INTERVAL_S)
            self._wake.clear()
            with self.together:
                closing = self._closing
                changes, self._changes, self.backlog_bytes = self._changes, {}, 0
                waiting, self._waiting = self._waiting, []
            try:
                if not broken and (changes or self._unsaved):
                    self._save(list(changes.values()))
            except Exception as error:  # HDF5's state is now unknown: keep the last commit
                broken = True
                self._report(f"cannot be written: {error}")
            for done in waiting:
                done.set()
        try:
            self._h5.close()
        finally:
            self._raw.close()

    def _save(self, changes: list[Change]) -> None:
        self._unsaved = True
        for change in changes:
            change(self._h5)
        self._h5.attrs.modify("commit", self._h5.attrs["commit"] + 1)
        self._h5.flush()
        try:
            self._file.commit()
            self._unsaved = False
            self.check_room(shutil.disk_usage(self._folder).free)
        except OSError as error:
            self._report(f"cannot be written: {error.strerror}")

    def _report(self, cause: str) -> None:
        self.error = self.error or f"{self._path}: {cause}."
