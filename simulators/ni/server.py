"""Serves a chassis on a free loopback port, in the protocol of NI's gRPC device server."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import grpc

from simulators.clock import WallClock
from simulators.ni.chassis import Chassis
from simulators.ni.protocol import SERVICE, message_classes, serialise
from simulators.ni.tasks import NiError

FAULTS = {
    "stall": "the DAQ's link freezes for 0.7 s",
    "link-dead": "the connection to the DAQ is lost",
}
STALL_S = 0.7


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
