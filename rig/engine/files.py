"""Finds the files that a sequence names. A run keeps copies, for resuming and verifying."""

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath

from rig.errors import InputError
from rig.formats.source import file_source
from rig.store.access import read_committed
from rig.store.reader import Run

_MOST_COPIED_BYTES = 4 << 20


class InputUnavailable(InputError):
    """A file or a driver that a run used is not on this machine."""


class SequenceFiles:
    """Resolves names against the sequence's folder, and remembers which were used."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: dict[str, Path] = {}

    def path(self, name: str) -> Path:
        path = self._folder / name
        if not path.is_file():
            raise InputError(f"there is no file {path}.")
        self._used[name] = path
        return path

    def describe(self) -> dict[str, dict[str, str]]:
        return {
            name: {"path": str(path.resolve()), "sha256": file_source(str(path)).sha256}
            for name, path in self._used.items()
        }

    def copies(self) -> dict[str, bytes]:
        return {
            name: path.read_bytes()
            for name, path in self._used.items()
            if path.stat().st_size <= _MOST_COPIED_BYTES
        }


class StoredFiles(SequenceFiles):
    """Finds each file as the run began with it: the original if unchanged, or else the copy.

    The original comes first because a copy has lost the files that it names in turn.
    """

    def __init__(self, run: Run) -> None:
        super().__init__(run.path.parent)
        self._run = run

    def path(self, name: str) -> Path:
        if name in self._used:
            return self._used[name]
        known = self._run.about["files"][name]
        original = Path(known["path"])
        # Looked at each time, since it may be edited while a long run is going.
        found = _sha256(original)
        if found == known["sha256"]:
            return original
        for moved in self._moved_with_the_run(known["path"]) if found is None else ():
            if _sha256(moved) == known["sha256"]:
                return moved
        copies = read_committed(
            self._run.path,
            lambda h5: [d[()].tobytes() for d in h5["files"].values() if d.attrs["name"] == name],
        )
        if not copies:
            raise InputUnavailable(f"{original} is gone or has changed, and the run holds no copy.")
        folder = tempfile.mkdtemp(prefix="rig-copy-from-run-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        # Under its own name, which a study may give to a specimen, and never outside the folder.
        copy = self._used[name] = Path(folder, re.split(r"[\\/:]", name)[-1])
        copy.write_bytes(copies[0])
        return copy

    def _moved_with_the_run(self, original: str) -> Iterator[Path]:
        """Yield each end of the old path, longest first, under each folder above the run."""
        parts = PureWindowsPath(original).parts[1:]  # which splits at either slash
        for start in range(len(parts)):
            for folder in self._run.path.resolve().parents:
                yield folder.joinpath(*parts[start:])


def _sha256(path: Path) -> str | None:
    """Return the file's hash, or None if it is missing or cannot be read."""
    try:
        return file_source(str(path)).sha256 if path.is_file() else None
    except OSError:
        return None
