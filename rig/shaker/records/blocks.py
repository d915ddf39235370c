"""Stores a shaker step's blocks, as samples or snapshots, and passes them on to be counted."""

import time
from collections import deque

import numpy as np

from rig.engine.link import LiveView
from rig.recording import Samples
from rig.result import Value
from rig.shaker.control.frames import Frames, ac_rms, power
from rig.shaker.control.limits import amplitude_db
from rig.shaker.control.loop import ControlBlock
from rig.shaker.drive_source import Capability, DriveSource, DriveTask
from rig.shaker.progress import StepProgress
from rig.shaker.sequencer import BLOCK_S, block_samples
from rig.shaker.specimens.lives import FailureMonitor
from rig.shaker.states import State
from rig.store.writer import RecordWriter

_AROUND_S = 10.0  # kept before a failure is declared, and half as much after
_BATCH_BLOCKS = 4  # with the writer's own delay, a kill still loses under a second
_SMOOTHING = 0.2  # of the read-outs, for each block
_QUIET_S = 60.0  # before an alarm that flickers is logged again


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


class BlockRecorder:
    """Writes samples, time and damage to the file together, so that a kill cannot part them."""

    def __init__(self, source: DriveSource, progress: StepProgress, record: RecordWriter) -> None:
        step, context, loop = source.task.step, source.task.context, source.task.loop
        self._context, self._progress, self._loop, self._record = context, progress, loop, record
        self._rate, self._has_drive = loop.rate_hz, Capability.WAVEFORM in source.can
        kind = SnapshotRecorder if step.snapshots else SampleRecorder
        self._store = kind(source.task, record, self._has_drive)
        self._settings = {} if step.snapshots else source.setting_units
        for name, unit in self._settings.items():
            record.add_channel(name, unit, self._rate / block_samples(self._rate))
        self._monitor = FailureMonitor(step, context, progress.specimens)
        self._waiting: list[ControlBlock] = []
        self._at_level = False  # whether those that wait count as time at level
        self._samples = 0
        self._state = ""
        self._alarms: dict[str, float] = {}  # when each kind was last raised
        self._gain, self._rms = 0.0, np.zeros(2)  # of the control and the drive, lately

    def keep(self, block: ControlBlock, *, valid: bool) -> None:
        """Store a block and count it. From the first that is not `valid`, blocks are only stored.

        May raise Abort or the meter's errors, with the block kept all the same.
        """
        valid = valid and self._samples / self._rate == self._progress.record_s
        if self._at_level != (valid and block.at_level):
            self.flush()
        self._at_level = valid and block.at_level
        self._log_state(block.state)
        self._waiting.append(block)
        self._samples += len(block.drive)
        if valid:
            self._progress.add(block)
            self._monitor.poll(self._progress.time_s, self._progress.record_s)
            self._log_alarms()
            self._follow_levels(block)
        ended = self._monitor.newly_ended(self._progress.record_s)
        if ended or len(self._waiting) >= _BATCH_BLOCKS:
            self.flush()
        for specimen in ended:
            self._store.mark(specimen)

    def keep_unanswered(self, drive: list[Samples]) -> None:
        """Keep the drive that went out after the inputs had stopped."""
        self.flush()
        for block in drive:
            self._store.add_drive(block)

    def show(self, state: State) -> None:
        context, progress = self._context, self._progress
        context.progress(progress.time_s, progress.judgement.duration_s, state.label)
        context.show(lambda: self._live(state))
        if state == State.PAUSED and context.simulation:
            time.sleep(BLOCK_S)  # or simulated hours of silence would fill the disk

    def flush(self) -> None:
        if not self._waiting:
            return
        blocks, self._waiting = self._waiting, []
        rows = np.concatenate([np.vstack([block.inputs, block.drive]) for block in blocks], axis=1)
        settings = {name: [b.settings.get(name, 0.0) for b in blocks] for name in self._settings}
        summary, state = self._progress.summary(), self._progress.state()
        with self._context.together():
            self._store.add(rows, at_level=self._at_level)
            if settings:
                self._record.append(settings)
            self._record.summarise(summary)
            self._context.save(state)

    def close(self, *, aborted: bool) -> None:
        self.flush()
        self._store.close(aborted=aborted)
        self._monitor.close()

    def _follow_levels(self, block: ControlBlock) -> None:
        self._gain = block.gain[-1] * (block.state != State.LOOP_CHECK)
        # In a pause, a sensor may give anything.
        latest = np.nan_to_num(ac_rms(np.array([block.inputs[0], block.drive])), posinf=0.0)
        self._rms += _SMOOTHING * (latest - self._rms)

    def _live(self, state: State) -> LiveView:
        readouts = []
        if self._has_drive:
            readouts.append(Value("Level", amplitude_db(self._gain) if self._gain else None, "dB"))
        if self._progress.judgement.broadband_hz:
            readouts.append(Value("Demand", self._loop.rms_g, "g rms"))
            readouts.append(Value("Control", self._rms[0], "g rms"))
            readouts += [Value("Drive", self._rms[1], "V rms")] if self._has_drive else []
        view = self._progress.live([*readouts, *self._loop.readouts()])
        view.readouts.insert(0, Value("State", state.label, id="state"))
        view.guidance = " ".join(self._loop.alarms.values())
        return view

    def _log_alarms(self) -> None:
        record_s = self._progress.record_s
        for kind, message in self._loop.alarms.items():
            if record_s - self._alarms.get(kind, -_QUIET_S) >= _QUIET_S:
                self._context.log(message, "alarm", kind, record_s=record_s)
            self._alarms[kind] = record_s

    def _log_state(self, state: State) -> None:
        if state != self._state:
            self._state, time_s = state, self._progress.time_s
            done = f", with {time_s:.1f} s at level" if time_s else ""
            message = f"{state.label.capitalize()}{done}."
            kind = "pause" if state == State.PAUSED else "shaker"
            about = {"state": state.value, "record_s": self._samples / self._rate, "time_s": time_s}
            self._context.log(message, "info", kind, **about)
