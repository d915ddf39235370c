"""The way to NI's driver, in this PC or over gRPC: deadlines, and errors in plain words."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import grpc
import nidaqmx
from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError, RpcError
from nidaqmx.system import System

from drivers.errors import CHECK_CABLE, InstrumentError

SETUP_S = 10.0  # reserving modules and settling IEPE inputs takes seconds

_OVERRUN = "overrun", "samples were lost because the PC read too slowly. Close other programs"
_UNDERFLOW = "underflow", "the output ran out of samples and stopped. Close other programs"
_GONE = "link", "the device cannot be reached. Check its cable and power"
_MEANINGS = {
    **dict.fromkeys((-200279, -200361, -200010), _OVERRUN),
    **dict.fromkeys((-200290, -200621, -200016, -200018), _UNDERFLOW),
    **dict.fromkeys((-201003, -50405), _GONE),
    -200284: ("timeout", "the samples did not arrive in time. Check the DAQ's cable"),
    -200292: ("timeout", "the output did not take the samples in time. Check the DAQ's cable"),
    -50103: ("refused", "another program is using the device. Close that program"),
}
_CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", -1),
    ("grpc.enable_http_proxy", 0),
    # After a break, the output must be reached again at once.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.use_local_subchannel_pool", 1),
)


class _DeadlineChannel:
    """Gives each gRPC call a deadline. Without one, nidaqmx would wait for ever."""

    def __init__(self, address: str) -> None:
        self._channel = grpc.insecure_channel(address, _CHANNEL_OPTIONS)
        self.allowed = threading.local()

    def unary_unary(self, *args: Any, **kwargs: Any) -> Callable[..., Any]:
        call = self._channel.unary_unary(*args, **kwargs)
        return lambda request, metadata=None: call(
            request, metadata=metadata, timeout=getattr(self.allowed, "seconds", SETUP_S)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)


class DaqLink:
    """Connects to NI-DAQmx. A remote answer may lag by `timeout_s` while an output runs."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self.name = "The local DAQ" if address == "local" else f"The DAQ at {address}"
        self.timeout_s = timeout_s
        self._channel: Any = None if address == "local" else _DeadlineChannel(address)
        self._own_tasks: set[str] = set()

    def system(self) -> System:
        return System.remote(self._options()) if self._channel else System.local()

    def new_task(self, name: str) -> nidaqmx.Task:
        """Create an empty task. Clear an old one of that name, left by a client that was lost."""
        task = nidaqmx.Task(name, grpc_options=self._options())
        if task.number_of_channels:
            if name not in self._own_tasks and _is_running(task):
                raise InstrumentError(
                    f"{self.name} is in use by another run. If that run has just crashed, "
                    "try again in ten seconds.",
                    "refused",
                )
            release(task)
            task = nidaqmx.Task(name, grpc_options=self._options())
        self._own_tasks.add(name)
        return task

    def claim(self, name: str) -> None:
        """Let `new_task` clear this task, even if it still runs."""
        self._own_tasks.add(name)

    @contextmanager
    def doing(self, what: str, seconds: float = SETUP_S) -> Iterator[None]:
        """Allow each call of this thread `seconds`, and turn failures into InstrumentError."""
        seconds = max(seconds, self.timeout_s)
        if self._channel:
            self._channel.allowed.seconds = seconds
        try:
            yield
        except (DaqNotFoundError, DaqNotSupportedError):
            raise InstrumentError("NI-DAQmx is not installed on this PC. Get it from NI.") from None
        except DaqError as error:
            text = str(error).strip().partition("\n")[0].rstrip(".")
            kind, cause = _MEANINGS.get(error.error_code, ("refused", text))
            message = f"{self.name} could not {what}: {cause} (NI error {error.error_code})."
            raise InstrumentError(message, kind) from None
        except RpcError as error:
            if error.rpc_code == grpc.StatusCode.DEADLINE_EXCEEDED:
                message = f"{self.name} could not {what}: the link has stalled. Check the network."
                raise InstrumentError(message, "timeout") from None
            message = f"{self.name} could not {what}: the link is down ({error.description})."
            raise InstrumentError(f"{message} {CHECK_CABLE}") from None
        except ValueError as error:  # grpc's, once another thread has closed the channel
            raise InstrumentError(f"{self.name} could not {what}: {error}") from None

    def close(self) -> None:
        if self._channel:
            self._channel.close()

    def _options(self) -> nidaqmx.GrpcSessionOptions | None:
        return nidaqmx.GrpcSessionOptions(self._channel, "") if self._channel else None


def _is_running(task: nidaqmx.Task) -> bool:
    try:
        return not task.is_task_done()
    except DaqError:  # an abandoned task soon overruns or underflows
        return False


def release(task: nidaqmx.Task) -> None:
    """Stop and clear a task. One that has already failed repeats its error here, and is cleared."""
    with suppress(DaqError):
        task.close()
