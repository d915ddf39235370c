"""What the sources share that make their own signal, while the DAQ only watches."""

import math
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from drivers.errors import InstrumentError
from rig.recording import Samples
from rig.shaker.control.limits import Trip
from rig.shaker.control.loop import ControlBlock
from rig.shaker.drive_source import DriveSource, DriveTask
from rig.shaker.sequencer import block_samples
from rig.shaker.states import State, StateMachine

_QUIET_BLOCKS = 4  # at the start of a loop check, to measure the noise


class ExternalSource(DriveSource, StateMachine):
    """Takes one block at a time. `state` is that of the block being taken now."""

    def __init__(self, task: DriveTask) -> None:
        DriveSource.__init__(self, task)
        StateMachine.__init__(self)
        self.machine, self._rate = self, task.stream.rate_hz
        self._samples, self._at_level = block_samples(self._rate), round(task.done_s * self._rate)
        self._running, self._noise_g = False, 0.0
        self._blocks_left = 0  # of the silence before a start, or of a ramp that has played

    def read(self) -> Iterator[ControlBlock]:
        inputs, unknown = self._read_inputs(self._samples), np.zeros(self._samples)
        self._blocks_left -= 1
        return iter([ControlBlock(unknown, inputs, unknown, self.state, self._played_settings())])

    def judge(self, block: ControlBlock) -> None:
        self._at_level += block.at_level * self._samples
        if self._running:
            self._follow(block.inputs, self._at_level / self._rate)
        else:
            self._noise_g = float(block.inputs[0].std())

    def send(self) -> None:
        if self.state == State.RAMP_DOWN and self._blocks_left <= 0:
            self._move(State.PAUSED)
        if self._leave_pause():
            self._blocks_left = _QUIET_BLOCKS
        elif self.state == State.LOOP_CHECK and not self._blocks_left:
            self._running = True
            try:
                self._begin(self._at_level / self._rate)
            except (Trip, InstrumentError) as fault:
                self.abort(fault)

    def _ramp_down(self, seconds: float) -> None:
        """Stop the instrument now, at its own pace. The DAQ's buffer holds the ramp until read."""
        if self.state.silent or self.state == State.RAMP_DOWN:
            return
        self._move(State.RAMP_DOWN)
        running, self._running, self._blocks_left = self._running, False, 0
        if running:
            clock = self.task.context.clock
            began = clock.now()
            try:
                self._halt()
            except InstrumentError as fault:  # the runner tries again, and says so if it cannot
                self.abort(fault)
            else:
                self._blocks_left = (
                    math.ceil((clock.now() - began) * self._rate / self._samples) + 1
                )

    @abstractmethod
    def _begin(self, time_s: float) -> None:
        """Start the instrument at a low level. `time_s` is the time at level so far."""

    @abstractmethod
    def _follow(self, inputs: Samples, time_s: float) -> None:
        """Judge the block that ended at `time_s` at level and steer by it, or raise Trip."""

    @abstractmethod
    def _halt(self) -> None:
        """Ramp down and stop, or raise if that cannot be confirmed."""

    def _played_settings(self) -> dict[str, float]:
        """Return what the instrument was set to in the block just read."""
        return {}
