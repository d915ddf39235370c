"""Keeps a shaker step's samples: every one, or spectra and snapshots for a test of days."""

from collections import deque

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import Frames, power
from rig.shaker.drive_source import DriveTask
from rig.store.writer import RecordWriter

_AROUND_S = 10.0  # kept before a failure is declared, and half as much after


class SampleRecorder:
    """Stores every sample, in one piece. The first control channel is stored as `control`."""

    def __init__(self, task: DriveTask, record: RecordWriter, has_drive: bool) -> None:
        self._record, self._rate = record, task.loop.rate_hz
        self._units = {"control": "g"} | dict.fromkeys(task.step.channels[1:], "g")
        self._units |= {"drive": "V"} if has_drive else {}
        self.samples = 0
        self._begin()

    @property
    def time_s(self) -> float:
        return self.samples / self._rate

    def add(self, rows: Samples, *, at_level: bool) -> None:
        """Store rows of samples: the inputs, and then the drive."""
        self._keep(rows[: len(self._units)], at_level)
        self.samples += rows.shape[1]

    def add_drive(self, drive: Samples) -> None:
        """Store drive that went out after the inputs had stopped."""
        self._record.append({"drive": drive})

    def mark(self, specimen: str) -> None:
        """Note that a specimen has just failed."""

    def close(self, *, aborted: bool) -> None:
        """Store whatever is still waiting."""

    def _begin(self) -> None:
        for name, unit in self._units.items():
            self._record.add_channel(name, unit, self._rate, dtype="float32")

    def _keep(self, rows: Samples, at_level: bool) -> None:
        self._record.append(dict(zip(self._units, rows, strict=True)))


class SnapshotRecorder(SampleRecorder):
    """Stores each channel's PSD for each interval at level, and snapshots as separate records."""

    def __init__(self, task: DriveTask, record: RecordWriter, has_drive: bool) -> None:
        assert task.step.snapshots
        self._plan, self._context = task.step.snapshots, task.context
        self._frames = Frames(task.loop.rate_hz, task.step.resolution_hz)
        self._recent: deque[Samples] = deque()
        self._due: list[tuple[float, float, str, str]] = []  # end, length, reason, specimen
        self._level_s = 0.0
        self._sum, self._count = np.zeros(0), 0
        super().__init__(task, record, has_drive)

    def add_drive(self, drive: Samples) -> None:
        """Do nothing: a snapshot holds only stretches that have their inputs."""

    def mark(self, specimen: str) -> None:
        self._due.append((self.time_s + _AROUND_S / 2, 1.5 * _AROUND_S, "failure", specimen))

    def close(self, *, aborted: bool) -> None:
        if aborted:
            self._due.append((0.0, _AROUND_S, "abort", ""))
        for due in self._due:
            self._snapshot(*due[1:])
        self._spectra()

    def _begin(self) -> None:
        self._record.add_channel("time", "s")
        for name, unit in self._units.items():
            lines = self._frames.frequency_hz
            self._record.add_channel(f"{name} psd", f"{unit}^2/Hz", time="time", frequency_hz=lines)

    def _keep(self, rows: Samples, at_level: bool) -> None:
        for due in [due for due in self._due if due[0] <= self.time_s]:
            self._due.remove(due)
            self._snapshot(*due[1:])
        self._recent.append(rows.astype(np.float32))
        longest = self._rate * max(self._plan.length, 1.5 * _AROUND_S)
        while sum(part.shape[1] for part in self._recent) - self._recent[0].shape[1] > longest:
            self._recent.popleft()
        if not at_level:
            self._frames.restart()
            return
        if self._level_s <= 0:
            self._level_s += self._plan.every
            self._due.append((self.time_s + self._plan.length, self._plan.length, "periodic", ""))
            self._spectra()
        self._level_s -= rows.shape[1] / self._rate
        for frame in self._frames.feed(rows):
            self._sum = self._sum + power(frame) if self._count else power(frame)
            self._count += 1

    def _spectra(self) -> None:
        if self._count:
            rows = zip(self._units, self._sum / self._count, strict=True)
            self._record.append({"time": self.time_s} | {f"{name} psd": row for name, row in rows})
            self._count = 0

    def _snapshot(self, seconds: float, reason: str, specimen: str) -> None:
        if not self._recent:
            return
        rows = np.concatenate(self._recent, axis=1)[:, -round(seconds * self._rate) :]
        start_s = (self.samples - rows.shape[1]) / self._rate
        with self._context.record("snapshot", specimen or None) as record:
            for name, unit in self._units.items():
                record.add_channel(name, unit, self._rate, dtype="float32", start_s=start_s)
            record.append(dict(zip(self._units, rows, strict=True)))
            record.summarise({"reason": reason, "start_s": start_s})
