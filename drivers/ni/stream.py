"""A continuous acquisition from IEPE accelerometers and bridges."""

import threading
from collections.abc import Sequence
from contextlib import suppress

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, BridgeUnits, Coupling, TaskMode
from nidaqmx.errors import DaqError
from nidaqmx.stream_readers import AnalogMultiChannelReader
from numpy.typing import NDArray

from drivers.daq import Input, Output, Stream
from drivers.errors import InstrumentError
from drivers.ni.link import DaqLink, release
from drivers.ni.output import AnalogOutput

_BUFFER_S = 5.0
_IEPE_A = 0.002  # the NI 9234 refuses nidaqmx's default of 4 mA
_LATE_S = 0.2  # how late samples may be while a shaker runs
_PATIENT_S = 3.0  # and in a plain recording, or before the first block
_NEAR_FULL_SCALE = 0.999


class NiStream(Stream):
    def __init__(
        self, link: DaqLink, name: str, inputs: Sequence[Input], output: Output | None, guard: bool
    ) -> None:
        self._link, self._name, self._inputs = link, name, list(inputs)
        self._output = AnalogOutput(link, f"{name}-output", output) if output else None
        self._task: nidaqmx.Task | None = None
        # A bridge is read in mV/V.
        self._scales = np.array(
            [1 if i.kind == "accelerometer" else i.full_scale / i.sensitivity for i in inputs]
        )
        self._limits = _NEAR_FULL_SCALE * np.array([i.full_scale for i in inputs])
        self._clipped = np.zeros(len(inputs), bool)
        self._device_flags_overload = True
        self._guarding = guard or output is not None
        self._in_a_hurry = False
        self._lock = threading.Lock()

    @property
    def closed(self) -> bool:
        return self._task is None

    def configure(self, rate_hz: float) -> None:
        with self._link.doing("be set up"):
            task = self._task = self._link.new_task(f"{self._name}-input")
            for sensor in self._inputs:
                _add_channel(task, sensor)
            task.timing.cfg_samp_clk_timing(rate_hz, sample_mode=AcquisitionType.CONTINUOUS)
            self.rate_hz = task.timing.samp_clk_rate
            task.in_stream.input_buf_size = 1024 * round(_BUFFER_S * self.rate_hz / 1024 + 0.5)
            task.control(TaskMode.TASK_COMMIT)
            self._reader = AnalogMultiChannelReader(task.in_stream)
            self._reader.verify_array_shape = False  # it costs a call for every block
            if self._output:
                self._output.follow(task, self.rate_hz)

    def adopt(self, rate_hz: float) -> None:
        """Take over a dead process's output, in place of `configure`, so that `close` ends it."""
        if self._output:
            self._output.adopt(rate_hz)

    def start(self) -> None:
        with self._link.doing("start"):
            task = self._open_task()
            if self._output:
                self._output.arm()
            task.start()

    def read(self, samples: int) -> NDArray[np.float64]:
        block, seconds = np.empty((len(self._inputs), samples)), samples / self.rate_hz
        extra_s = 0.0 if self._in_a_hurry else _PATIENT_S
        with self._link.doing("read", seconds + extra_s + self._link.timeout_s):
            self._open_task()
            count = self._reader.read_many_sample(block, samples, seconds + extra_s + _LATE_S)
        if count != samples:
            raise InstrumentError(f"{self._link.name} sent {count} of {samples} samples.", "reply")
        self._in_a_hurry = self._guarding
        block *= self._scales[:, None]
        self._clipped |= np.maximum(block.max(axis=1), -block.min(axis=1)) >= self._limits
        return block

    def overloaded(self) -> list[str]:
        flagged = {name.lower() for name in self._flagged_by_device()}
        clipped, self._clipped = self._clipped, np.zeros_like(self._clipped)
        return [
            sensor.physical
            for sensor, past_range in zip(self._inputs, clipped, strict=True)
            if past_range or sensor.physical.lower() in flagged
        ]

    def write(self, volts: NDArray[np.float64]) -> None:
        if self._output is None:
            raise ValueError("This stream has no output.")
        self._output.write(volts)

    def close(self) -> None:
        try:
            if self._output:
                self._output.stop()
        finally:
            with self._lock:
                task, self._task = self._task, None
            if task is not None:
                with suppress(InstrumentError), self._link.doing("stop", 0.5):
                    release(task)

    def _open_task(self) -> nidaqmx.Task:
        if self._task is None:
            raise InstrumentError("The acquisition has been stopped.", "refused")
        return self._task

    def _flagged_by_device(self) -> list[str]:
        """List the inputs overloaded ahead of the anti-alias filter, which samples may hide."""
        if not self._device_flags_overload:
            return []
        with self._link.doing("check for overload", 0 if self._in_a_hurry else _PATIENT_S):
            stream = self._open_task().in_stream
            try:
                return stream.overloaded_chans if stream.overloaded_chans_exist else []
            except DaqError as error:
                if error.error_code not in (-200197, -200452):  # the device has no such flag
                    raise
                self._device_flags_overload = False
                return []


def _add_channel(task: nidaqmx.Task, sensor: Input) -> None:
    if sensor.kind == "accelerometer":
        channel = task.ai_channels.add_ai_accel_chan(
            sensor.physical,
            min_val=-sensor.full_scale,
            max_val=sensor.full_scale,
            sensitivity=sensor.sensitivity,
            current_excit_val=_IEPE_A,
        )
        channel.ai_coupling = Coupling.AC
    else:
        task.ai_channels.add_ai_bridge_chan(
            sensor.physical,
            min_val=-sensor.sensitivity,
            max_val=sensor.sensitivity,
            units=BridgeUnits.MILLIVOLTS_PER_VOLT,
        )
