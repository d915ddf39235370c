"""Serves a chassis on a free loopback port, with the part of NI's gRPC protocol that it needs.

Names and numbers are those of nidaqmx.proto and session.proto in NI's grpc-device.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import grpc
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from simulators.clock import WallClock
from simulators.ni.chassis import Chassis
from simulators.ni.tasks import NiError

SERVICE = "nidaqmx_grpc.NiDAQmx"

# A field is "type name number", and the only nested message is a Session. Packed doubles have the
# wire format of bytes, and are declared so because protobuf would convert them one by one.
_TASK = "message task 1"
_CHANNEL = f"{_TASK}, string physical_channel 2"
_SAMPLES = f"{_TASK}, int32 num_samps_per_chan 2"
_ATTRIBUTE = f"{_TASK}, int32 attribute_raw 3"
# A key is the start of a call's name. A request that is not listed holds only its task.
_REQUESTS = {
    "GetSystemInfo": "int32 attribute_raw 2",
    "GetDevice": "string device_name 1, int32 attribute_raw 3",
    "Get": _ATTRIBUTE,
    "CreateTask": "string session_name 1",
    "CreateAIAccel": f"{_CHANNEL}, double max_val 7, double sensitivity 10, "
    "double current_excit_val 15",
    "CreateAIBridge": f"{_CHANNEL}, int32 units_raw 7",
    "CreateAOVoltage": f"{_CHANNEL}, double max_val 5",
    "SetChan": f"{_TASK}, int32 attribute_raw 4",
    "SetBuffer": f"{_TASK}, uint32 value 4",
    "SetWrite": f"{_ATTRIBUTE}, int32 value_raw 5",
    "CfgSampClk": f"{_TASK}, string source 2, double rate 3, int32 sample_mode_raw 7, "
    "uint64 samps_per_chan 8",
    "ReadAnalog": f"{_SAMPLES}, double timeout 3",
    "WriteAnalog": f"{_SAMPLES}, double timeout 4, bytes write_array 7",
    "WaitUntil": f"{_TASK}, double time_to_wait 2",
}
_REPLIES = {
    "CreateTask": "message task 2, bool new_session_initialized 3",
    "IsTaskDone": "bool is_task_done 2",
    "ReadAnalogF64": "int32 status 1, int32 samps_per_chan_read 3",
    "WriteAnalogF64": "int32 samps_per_chan_written 2",
}
FAULTS = {
    "stall": "the DAQ's link freezes for 0.7 s",
    "link-dead": "the connection to the DAQ is lost",
}
STALL_S = 0.7


@cache  # also keeps Session alive: protobuf 4.22 crashes once a nested class is collected
def message_classes(call: str) -> dict[str, Any]:
    """Build a call's Request and Reply classes."""
    request = next((text for start, text in _REQUESTS.items() if call.startswith(start)), _TASK)
    getter = re.fullmatch(r"Get\w+Attribute(\w+)", call)
    reply = f"{getter[1]} value 2" if getter else _REPLIES.get(call, "int32 status 1")
    file = descriptor_pb2.FileDescriptorProto(name="twin.proto", syntax="proto3")
    for message, fields in (("Session", "string name 1"), ("Request", request), ("Reply", reply)):
        add = file.message_type.add(name=message).field.add
        for kind, name, number in map(str.split, fields.split(",")):
            nested = "Session" if kind == "message" else None
            add(name=name, number=int(number), type=f"TYPE_{kind.upper()}", type_name=nested)
    return message_factory.GetMessages([file], descriptor_pool.DescriptorPool())


def serialise(call: str, fields: dict[str, Any]) -> bytes:
    """Encode a reply. Samples are appended as field 2, since protobuf would copy them twice."""
    samples = fields.pop("read_array", None)
    reply = message_classes(call)["Reply"](**fields).SerializeToString()
    if samples is None:
        return reply
    header, size = bytearray([2 << 3 | 2]), samples.nbytes
    while size >= 0x80:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    return b"".join([reply, bytes([*header, size]), samples.astype("<f8", order="C", copy=False)])


class DaqServer:
    def __init__(self, chassis: Chassis) -> None:
        self._chassis, self._table = chassis, chassis.table
        self._clock, self._faults = chassis.table.clock, chassis.table.faults
        handlers = {
            call: grpc.unary_unary_rpc_method_handler(
                partial(self._serve, call), message_classes(call)["Request"].FromString
            )
            for call in dir(chassis)
            if call[0].isupper()
        }
        self._workers = ThreadPoolExecutor(4, "daq twin")
        self._server = grpc.server(
            self._workers,
            [grpc.method_handlers_generic_handler(SERVICE, handlers)],
            options=[("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", -1)],
        )
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def close(self) -> None:
        # Without a grace, a client that is still hanging up writes an error to the terminal.
        self._server.stop(grace=0.1).wait()
        self._workers.shutdown(wait=False, cancel_futures=True)

    def _serve(self, call: str, request: Any, context: grpc.ServicerContext) -> bytes:
        asked_at = self._clock.now()
        try:
            self._cross_the_link(request, context, asked_at)
            with self._table.lock:
                self._table.catch_up()
                ready_at = self._chassis.ready_at(call, request)
            if ready_at is not None:
                self._clock.sleep_until(ready_at)
                self._cross_the_link(request, context, asked_at)
            with self._table.lock:
                self._table.catch_up()
                reply = getattr(self._chassis, call)(request) or {}
        except NiError as error:
            context.set_trailing_metadata((("ni-error", str(error.code)),))
            context.abort(grpc.StatusCode.UNKNOWN, str(error))
        return serialise(call, reply)

    def _cross_the_link(self, request: Any, context: grpc.ServicerContext, asked_at: float) -> None:
        if self._faults.active("link-dead"):
            context.abort(grpc.StatusCode.UNAVAILABLE, "Connection reset by peer")
        onset = self._faults.onset("stall")
        if onset is None or not onset <= self._clock.now() < onset + STALL_S:
            return
        # A gRPC deadline runs in real time. On a simulated clock, the call's own timeout
        # stands in for it.
        gives_up_at = asked_at + getattr(request, "timeout", STALL_S)
        if not isinstance(self._clock, WallClock) and gives_up_at < onset + STALL_S:
            self._clock.sleep_until(gives_up_at)
            context.abort(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded")
        self._clock.sleep_until(onset + STALL_S)
        if not context.is_active():
            context.abort(grpc.StatusCode.CANCELLED, "The caller has given up.")
