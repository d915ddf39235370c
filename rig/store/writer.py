"""Writes a run file. Calls return at once; the data is on the disk a moment later."""

import hashlib
import io
import math
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.errors import InputError
from rig.recording import Channel
from rig.result import Result
from rig.store import layout
from rig.store.committer import Committer
from rig.store.layout import BUCKET, set_json, storable, timestamp, to_json
from rig.version import __version__

LONGEST_CHUNK = 1 << 17  # samples
# So small that a short import reaches the same peak of memory as a long one.
_CATCH_UP_BYTES = 5 << 20
_ROWS_A_WRITE = 256  # of extremes: a reader takes what follows the last row from the samples


class RunWriter(Committer):
    """Opens an existing run file to add to it. `create_run` makes a new one."""

    def put(self, name: str, data: Any) -> None:
        """Store, or replace, one JSON document under /about."""
        text = to_json(data)

        def change(h5: h5py.File) -> None:
            h5["about"].pop(name, None)
            h5["about"][name] = text

        self.queue(change)

    def put_file(self, name: str, content: bytes) -> None:
        """Keep a copy of a small input under /files."""

        def change(h5: h5py.File) -> None:
            link = layout.numbered(h5["files"], Path(name).name)
            copy = h5["files"].create_dataset(link, data=np.frombuffer(content, np.uint8))
            copy.attrs["name"] = storable(name)

        self.queue(change)

    def put_result(self, name: str, result: Result) -> None:
        text = to_json(result)

        def change(h5: h5py.File) -> None:
            stored = h5["results"].create_dataset(layout.numbered(h5["results"], name), data=text)
            stored.attrs["name"] = storable(name)
            stored.attrs["sha256"] = hashlib.sha256(text.encode()).hexdigest()

        self.queue(change)

    def log(self, event: Mapping[str, Any]) -> None:
        text = to_json({"time": timestamp(), **event})
        self.queue(lambda h5: layout.extend(h5["events"], np.array([text], dtype=object)))

    def checkpoint(self, state: Mapping[str, Any]) -> None:
        """Where a resumed run starts from."""
        text = to_json(state)
        self.queue(lambda h5: set_json(h5, "checkpoint", text), key="checkpoint")

    def set_status(self, status: str, reason: str = "") -> None:
        ended = "" if status == "running" else timestamp()
        self.queue(lambda h5: h5.attrs.update(status=status, reason=storable(reason), ended=ended))
        self.queue(layout.stamp_sections)

    def record(self, step: str, kind: str, specimen: str = "") -> "RecordWriter":
        return RecordWriter(self, step, kind, specimen)

    def catch_up(self) -> None:
        """Wait until the backlog is small, and raise the disk's error. An import calls this."""
        while self.backlog_bytes > _CATCH_UP_BYTES:
            self.sync(0.002)  # only until the backlog is taken, so that the caller works on
        if self.error:
            raise InputError(self.error)

    def finish(self, status: str, reason: str = "", timeout_s: float | None = None) -> bool:
        """Set the status and close. True if everything reached the disk."""
        self.set_status(status, reason)
        return self.close(timeout_s)


class RecordWriter:
    """The channels and the summary of one execution of a step."""

    def __init__(self, run: RunWriter, step: str, kind: str, specimen: str) -> None:
        self._run = run
        self._links: dict[str, str] = {}
        self._types: dict[str, tuple[np.dtype[Any], tuple[int, ...]]] = {}
        self._batch: dict[str, list[NDArray[Any]]] = {}
        # These belong to the committer's thread.
        self._group: h5py.Group
        self._datasets: dict[str, h5py.Dataset] = {}
        self._hashes: dict[str, Any] = {}
        self._extremes: dict[str, _ExtremesWriter] = {}
        about = {"step": step, "kind": kind, "specimen": specimen, "started": timestamp()}

        def change(h5: h5py.File) -> None:
            self._group = h5["records"].create_group(layout.numbered(h5["records"], step))
            self._group.attrs.update({key: storable(text) for key, text in about.items()})
            self._group.attrs["status"] = "running"
            set_json(self._group, "summary", "{}")

        run.queue(change)

    def add_channel(
        self,
        name: str,
        unit: str | None,
        rate_hz: float | None = None,
        *,
        dtype: Literal["float32", "float64"] = "float64",
        time: str | None = None,
        start_s: float = 0.0,
        samples: int = 0,
        frequency_hz: ArrayLike | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        """Declare a channel. float32 holds a 24-bit converter's samples.

        An unevenly sampled one names its `time` channel. `start_s` is the time of its first
        sample in the record. With `frequency_hz` it holds spectra, one to a row. Give its
        length as `samples` where that is known beforehand.
        """
        link = self._links[name] = layout.link_name(name, self._links.values())
        lines = None if frequency_hz is None else np.array(frequency_hz, dtype=float)
        row = () if lines is None else lines.shape
        self._types[link] = (np.dtype(dtype).newbyteorder("<"), row)
        chunk = 1 if row else int(min(max(rate_hz or 0, 256), 16384))
        if samples > chunk and not row:
            chunk = math.ceil(samples / math.ceil(samples / LONGEST_CHUNK))  # few writes, no waste
        attrs = _attributes(name, unit, rate_hz, time, start_s, metadata, len(self._links))
        attrs |= {"frequency_hz": lines} if row else {}

        def change(h5: h5py.File) -> None:
            self._datasets[link] = self._group.create_dataset(
                link,
                (0, *row),
                self._types[link][0],
                maxshape=(None, *row),
                chunks=(chunk, *row),
                fill_time="never",
            )
            self._datasets[link].attrs.update(attrs)
            self._hashes[link] = hashlib.sha256()
            if (rate_hz or samples) and not row:
                self._extremes[link] = _ExtremesWriter(self._datasets[link])

        with self._run.together:
            self._run.queue(change)
            self._batch = {}  # samples that follow must be written after the declaration

    def describe(self, channel: Channel, order: int, time: str | None) -> None:
        """Complete a declaration, where a rate or a unit came out only after the samples."""
        link, metadata = self._links[channel.name], dict(channel.metadata)
        start_s = metadata.pop("start_s", 0.0)
        attrs = _attributes(
            channel.name, channel.unit, channel.rate_hz, time, start_s, metadata, order
        )
        self._run.queue(lambda h5: self._datasets[link].attrs.update(attrs))

    def append(self, samples: Mapping[str, ArrayLike]) -> None:
        """Add a value or a block to each named channel. They reach the disk together."""
        blocks = {}
        for name, values in samples.items():
            dtype, row = self._types[self._links[name]]
            blocks[self._links[name]] = np.array(values, dtype=dtype).reshape(-1, *row)
        with self._run.together:
            if not self._run.waits(id(self._batch)):
                self._batch = {}
            batch = self._batch
            for link, block in blocks.items():
                batch.setdefault(link, []).append(block)
            size = sum(block.nbytes for block in blocks.values())
            self._run.queue(lambda h5: self._write(batch), key=id(batch), size=size)

    def summarise(self, summary: Mapping[str, Any]) -> None:
        """Replace the record's summary. Cheap enough to call on every block."""
        text = to_json(summary)
        self._run.queue(lambda h5: set_json(self._group, "summary", text), key=(self, "summary"))

    def close(self, status: str = "complete") -> None:
        def change(h5: h5py.File) -> None:
            hashes = {link: digest.hexdigest() for link, digest in self._hashes.items()}
            layout.seal(self._group, status, hashes)
            self._datasets.clear()
            self._extremes.clear()

        self._run.queue(change)

    def _write(self, batch: dict[str, list[NDArray[Any]]]) -> None:
        for link, blocks in batch.items():
            samples = np.concatenate(blocks) if len(blocks) > 1 else blocks[0]
            blocks.clear()
            layout.extend(self._datasets[link], samples)
            self._hashes[link].update(samples)
            if link in self._extremes:
                self._extremes[link].add(samples)


class _ExtremesWriter:
    """Stores the least and greatest of each bucket of a channel, on the committer's thread."""

    def __init__(self, channel: h5py.Dataset) -> None:
        self._channel = channel
        self._rest = np.empty(0, channel.dtype)
        self._rows = np.empty((0, 2), channel.dtype)
        self._stored: h5py.Dataset | None = None

    def add(self, samples: NDArray[Any]) -> None:
        if len(self._rest):
            samples = np.concatenate([self._rest, samples])
        whole = len(samples) - len(samples) % BUCKET
        buckets, self._rest = samples[:whole].reshape(-1, BUCKET), samples[whole:].copy()
        rows = np.column_stack([np.fmin.reduce(buckets, axis=1), np.fmax.reduce(buckets, axis=1)])
        self._rows = np.concatenate([self._rows, rows])
        if len(self._rows) < _ROWS_A_WRITE:
            return
        if self._stored is None:
            path = layout.extremes_path(self._channel.name)
            self._stored = self._channel.file.create_dataset(
                path, (0, 2), rows.dtype, maxshape=(None, 2), chunks=(1024, 2)
            )
        layout.extend(self._stored, self._rows)
        self._rows = self._rows[:0]


def _attributes(
    name: str,
    unit: str | None,
    rate_hz: float | None,
    time: str | None,
    start_s: float,
    metadata: Mapping[str, Any] | None,
    order: int,
) -> dict[str, Any]:
    texts = {"name": name, "unit": unit, "time": time}
    attrs: dict[str, Any] = {k: storable(v) for k, v in texts.items() if v is not None}
    attrs |= {"start_s": float(start_s), "order": order}
    attrs |= {"rate_hz": float(rate_hz)} if rate_hz else {}
    return attrs | ({"metadata": to_json(metadata)} if metadata else {})


def create_run(
    path: str | Path,
    *,
    simulated: bool,
    about: Mapping[str, Any] | None = None,
    durable: bool = True,
) -> RunWriter:
    """A new run file, which appears whole or not at all. Never overwrites.

    A copy of data that is kept elsewhere need not be `durable` through a power cut.
    """
    path = Path(path)
    refuse_existing(path)
    image = io.BytesIO()
    with h5py.File(image, "w", libver=layout.LIBVER) as h5:
        h5.attrs.update(format=layout.FORMAT, format_version=layout.FORMAT_VERSION, commit=0)
        h5.attrs.update(software=f"rigbench {__version__}", simulated=simulated)
        h5.attrs.update(id=str(uuid.uuid4()), started=timestamp())
        h5.attrs.update(status="running", reason="", ended="")
        for group in ("about", "files", "records", "results"):
            h5.create_group(group)
        for name, data in (about or {}).items():
            h5["about"][name] = to_json(data)
        h5.create_dataset("events", (0,), h5py.string_dtype(), maxshape=(None,), chunks=(64,))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(image.getvalue())
        try:
            os.link(draft, path)  # unlike a rename, this fails if the name has been taken
        except OSError:
            refuse_existing(path)
            draft.rename(path)  # FAT and some network drives have no links
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
    return RunWriter(path, durable=durable)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path}: already exists, and rig never overwrites it. Choose a new name.")
