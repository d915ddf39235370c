"""The chassis as NI's gRPC service shows it. A method's name is that of its remote call."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from simulators.ni.sensors import Accelerometer, Bridge, WiredSensor
from simulators.ni.tasks import InputTask, NiError, OutputTask, Task
from simulators.shaker.table import DriveTrace, ShakerTable

Reply = dict[str, Any] | None
T = TypeVar("T", bound=Task)

_VERSION = {0x1272: 24, 0x1923: 5, 0x2F22: 0}
_FINITE, _NO_REGENERATION, _MILLIVOLTS_PER_VOLT = 10178, 10158, 15897


class Chassis:
    """Simulates a chassis. `wiring` gives each input's sensor, and `trace` records the output.

    Modules differ in whether the output needs its own clock and whether inputs flag overloads.
    """

    def __init__(
        self,
        table: ShakerTable,
        wiring: Mapping[str, WiredSensor],
        output: str | None = None,
        *,
        delta_sigma_output: bool = False,
        flags_overload: bool = False,
    ) -> None:
        self.table, self.trace = table, DriveTrace()
        self._wiring, self._output, self._delta_sigma_output = wiring, output, delta_sigma_output
        self._tasks: dict[str, Task] = {}
        self._flags_overload = flags_overload
        self._flagged: list[str] = []
        self._modules = {
            terminal.partition("/")[0]: "NI 9237" if isinstance(sensor, Bridge) else "NI 9234"
            for terminal, sensor in wiring.items()
        }
        if output:
            model = "NI 9260" if delta_sigma_output else "NI 9263"
            self._modules.setdefault(output.partition("/")[0], model)

    def task(self, request: Any, kind: type[T]) -> T:
        task = self._tasks.get(request.task.name)
        if task is None:
            raise NiError(-200088, "Task specified is invalid or does not exist.")
        if not isinstance(task, kind):
            raise NiError(-200478, "The task has no channels for this operation.")
        return task

    def GetSystemInfoAttributeUInt32(self, request: Any) -> Reply:
        return _attribute(request, _VERSION)

    def GetSystemInfoAttributeString(self, request: Any) -> Reply:
        return _attribute(request, {0x193B: ", ".join(self._modules)})

    def GetDeviceAttributeString(self, request: Any) -> Reply:
        return _attribute(request, {0x631: f"{self._module(request)} (SIMULATED)"})

    def GetDeviceAttributeUInt32(self, request: Any) -> Reply:
        self._module(request)
        return _attribute(request, {0x632: 0})  # the serial number, as of NI's simulated devices

    def CreateTask(self, request: Any) -> Reply:
        name = request.session_name
        new = name not in self._tasks
        self._tasks.setdefault(name, Task())
        return {"task": {"name": name}, "new_session_initialized": new}

    def GetTaskAttributeString(self, request: Any) -> Reply:
        terminals = ", ".join(self.task(request, Task).terminals)
        return _attribute(request, {0x1276: request.task.name, 0x1273: terminals})

    def GetTaskAttributeUInt32(self, request: Any) -> Reply:
        return _attribute(request, {0x2181: len(self.task(request, Task).terminals)})

    def CreateAIAccelChan(self, request: Any) -> None:
        if request.current_excit_val not in (0, 0.002):
            raise NiError(-200077, "Requested excitation is not supported. Possible: 0, 2.0e-3")
        if request.max_val * request.sensitivity > 5000.001:
            raise NiError(-200077, "Requested range times sensitivity is past the input's ±5 V.")
        self._add_input(request, Accelerometer, 1000 / request.sensitivity)

    def CreateAIBridgeChan(self, request: Any) -> None:
        self._add_input(request, Bridge, 1 if request.units_raw == _MILLIVOLTS_PER_VOLT else 1e-3)

    def CreateAOVoltageChan(self, request: Any) -> None:
        self.task(request, Task)
        if request.physical_channel != self._output:
            raise NiError(-200170, f"Physical channel {request.physical_channel} does not exist.")
        task = OutputTask(self.table, self.trace, self._delta_sigma_output)
        task.terminals, task.limit_v = [request.physical_channel], request.max_val
        self._tasks[request.task.name] = task

    def SetChanAttributeInt32(self, request: Any) -> None:
        self.task(request, InputTask)
        _attribute(request, {0x64: "coupling"})

    def CfgSampClkTiming(self, request: Any) -> None:
        task = self.task(request, Task)
        if isinstance(task, OutputTask):
            task.set_clock(request.rate, request.source)
            task.finite, task.capacity = request.sample_mode_raw == _FINITE, request.samps_per_chan
        else:
            self.task(request, InputTask).set_clock(request.rate)

    def GetTimingAttributeDouble(self, request: Any) -> Reply:
        return _attribute(request, {0x1344: self.task(request, Task).rate_hz})

    def GetTimingAttributeString(self, request: Any) -> Reply:
        return _attribute(request, {0x2F1B: "/cDAQ1/ai/SampleClock"})

    def GetTrigAttributeString(self, request: Any) -> Reply:
        return _attribute(request, {0x2F1E: "/cDAQ1/ai/StartTrigger"})

    def CfgDigEdgeStartTrig(self, request: Any) -> None:
        self.task(request, OutputTask).triggered = True

    def SetBufferAttributeUInt32(self, request: Any) -> None:
        self.task(request, Task).capacity = request.value

    def SetWriteAttributeInt32(self, request: Any) -> None:
        _attribute(request, {0x1453: "regeneration"})
        self.task(request, OutputTask).regenerates = request.value_raw != _NO_REGENERATION

    def TaskControl(self, request: Any) -> None:
        """Commit the task, which reserves the chassis's one input or output timing engine."""
        task = self.task(request, Task)
        if any(
            o.reserved and o is not task and type(o) is type(task) for o in self._tasks.values()
        ):
            raise NiError(-50103, "The specified resource is reserved.")
        if isinstance(task, OutputTask):
            task.verify()
        task.reserved = True

    def StartTask(self, request: Any) -> None:
        self.TaskControl(request)
        task = self.task(request, Task)
        if task.running:
            raise NiError(-200479, "The operation cannot be performed while the task is running.")
        if isinstance(task, OutputTask):
            task.start()
            return
        self.task(request, InputTask).start()
        for other in self._tasks.values():
            if isinstance(other, OutputTask) and other.armed:
                other.trigger()

    def IsTaskDone(self, request: Any) -> Reply:
        task = self.task(request, Task)
        task.check()
        return {"is_task_done": not task.running}

    def StopTask(self, request: Any) -> None:
        task = self.task(request, Task)
        error = task.error
        task.stop()
        if error:
            raise error

    def GetWriteAttributeUInt64(self, request: Any) -> Reply:
        return _attribute(request, {0x192B: self.task(request, OutputTask).generated})

    def ClearTask(self, request: Any) -> None:
        self.task(request, Task).stop()
        del self._tasks[request.task.name]

    def GetReadAttributeBool(self, request: Any) -> Reply:
        task = self.task(request, InputTask)
        self._flagged, task.overloaded = sorted(task.overloaded), set()
        return _attribute(request, {0x2174: bool(self._flagged)} if self._flags_overload else {})

    def GetReadAttributeString(self, request: Any) -> Reply:
        return _attribute(request, {0x2175: ", ".join(self._flagged)})

    # The three calls below wait. The server first asks when each will be ready.

    def ready_at(self, call: str, request: Any) -> float | None:
        if call == "ReadAnalogF64":
            task: Task = self.task(request, InputTask)
            missing, limit_s = request.num_samps_per_chan - task.buffer.count, request.timeout
        elif call == "WriteAnalogF64":
            task = self.task(request, OutputTask)
            missing = request.num_samps_per_chan + task.buffer.count - task.capacity
            limit_s = request.timeout
        elif call == "WaitUntilTaskDone":
            task = self.task(request, OutputTask)
            missing, limit_s = task.buffer.count, request.time_to_wait
        else:
            return None
        if missing <= 0 or not task.running:
            return None
        return min(self.table.time_after(missing), self.table.clock.now() + limit_s)

    def ReadAnalogF64(self, request: Any) -> Reply:
        task, count = self.task(request, InputTask), request.num_samps_per_chan
        if task.buffer.count < count:
            task.check()
            return {"status": -200284}
        return {"read_array": task.buffer.take(count), "samps_per_chan_read": count}

    def WriteAnalogF64(self, request: Any) -> Reply:
        task, count = self.task(request, OutputTask), request.num_samps_per_chan
        task.check()
        if task.buffer.count + count > task.capacity:
            raise NiError(-200292, "Some of the samples could not be written to the buffer yet.")
        task.put(np.frombuffer(request.write_array, "<f8"))
        return {"samps_per_chan_written": count}

    def WaitUntilTaskDone(self, request: Any) -> None:
        task = self.task(request, OutputTask)
        task.check()
        if task.running:
            raise NiError(-200560, "The task was not done within the specified timeout.")

    def _module(self, request: Any) -> str:
        if request.device_name not in self._modules:
            raise NiError(-200220, "Device identifier is invalid.")
        return self._modules[request.device_name]

    def _add_input(self, request: Any, kind: type, units_per_volt: float) -> None:
        terminal = request.physical_channel
        if not isinstance(self._wiring.get(terminal), kind):
            raise NiError(-200170, f"Physical channel {terminal} does not exist.")
        if not self.task(request, Task).terminals:
            self._tasks[request.task.name] = InputTask(self.table, self._wiring)
        self.task(request, InputTask).add(terminal, units_per_volt)


def _attribute(request: Any, values: Mapping[int, Any]) -> Reply:
    if request.attribute_raw not in values:
        raise NiError(-200197, "Device does not support this property.")
    return {"value": values[request.attribute_raw]}
