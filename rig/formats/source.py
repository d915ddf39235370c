"""What is said of every input: its format, its hash, whether it is simulated, and any damage."""

import errno
import hashlib
import re
import stat
import threading
import zipfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rig.errors import Cancelled, InputError
from rig.progress import report_progress
from rig.result import Source

SIMULATED_MARK = "SIMULATED"
NOT_CLOSED = "the recorder did not close the file, so its end may be missing."

# Each format is read by the module of its name in rig.formats.readers.
_STARTS = {
    "tdms": rb"TDSm",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1",
    "mdf": rb"MDF     |UnFinMF ",
    "wav": rb"(?:RIFF|RIFX|RF64|BW64)....WAVE|riff.{20}wave",
    "matlab": rb"MATLAB \d\.\d MAT-file|.{124}(?:\x00\x01IM|\x01\x00MI)"
    # Level 4 has no signature, but starts with five small numbers and a name, in either byte order.
    rb"|[\x00-\x34]\0{3}.{3}\0.{3}\0[\0\1]\0{3}[\2-\x40]\0{3}\w+\0"
    rb"|\0\0[\3\4].\0.{3}\0.{3}\0{3}[\0\1]\0{3}[\2-\x40]\w+\0",
    "imc": rb"\|CF,\d",
    "rpc3": rb"FORMAT[\x00 ]{26}(?:BINARY|ASCII)",
    "lvm": rb"(?:\xef\xbb\xbf)?LabVIEW Measurement",
    "uff": rb"(?:\xef\xbb\xbf)?\s*    -1 *\r?\n {2,4}\d{2,4}(?:b| *\r?\n)",
    "dewesoft": rb"MULTI_STREAM_FILE",
    "catman": rb"[\x92-\x9f]\x13...\0",
    "sheet": rb"\xd0\xcf\x11\xe0",
}
_HDF5 = b"\x89HDF\r\n\x1a\n"


def marks_simulated(text: object) -> bool:
    return bool(re.search(rf"\b{SIMULATED_MARK}\b|^\W*[Ss]imulated data", str(text)))


def origin(source: Source) -> str:
    """A line for an exported file's comment."""
    return f"{SIMULATED_MARK} data from rigbench" if source.simulated else "Exported by rigbench"


def cut_short(source: Source, name: str, samples: int, declared: int) -> None:
    if samples < declared and len(source.warnings) < 20:
        source.warnings.append(
            f"the file is cut short: '{name}' has {samples:,} of its {declared:,} samples."
        )


def left_out(source: Source, names: Sequence[str], why: str) -> None:
    if names:
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        source.warnings.append(f"left out {', '.join(map(repr, names[:6]))}{more}: {why}.")


def check_file(path: str) -> None:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is a folder or a device, not a file.")
    if not status.st_size:
        raise InputError(f"{path}: the file is empty.")


def file_source(path: str) -> Source:
    with hashing(path) as source:
        return source


@contextmanager
def hashing(path: str) -> Iterator[Source]:
    """A source that has its hash when the block ends. A thread works it out meanwhile."""
    source, size, stop = Source(path, ""), Path(path).stat().st_size, threading.Event()

    def digest() -> str:
        sha256 = hashlib.sha256()
        while not stop.is_set() and (block := file.read(2 << 20)):
            sha256.update(block)
        return sha256.hexdigest()

    with Path(path).open("rb") as file, ThreadPoolExecutor(1) as pool:
        future = pool.submit(digest)
        try:
            yield source
            while not wait([future], 0.1).done:
                report_progress(f"Hashing {Path(path).name}", file.tell(), size)
            source.sha256 = future.result()
        finally:
            stop.set()


@contextmanager
def refusing_damage(path: str) -> Iterator[None]:
    """A format's library raises whatever it happens to on a damaged file, even a Rust panic."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (InputError, Cancelled, MemoryError):
        raise
    except BaseException as error:
        ours = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EACCES)
        if ours or not (isinstance(error, Exception) or type(error).__name__ == "PanicException"):
            raise
        cause = str(error).strip(" .") or type(error).__name__
        message = f"{path}: damaged, or of a kind that rig cannot read: {cause:.200}."
        raise InputError(message) from error


def detect_format(path: str) -> str:
    """Tell a file's format by its content, since .raw, .bin, .dat and .txt say nothing."""
    check_file(path)
    with Path(path).open("rb") as file:
        head = file.read(4096)
    for name, start in _STARTS.items():
        if re.match(start, head, re.DOTALL):
            return name
    if any(head.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
        from rig.store.reader import is_run_file

        return "run" if is_run_file(path) else "hdf5"
    if head.startswith(b"PK\x03\x04"):
        return "npy" if _holds_arrays(path) else "sheet"
    return "text"


def _holds_arrays(path: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return all(name.endswith(".npy") for name in archive.namelist())
    except zipfile.BadZipFile:
        return False
