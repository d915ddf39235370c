"""What the writer and the reader agree on. docs/run-file.md describes the format."""

import hashlib
import json
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.result import plain

FORMAT = "rigbench-run"
FORMAT_VERSION = 1
# The 1.8 format has no "open for writing" flag that would outlive a killed writer.
LIBVER = ("v108", "v108")
BUCKET = 1024  # samples to each stored least and greatest value, so that hours are drawn at once


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def to_json(data: Any) -> str:
    return json.dumps(plain(data))


def set_json(node: h5py.HLObject, name: str, text: str) -> None:
    """A fixed-length string, whose space HDF5 reuses when it is rewritten."""
    node.attrs[name] = np.bytes_(text.encode("ascii"))


def storable(text: str) -> str:
    """HDF5 strings hold neither NUL nor the surrogates of an undecodable file name."""
    return text.replace("\0", "").encode("utf-8", "replace").decode()


def link_name(name: str, taken: Iterable[str] = ()) -> str:
    """A name that HDF5 accepts. The attribute `name` keeps the true one."""
    link = re.sub(r"^\.?$|/", "_", storable(name))
    while link in taken:
        link += "_"
    return link


def numbered(group: h5py.Group, name: str) -> str:
    """The next link in a group, so that sorting by name keeps the order of writing."""
    return f"{len(group) + 1:06d}-{link_name(name)}"


def extend(dataset: h5py.Dataset, rows: NDArray[Any]) -> None:
    """Through h5py's low level, which takes a tenth of the time for each call."""
    if len(rows):
        rows, (start, *row) = np.ascontiguousarray(rows, dataset.dtype), dataset.id.shape
        dataset.id.set_extent((start + len(rows), *row))
        place = dataset.id.get_space()
        place.select_hyperslab((start, *[0] * len(row)), rows.shape)
        dataset.id.write(h5py.h5s.create_simple(rows.shape), place, rows)


def record_digest(group: h5py.Group, sample_hashes: dict[str, str]) -> str:
    """One hash over a record's samples and all that gives them meaning.

    It leaves out the time of day, so that the same data has the same hash. A record that was
    left open has the hash that recovering will give it.
    """
    meaning = ("name", "unit", "rate_hz", "start_s", "time", "frequency_hz", "metadata")
    channels = {
        link: [sample_hashes[link], group[link].dtype.str, *_attributes(group[link], *meaning)]
        for link in sorted(group)
    }
    status = "interrupted" if group.attrs["status"] == "running" else group.attrs["status"]
    about = [*_attributes(group, "step", "kind", "specimen"), status]
    return _digest([about, json.loads(group.attrs["summary"]), channels])


def _attributes(node: h5py.HLObject, *names: str) -> list[Any]:
    return [node.attrs.get(name) for name in names]


def _digest(content: Any) -> str:
    return hashlib.sha256(to_json(content).encode()).hexdigest()


def hash_samples(dataset: h5py.Dataset) -> str:
    digest = hashlib.sha256()
    rows = max(1, (1 << 20) // int(np.prod(dataset.shape[1:])))
    for start in range(0, len(dataset), rows):
        digest.update(dataset[start : start + rows])
    return digest.hexdigest()


def seal(group: h5py.Group, status: str, sample_hashes: dict[str, str]) -> None:
    """End a record: nothing in it changes after this."""
    for link, digest in sample_hashes.items():
        group[link].attrs["sha256"] = digest
    group.attrs["status"] = status
    group.attrs["sha256"] = record_digest(group, sample_hashes)


def section_digests(h5: h5py.File) -> dict[str, str]:
    """A hash of each part of the file that holds no samples, and of the lists of those that do."""

    def listed(section: str, *names: str) -> dict[str, list[Any]]:
        return {link: _attributes(h5[section][link], *names) for link in sorted(h5[section])}

    root = _attributes(h5, "id", "software", "simulated", "started", "ended", "status", "reason")
    contents = {
        "about": [{name: stored[()].decode() for name, stored in h5["about"].items()}, root],
        "events": [text.decode() for text in h5["events"][:]],
        "files": listed("files", "name"),
        "records": listed("records", "started", "sha256"),
        "results": listed("results", "name", "sha256"),
    }
    return {name: _digest(content) for name, content in contents.items()}


def stamp_sections(h5: h5py.File) -> None:
    """Hash the sections of a run that has ended; a running one has no such hashes."""
    for name, digest in section_digests(h5).items():
        h5[name].attrs.pop("sha256", None)
        if h5.attrs["status"] != "running":
            h5[name].attrs["sha256"] = digest


def extremes_path(channel: str) -> str:
    return channel.replace("/records/", "/extremes/", 1)
