"""Takes each block of a shaker step to the account, the run file and the screen."""

import time
from collections.abc import Mapping

import numpy as np

from rig.engine.context import Context
from rig.engine.link import LiveView
from rig.result import Value
from rig.shaker.bench import shaker_of
from rig.shaker.control.frames import ac_rms
from rig.shaker.control.limits import amplitude_db
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.control.sequencer import BLOCK_S, block_samples
from rig.shaker.progress import StepProgress
from rig.shaker.recording.samples import SampleRecorder, SnapshotRecorder
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.monitor import FailureMonitor
from rig.store.writer import RecordWriter

_BATCH_BLOCKS = 4  # with the writer's own delay, a kill still loses under a second
_SMOOTHING = 0.2  # of the read-outs, for each block
_QUIET_S = 60.0  # before an alarm that flickers is logged again


class BlockRecorder:
    """Samples, time and damage reach the file together, so that a kill cannot part them."""

    def __init__(
        self,
        step: ShakerSettings,
        context: Context,
        account: StepProgress,
        loop: Loop,
        record: RecordWriter,
        setting_units: Mapping[str, str],
    ) -> None:
        """`setting_units` has the blocks' settings that are to be kept."""
        self._context, self._account, self._loop, self._record = context, account, loop, record
        self._rate = rate_hz = loop.rate_hz
        # Where another instrument makes the drive, its samples are not known.
        self._own_drive = shaker_of(context.bench)[0].driven_by == "daq"
        self.recorder = (
            SnapshotRecorder(step, record, rate_hz, context, drive=self._own_drive)
            if step.snapshots
            else SampleRecorder(step, record, rate_hz, drive=self._own_drive)
        )
        self._settings = {} if step.snapshots else setting_units
        for name, unit in self._settings.items():
            record.add_channel(name, unit, rate_hz / block_samples(rate_hz))
        self._monitor = FailureMonitor(step, context, account)
        self._waiting: list[ControlBlock] = []
        self._at_level = False  # whether those that wait count as time at level
        self._samples = 0
        self._state = ""
        self._alarms: dict[str, float] = {}  # when each kind was last raised
        self._gain, self._rms = 0.0, np.zeros(2)  # of the control and the drive, lately

    def keep(self, block: ControlBlock, *, sound: bool) -> None:
        """From the first block that is not `sound`, the samples are kept and nothing counts.

        May raise Abort or the meter's errors, with the block kept all the same.
        """
        sound = sound and self._samples / self._rate == self._account.record_s
        if self._at_level != (sound and block.at_level):
            self.flush()
        self._at_level = sound and block.at_level
        self._log_state(block.state)
        self._waiting.append(block)
        self._samples += len(block.drive)
        if sound:
            self._account.add(block)
            self._monitor.poll()
            self._log_alarms()
            self._follow_levels(block)
        ended = self._monitor.newly_ended()
        if ended or len(self._waiting) >= _BATCH_BLOCKS:
            self.flush()
        for specimen in ended:
            self.recorder.mark(specimen)

    def show(self, state: str) -> None:
        context, account = self._context, self._account
        context.progress(account.time_s, account.test.duration_s, state.replace("-", " "))
        context.show(lambda: self._live(state))
        if state == "paused" and context.simulation:
            time.sleep(BLOCK_S)  # or simulated hours of silence would fill the disk

    def flush(self) -> None:
        if not self._waiting:
            return
        blocks, self._waiting = self._waiting, []
        rows = np.concatenate([np.vstack([block.inputs, block.drive]) for block in blocks], axis=1)
        settings = {name: [b.settings.get(name, 0.0) for b in blocks] for name in self._settings}
        summary, state = self._account.summary(), self._account.state()
        with self._context.together():
            self.recorder.add(rows, at_level=self._at_level)
            if settings:
                self._record.append(settings)
            self._record.summarise(summary)
            self._context.save(state)

    def close(self, *, aborted: bool) -> None:
        self.flush()
        self.recorder.close(aborted=aborted)
        self._monitor.close()

    def _follow_levels(self, block: ControlBlock) -> None:
        self._gain = block.gain[-1] * (block.state != "loop-check")
        # In a pause, a sensor may give anything.
        latest = np.nan_to_num(ac_rms(np.array([block.inputs[0], block.drive])), posinf=0.0)
        self._rms += _SMOOTHING * (latest - self._rms)

    def _live(self, state: str) -> LiveView:
        readouts = []
        if self._own_drive:
            readouts.append(Value("Level", amplitude_db(self._gain) if self._gain else None, "dB"))
        if self._account.test.broadband_hz:
            readouts.append(Value("Demand", self._loop.rms_g, "g rms"))
            readouts.append(Value("Control", self._rms[0], "g rms"))
            readouts += [Value("Drive", self._rms[1], "V rms")] if self._own_drive else []
        view = self._account.live([*readouts, *self._loop.readouts()])
        view.readouts.insert(0, Value("State", state.replace("-", " "), id="state"))
        view.guidance = " ".join(self._loop.alarms.values())
        return view

    def _log_alarms(self) -> None:
        record_s = self._account.record_s
        for kind, message in self._loop.alarms.items():
            if record_s - self._alarms.get(kind, -_QUIET_S) >= _QUIET_S:
                self._context.log(message, "alarm", kind, record_s=record_s)
            self._alarms[kind] = record_s

    def _log_state(self, state: str) -> None:
        if state != self._state:
            self._state, time_s = state, self._account.time_s
            done = f", with {time_s:.1f} s at level" if time_s else ""
            message = f"{state.replace('-', ' ').capitalize()}{done}."
            kind = "pause" if state == "paused" else "shaker"
            about = {"state": state, "record_s": self._samples / self._rate, "time_s": time_s}
            self._context.log(message, "info", kind, **about)
