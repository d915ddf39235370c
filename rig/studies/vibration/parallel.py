"""Measures many recordings at once, on this machine's cores or a dask cluster, with a cache."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from types import SimpleNamespace
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from analysis.vibration.response import Spectra
from analysis.vibration.statistics import Moments
from rig.errors import Cancelled, InputError
from rig.formats.export import whole_file
from rig.formats.source import check_file, file_source
from rig.progress import listening, report_progress
from rig.result import Source, plain
from rig.studies.vibration.exposure import Exposure, Measured, SpectraSettings, measure
from rig.version import __version__

_IN_FLIGHT = 2000  # files that a cluster has at a time
_WAIT_S = 30  # for a scheduler, and for its first worker


class SpectraCache:
    """Stores a file's spectra on disk, by its content and the settings. Ignores a damaged entry."""

    def __init__(self, folder: str | None) -> None:
        self.folder = Path(folder) if folder else user_cache_path("rigbench", False) / "spectra"
        self.problem = ""  # why an entry could not be written

    def get(self, path: str, sha256: str, settings: SpectraSettings) -> Measured | None:
        try:
            digest, text = self._entry(path, sha256, settings).read_bytes().split(b"\n", 1)
        except (OSError, ValueError):
            return None
        if digest.decode("latin-1") != hashlib.sha256(text).hexdigest():
            return None
        channels, source = json.loads(text)
        exposures = {
            name: Exposure(
                Spectra(**{key: np.array(v, float) for key, v in stored["spectra"].items()}),
                Moments(**stored["moments"]),
                np.array(stored["psd_frequency_hz"], float),
                np.array(stored["psd_g2_per_hz"], float),
            )
            for name, stored in channels.items()
        }
        return exposures, Source(**source | {"path": path})

    def put(self, path: str, sha256: str, settings: SpectraSettings, measured: Measured) -> None:
        text = json.dumps(plain(measured)).encode()
        try:
            with whole_file(self._entry(path, sha256, settings)) as draft:
                draft.write_bytes(hashlib.sha256(text).hexdigest().encode() + b"\n" + text)
        except (InputError, OSError) as error:
            self.problem = str(error)

    def _entry(self, path: str, sha256: str, settings: SpectraSettings) -> Path:
        # The suffix can decide how a file is read.
        parts = [__version__, sha256, Path(path).suffix.lower(), asdict(settings)]
        key = hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        return self.folder / key[:2] / key


@dataclass(eq=False)
class FileJob:
    """One file to measure, and in the end its result or why it has none."""

    path: str
    settings: SpectraSettings
    measured: Measured | None = None
    problem: str = ""
    cached: bool = False
    fingerprint: tuple[str, int] | None = None  # its hash, and when it was last changed


def local_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def run_jobs(jobs: list[FileJob], scheduler: str | None, cache: SpectraCache | None) -> None:
    """Measure each job's file, unless the cache has spectra for the file's hash."""
    threads = 1 if scheduler else -(-local_cores() // len(jobs))
    # Few at a time on this machine, so that a file is measured while the system still caches it.
    ahead = _IN_FLIGHT if scheduler else 2 * local_cores()
    finished: SimpleQueue[tuple[FileJob, Future[Any]]] = SimpleQueue()
    with _cluster(scheduler) if scheduler else _LocalPool(local_cores()) as pool:

        def hand_out(job: FileJob) -> None:
            path = str(Path(job.path).absolute())
            if job.fingerprint:
                future = pool.submit(_measure, path, job.settings, threads, job.fingerprint[1])
            else:
                future = pool.submit(_fingerprint, path, __version__)
            future.add_done_callback(lambda done: finished.put((job, done)))

        for job in jobs[:ahead]:
            hand_out(job)
        waiting, done = iter(jobs[ahead:]), 0
        while done < len(jobs):
            report_progress("Measuring files", done, len(jobs))
            try:
                job, future = finished.get(timeout=0.25)
            except Empty:
                continue
            _take(job, future, cache)
            if not (job.measured or job.problem):
                hand_out(job)
                continue
            done += 1
            if following := next(waiting, None):
                hand_out(following)


def _take(job: FileJob, future: Future[Any], cache: SpectraCache | None) -> None:
    try:
        outcome = future.result()  # on a cluster, this waits again if a dying worker took it along
    except Exception as error:
        if future.cancelled() or not future.exception():
            raise InputError(
                "The scheduler stopped answering. Run again: finished files are in the cache."
            ) from None
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        text = str(error).replace(str(Path(job.path).absolute()), job.path)
        job.problem = text if text.startswith(job.path) else f"{job.path}: {kind}{text}"
        return
    if job.fingerprint is None:
        job.fingerprint = outcome
        job.measured = cache.get(job.path, outcome[0], job.settings) if cache else None
        job.cached = job.measured is not None
    else:
        job.measured = outcome
        outcome[1].path = job.path
        if cache:
            cache.put(job.path, job.fingerprint[0], job.settings, outcome)


def _fingerprint(path: str, version: str) -> tuple[str, int]:
    if version != __version__:
        raise InputError(f"a worker has rigbench {__version__}, and this machine has {version}.")
    check_file(path)
    changed_ns = Path(path).stat().st_mtime_ns
    return file_source(path).sha256, changed_ns


def _measure(path: str, settings: SpectraSettings, threads: int, changed_ns: int) -> Measured:
    measured = measure(path, settings, threads)
    if Path(path).stat().st_mtime_ns != changed_ns:
        raise InputError(f"{path}: it changed while it was read. Run again when it is complete.")
    return measured


class _LocalPool(ThreadPoolExecutor):
    """Runs jobs in threads, which is enough because the kernels and the readers release the GIL.

    Leaving it cancels what still runs, so that Ctrl-C does not wait for a long file.
    """

    _left = False

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        def check(label: str, done: float, total: float) -> None:
            if self._left:
                raise Cancelled

        return super().submit(listening(check)(work), *args, **kwargs)

    def __exit__(self, *exception: object) -> None:
        self._left = True
        self.shutdown(cancel_futures=True)


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    """Connect to dask. Its own executor is avoided: it fails on a result lost with a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs dask: in a clone, pip install ".[cluster]".') from None
    try:
        client = Client(address, timeout=_WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no scheduler answers: {error}.") from None
    with _quiet("distributed.client"), client:  # it logs tracebacks when its scheduler dies
        try:
            client.wait_for_workers(1, timeout=_WAIT_S)
        except TimeoutError:
            raise InputError(f"--scheduler {address}: it has no worker. Start one.") from None
        yield SimpleNamespace(submit=partial(client.submit, pure=False))
