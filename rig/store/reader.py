"""Opens a run file. Nothing stays open: samples are read when they are asked for."""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from rig.errors import InputError, nearest
from rig.recording import Channel, Samples
from rig.result import Result, Source, result_from_dict
from rig.store import layout
from rig.store.access import has_writer, read_committed

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_visible: ContextVar[tuple[str, Collection[str]] | None] = ContextVar("visible", default=None)


@dataclass(frozen=True)
class StoredSamples:
    """A channel's `read`, for as long as nothing has cut or scaled the channel."""

    path: Path
    link: str
    length: int

    def __call__(self, start: int, stop: int) -> Samples:
        start, stop, _ = slice(start, stop).indices(self.length)
        stored = read_committed(self.path, lambda h5: h5[self.link][start : max(start, stop)])
        return np.asarray(stored, dtype=np.float64)

    def extremes(self) -> Samples:
        """The least and greatest of each bucket, as far as they are stored."""
        link, count = layout.extremes_path(self.link), self.length // layout.BUCKET
        rows: Any = read_committed(self.path, lambda h5: h5[link][:count] if link in h5 else [])
        return np.asarray(rows, dtype=np.float64).reshape(-1, 2)


@dataclass
class Record:
    """One execution of a step. `record["force"]` is a channel."""

    name: str
    step: str
    kind: str
    specimen: str
    status: str  # complete, aborted, interrupted or running
    started: str
    summary: dict[str, Any]
    sha256: str  # empty until the record is closed
    channels: dict[str, Channel]
    # Read like channels, a spectrum to a row, with metadata["frequency_hz"].
    spectra: dict[str, Channel]

    def __getitem__(self, name: str) -> Channel:
        if name not in self.channels:
            raise InputError(f"{self.step}: no channel '{name}'. {nearest(name, self.channels)}")
        return self.channels[name]


@dataclass
class Run:
    """A run file. `run["control"]` is a channel, if just one record has that name."""

    path: Path
    id: str
    status: str  # complete, failed, aborted, interrupted or running
    reason: str
    simulated: bool
    software: str
    started: str
    ended: str
    about: dict[str, Any] = field(repr=False)
    records: list[Record] = field(repr=False)

    def __fspath__(self) -> str:
        """Lets a study take the run in place of its path."""
        return str(self.path)

    def __getitem__(self, name: str) -> Channel:
        found = [record for record in self.records if name in record.channels]
        if not found:
            names = dict.fromkeys(name for record in self.records for name in record.channels)
            raise InputError(f"{self.path}: no channel '{name}'. {nearest(name, names)}")
        if len(found) > 1:
            raise InputError(
                f"{self.path}: {len(found)} records hold '{name}'. Choose one from run.records."
            )
        return found[0][name]

    def select(self, steps: Sequence[str] | None = None, kinds: Sequence[str] = ()) -> list[Record]:
        """The records of the named steps, or named themselves; with no name, all of `kinds`."""
        names = dict.fromkeys(name for r in self.records for name in (r.step, r.name))
        for step in steps or ():
            if step not in names:
                raise InputError(f"{self.path}: no step '{step}' has data. {nearest(step, names)}")
        chosen = [r for r in self.records if not steps or r.step in steps or r.name in steps]
        return [record for record in chosen if not kinds or record.kind in kinds]

    def source(self, records: Sequence[Record] | None = None, *, hashed: bool = True) -> Source:
        """Its hash covers the raw data of `records`, so results added later do not change it."""
        records = self.records if records is None else records
        digests = [
            record.sha256 or read_committed(self.path, partial(_digest, record.name))
            for record in records
            if hashed and record.status != "running"  # still changing, so it has no hash
        ]
        warnings = [
            f"the record of step '{record.step}' is {record.status}, so its data ends early."
            for record in records
            if record.status != "complete"
        ]
        steps = ", ".join(dict.fromkeys(record.step for record in records))
        note = f"run file, {len(records)} record{'s' * (len(records) != 1)}"
        note += f" of {steps}" if steps else ""
        digest = hashlib.sha256("".join(digests).encode()).hexdigest() if hashed else ""
        return Source(str(self.path), digest, self.simulated, [note], warnings)

    @property
    def events(self) -> list[dict[str, Any]]:
        """The log: each has time, clock_s, level, kind, step and message."""
        return read_committed(self.path, lambda h5: list(map(json.loads, h5["events"][:])))

    @property
    def results(self) -> dict[str, Result]:
        """The stored results, by step name."""
        return read_committed(self.path, _read_results)


def is_run_file(path: str | Path) -> bool:
    """Whether this is a run file, as against any other file, HDF5 or not."""
    try:
        with Path(path).open("rb") as file:
            if file.read(8) != _HDF5_SIGNATURE:
                return False
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    return read_committed(Path(path), lambda h5: str(h5.attrs.get("format")) == layout.FORMAT)


def open_run(path: str | Path) -> Run:
    """Open a run file, even one that is interrupted or still running."""
    if not is_run_file(path):
        raise InputError(f"{path}: not a rigbench run file.")
    path = Path(path)
    live = has_writer(path)
    run, names = read_committed(path, partial(_read_run, path))
    if (visible := _visible.get()) and visible[0] == run.id:
        names = [name for name in names if name in visible[1]]
    # A few at a time, so that each read fits between two commits of a live writer.
    for start in range(0, len(names), 8):
        run.records += read_committed(path, partial(_read_records, path, names[start : start + 8]))
    items: list[Run | Record] = [run, *run.records]
    for item in items:
        if item.status == "running" and not live:
            item.status = "interrupted"
    return run


@contextmanager
def only_records(run: Run, names: Collection[str]) -> Iterator[None]:
    """Within this block the run opens with just these records, whichever study opens it."""
    token = _visible.set((run.id, names))
    try:
        yield
    finally:
        _visible.reset(token)


def _read_run(path: Path, h5: h5py.File) -> tuple[Run, list[str]]:
    attrs = h5.attrs
    if attrs["format_version"] > layout.FORMAT_VERSION:
        raise InputError(
            f"{path}: {attrs['software']} wrote it in format {attrs['format_version']}. "
            "Upgrade rigbench to open it."
        )
    texts = {key: attrs[key] for key in ("id", "status", "reason", "software", "started", "ended")}
    about = {name: json.loads(stored[()]) for name, stored in h5["about"].items()}
    run = Run(path, simulated=bool(attrs["simulated"]), about=about, records=[], **texts)
    return run, sorted(h5["records"])


def _read_results(h5: h5py.File) -> dict[str, Result]:
    return {d.attrs["name"]: result_from_dict(json.loads(d[()])) for d in h5["results"].values()}


def _read_records(path: Path, names: list[str], h5: h5py.File) -> list[Record]:
    return [_read_record(path.absolute(), name, h5["records"][name]) for name in names]


def _read_record(path: Path, name: str, group: h5py.Group) -> Record:
    datasets = sorted(group.values(), key=lambda dataset: dataset.attrs["order"])
    everything = {dataset.attrs["name"]: _channel(path, dataset) for dataset in datasets}
    for dataset, channel in zip(datasets, everything.values(), strict=True):
        channel.time = everything.get(dataset.attrs.get("time"))
    spectra = {d.attrs["name"] for d in datasets if d.ndim == 2}
    return Record(
        name,
        **{key: group.attrs[key] for key in ("step", "kind", "specimen", "status", "started")},
        summary=json.loads(group.attrs["summary"]),
        sha256=group.attrs.get("sha256", ""),
        channels={key: channel for key, channel in everything.items() if key not in spectra},
        spectra={key: channel for key, channel in everything.items() if key in spectra},
    )


def _channel(path: Path, dataset: h5py.Dataset) -> Channel:
    attrs, length = dataset.attrs, len(dataset)
    read = StoredSamples(path, dataset.name, length)
    metadata = json.loads(attrs.get("metadata", "{}"))
    if attrs["start_s"]:
        metadata["start_s"] = float(attrs["start_s"])
    if "frequency_hz" in attrs:
        metadata["frequency_hz"] = attrs["frequency_hz"]
    rate = float(attrs["rate_hz"]) if "rate_hz" in attrs else None
    return Channel(attrs["name"], attrs.get("unit"), length, rate, read, metadata=metadata)


def _digest(name: str, h5: h5py.File) -> str:
    group = h5["records"][name]
    return layout.record_digest(group, {link: layout.hash_samples(group[link]) for link in group})
