"""The analog output: never replayed, in step with the inputs, and left at 0 V."""

import threading
from collections import deque
from contextlib import suppress

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, RegenerationMode, TaskMode
from nidaqmx.errors import DaqError, RpcError
from nidaqmx.stream_writers import AnalogSingleChannelWriter
from numpy.typing import NDArray

from drivers.daq import Output
from drivers.errors import InstrumentError
from drivers.ni.link import DaqLink, release

_BUFFER_S = 4.0
_STOP_S = 1.5
_FADE_S = 0.05
_ZEROS = 128  # enough to flush the filter of a delta-sigma converter


class AnalogOutput:
    def __init__(self, link: DaqLink, task_name: str, output: Output) -> None:
        self._link, self._task_name, self._output = link, task_name, output
        self._task: nidaqmx.Task | None = None
        self._rate_hz = 0.0
        self._may_hold_a_voltage = False
        self._sent: deque[tuple[int, NDArray[np.float64]]] = deque()  # first sample, and block
        self._count = 0
        self._lock = threading.Lock()

    def follow(self, inputs: nidaqmx.Task, rate_hz: float) -> None:
        """Run on the inputs' sample clock where the module can: two oscillators drift apart."""
        self._rate_hz = rate_hz
        try:
            task = self._continuous(inputs, clock=inputs.timing.samp_clk_term)
        except DaqError:
            self._drop_task()
            task = self._continuous(inputs, clock="")
        own_hz = task.timing.samp_clk_rate
        if abs(own_hz - rate_hz) > 1e-7 * rate_hz:
            raise InstrumentError(
                f"The inputs run at {rate_hz:.7g} Hz, but {self._output.physical} at "
                f"{own_hz:.7g} Hz. Choose a sample_rate that both modules have.",
                "refused",
            )
        self._writer = AnalogSingleChannelWriter(task.out_stream)
        self._writer.verify_array_shape = False  # it costs a call for every block

    def adopt(self, rate_hz: float) -> None:
        """Take over a dead process's output. Its voltage is unknown, so `stop` cannot fade it."""
        self._link.claim(self._task_name)
        self._rate_hz, self._may_hold_a_voltage = rate_hz, True

    def arm(self) -> None:
        """Start the task, which then waits for the inputs' start trigger."""
        with self._lock:
            if self._task is None:
                raise InstrumentError("The output has been stopped.", "refused")
            self._may_hold_a_voltage = True
            self._task.start()

    def write(self, volts: NDArray[np.float64]) -> None:
        volts = np.array(volts, dtype=np.float64)
        if volts.ndim != 1 or not volts.size:
            raise ValueError("The drive is one row of samples.")
        peak, limit = np.abs(volts).max(), self._output.limit_v
        if not peak <= limit:
            raise InstrumentError(
                f"A drive of {peak:g} V is past the {limit:g} V limit.", "refused"
            )
        wait_s = self._link.timeout_s
        with self._link.doing("queue the drive", wait_s):
            if self._task is None:
                raise InstrumentError("The output has been stopped.", "refused")
            self._remember(volts)
            written = self._writer.write_many_sample(volts, timeout=min(wait_s / 2, 0.2))
        if written != volts.size:  # over gRPC, nidaqmx drops the status of a write
            raise InstrumentError(f"The output took {written} of {volts.size} samples.", "timeout")

    def stop(self) -> None:
        """Stop, and fade to 0 V: a stopped or starved output would hold its last voltage."""
        with self._lock:
            try:
                with self._link.doing("stop the output", _STOP_S):
                    if self._task is None and self._may_hold_a_voltage:
                        self._task = self._link.new_task(self._task_name)  # a second attempt
                    held_v = self._halt()
                    if self._may_hold_a_voltage:
                        self._fade_to_zero(held_v)
            except InstrumentError as error:
                if self._may_hold_a_voltage:
                    raise InstrumentError(
                        f"THE SHAKER'S DRIVE IS NOT CONFIRMED AT 0 V. Switch the amplifier off: "
                        f"{self._output.physical} may be holding its last voltage. {error}",
                        "unconfirmed-stop",
                    ) from None

    def _remember(self, volts: NDArray[np.float64]) -> None:
        self._sent.append((self._count, volts))
        self._count += len(volts)
        while len(self._sent) > 1 and self._sent[1][0] < self._count - _BUFFER_S * self._rate_hz:
            self._sent.popleft()

    def _halt(self) -> float:
        """Clear the task. Gives the voltage that it stopped at, or 0 if the device won't say."""
        last, task = -1, self._task
        try:
            if task is not None and self._may_hold_a_voltage:
                with suppress(DaqError):  # a starved task repeats its error
                    task.stop()
                with suppress(DaqError):
                    last = task.out_stream.total_samp_per_chan_generated - 1
        except RpcError:
            self._task = None  # and do not wait for the link a second time
            raise
        self._drop_task()
        held = (v[last - first] for first, v in list(self._sent) if 0 <= last - first < len(v))
        return float(next(held, 0.0))

    def _add_channel(self, task: nidaqmx.Task) -> None:
        limit = self._output.limit_v
        task.ao_channels.add_ao_voltage_chan(self._output.physical, min_val=-limit, max_val=limit)

    def _continuous(self, inputs: nidaqmx.Task, clock: str) -> nidaqmx.Task:
        task = self._task = self._link.new_task(self._task_name)
        self._add_channel(task)
        size = round(_BUFFER_S * self._rate_hz)
        task.timing.cfg_samp_clk_timing(
            self._rate_hz, clock, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=size
        )
        task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
        task.out_stream.output_buf_size = size
        task.triggers.start_trigger.cfg_dig_edge_start_trig(inputs.triggers.start_trigger.term)
        task.control(TaskMode.TASK_COMMIT)
        return task

    def _fade_to_zero(self, held_v: float) -> None:
        angle = np.linspace(0, np.pi / 2, round(_FADE_S * self._rate_hz) if held_v else 0, False)
        volts = np.concatenate([held_v * np.cos(angle) ** 2, np.zeros(_ZEROS)])
        # Under its own name, so that a write still on its way cannot land in it.
        task = self._link.new_task(f"{self._task_name}-zero")
        try:
            self._add_channel(task)
            # Clocked, because some modules have no single-sample write.
            task.timing.cfg_samp_clk_timing(self._rate_hz, samps_per_chan=len(volts))
            writer = AnalogSingleChannelWriter(task.out_stream)
            writer.verify_array_shape = False
            writer.write_many_sample(volts, timeout=1.0)
            task.start()
            task.wait_until_done(timeout=1.0)
            self._may_hold_a_voltage = False
        finally:
            release(task)

    def _drop_task(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            release(task)
