"""Checks all that a run file holds against its stored hashes."""

import hashlib
from collections.abc import Iterator
from typing import Literal, NamedTuple

import h5py
import numpy as np

from rig.progress import report_progress
from rig.store import layout
from rig.store.reader import Run

_BUCKETS_A_READ = 1024
_STILL_OPEN = "it has no hash until `rig recover` closes it."
_SECTIONS = {
    "about": "the sequence, bench, instruments, fields, status or dates have been edited.",
    "events": "the log has been edited.",
}


class ItemCheck(NamedTuple):
    item: str
    verdict: Literal["differs", "unchecked", "ok"]
    detail: str


def check_hashes(run: Run, h5: h5py.File) -> list[ItemCheck]:
    closed = h5.attrs["status"] != "running"
    findings, names = [], sorted(h5["records"])
    for number, name in enumerate(names):
        report_progress("Hashing samples", number, len(names))
        findings.append(_record(name, h5["records"][name], closed))
    return [*findings, *_documents(run, h5), *check_sections(h5)]


def _record(name: str, group: h5py.Group, closed: bool) -> ItemCheck:
    if "sha256" not in group.attrs:
        if closed or group.attrs["status"] != "running":
            return ItemCheck(name, "differs", "its hash has been removed.")
        return ItemCheck(name, "unchecked", _STILL_OPEN)
    hashes = {link: layout.hash_samples(group[link]) for link in group}
    if changed := [link for link in group if hashes[link] != group[link].attrs.get("sha256")]:
        return ItemCheck(name, "differs", f"the samples of {', '.join(changed)} have changed.")
    if layout.record_digest(group, hashes) != group.attrs["sha256"]:
        cause = "a name, unit, rate or sensor, the summary or the set of channels has changed."
        return ItemCheck(name, "differs", cause)
    if wrong := [link for link in group if not _extremes_hold(group[link])]:
        cause = f"the extremes kept for drawing {', '.join(wrong)} are not those of the samples."
        return ItemCheck(name, "differs", cause)
    return ItemCheck(name, "ok", f"{len(hashes)} channel(s) match their hashes.")


def _extremes_hold(channel: h5py.Dataset) -> bool:
    stored = channel.file.get(layout.extremes_path(channel.name), ())
    for start in range(0, len(stored), _BUCKETS_A_READ):
        rows = stored[start : start + _BUCKETS_A_READ]
        samples = channel[start * layout.BUCKET : (start + len(rows)) * layout.BUCKET]
        if len(samples) != len(rows) * layout.BUCKET:
            return False
        buckets = samples.reshape(-1, layout.BUCKET)
        true = np.column_stack([np.fmin.reduce(buckets, axis=1), np.fmax.reduce(buckets, axis=1)])
        if not np.array_equal(rows, true, equal_nan=True):
            return False
    return True


def _documents(run: Run, h5: h5py.File) -> Iterator[ItemCheck]:
    for link, stored in h5["results"].items():
        if hashlib.sha256(stored[()]).hexdigest() != stored.attrs.get("sha256"):
            name = stored.attrs.get("name", link)
            yield ItemCheck(name, "differs", "the stored result has been edited.")
    for link, copy in h5["files"].items():
        name = copy.attrs.get("name", link)
        if hashlib.sha256(copy[()]).hexdigest() != _hash_of_file(run, name):
            yield ItemCheck(name, "differs", "the stored copy has been edited.")


def _hash_of_file(run: Run, name: str) -> str | None:
    try:
        return run.about["files"][name]["sha256"]
    except (LookupError, TypeError):
        return None


def check_sections(h5: h5py.File) -> Iterator[ItemCheck]:
    for name, digest in layout.section_digests(h5).items():
        stored = h5[name].attrs.get("sha256")
        if stored == digest:
            yield ItemCheck(f"/{name}", "ok", "it matches its hash.")
        elif stored is not None:
            cause = _SECTIONS.get(name, "an entry has been added, removed or replaced.")
            yield ItemCheck(f"/{name}", "differs", cause)
        elif h5.attrs["status"] != "running":
            yield ItemCheck(f"/{name}", "differs", "its hash has been removed.")
        else:
            yield ItemCheck(f"/{name}", "unchecked", _STILL_OPEN)
