"""Twins that speak in lines of text, the faults of their cable, and the socket that serves one."""

import selectors
import socket
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import cast

import numpy as np

from simulators.faults import Faults

SERIAL_NUMBER = "SIMULATED"

# A twin called "meter" takes the fault "meter-late", and so on.
LINE_FAULTS = {
    "split": "one reply arrives in two pieces",
    "late": "one reply is held back until the next command",
    "garbled": "one byte of one reply is noise",
    "cut": "one reply stops partway",
    "missing": "one reply is lost",
    "silent": "no reply arrives from then on, though commands are obeyed",
    "unplugged": "the cable is pulled",
}


class LineTwin(ABC):
    command_end = b"\r"
    reply_end = b"\r"

    def __init__(self, name: str, faults: Faults, seed: int = 0) -> None:
        self.name = name
        self.faults = faults
        self._rng = np.random.default_rng([seed, *name.encode()])
        self._pending = b""
        self._held = b""

    @abstractmethod
    def answer(self, command: str) -> str | None:
        """Obey one command. Return the reply, or None if the instrument gives none."""

    def next_command(self, pending: bytes) -> tuple[bytes | None, bytes]:
        """Split off the first whole command, if there is one, from the bytes that remain."""
        command, end, rest = pending.partition(self.command_end)
        return (command.strip(), rest) if end else (None, pending)

    def receive(self, data: bytes) -> list[bytes]:
        """Take bytes off the wire, and return the pieces that go back."""
        pieces = []
        command, self._pending = self.next_command(self._pending + data)
        while command is not None:
            reply = self.answer(command.decode("ascii", "replace"))
            if reply is not None:
                pieces += self._through_cable(reply.encode("ascii") + self.reply_end)
            command, self._pending = self.next_command(self._pending)
        return pieces

    def lasting(self, fault: str) -> bool:
        return self.faults.active(f"{self.name}-{fault}")

    def once(self, fault: str) -> bool:
        return self.faults.take(f"{self.name}-{fault}")

    def _through_cable(self, reply: bytes) -> list[bytes]:
        held, self._held = self._held, b""
        if self.lasting("silent") or self.once("missing"):
            return []
        if self.once("late"):
            self._held = held + reply
            return []
        if self.once("garbled"):
            at = int(self._rng.integers(len(reply)))
            reply = reply[:at] + bytes([self._rng.integers(128, 256)]) + reply[at + 1 :]
        if self.once("cut"):
            reply = reply[: self._rng.integers(1, len(reply))]
        if self.once("split"):
            at = int(self._rng.integers(len(reply)))
            return [held + reply[:at], reply[at:]]
        return [held + reply]


class LineServer:
    """Serves a twin on a free loopback port, from a thread, until `close`."""

    def __init__(self, twin: LineTwin) -> None:
        self._twin = twin
        self._listener = socket.create_server(("127.0.0.1", 0))
        port = self._listener.getsockname()[1]
        self.serial_address = f"socket://127.0.0.1:{port}"
        self.visa_address = f"TCPIP0::127.0.0.1::{port}::SOCKET"
        self._alarm, self._bell = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ, self._accept)
        self._selector.register(self._alarm, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve, name=f"{twin.name} twin", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._bell.close()
        self._thread.join()

    def _serve(self) -> None:
        try:
            while True:
                for key, _ in self._selector.select():
                    if key.fileobj is self._alarm:
                        return
                    key.data(key.fileobj)
        finally:
            for key in list(self._selector.get_map().values()):
                cast(socket.socket, key.fileobj).close()
            self._selector.close()

    def _accept(self, listener: socket.socket) -> None:
        with suppress(OSError):  # the caller has already gone
            client, _ = listener.accept()
            self._selector.register(client, selectors.EVENT_READ, self._talk)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _talk(self, client: socket.socket) -> None:
        with suppress(OSError):
            data = client.recv(4096)
            if data and not self._twin.lasting("unplugged"):
                for index, piece in enumerate(self._twin.receive(data)):
                    if index:
                        time.sleep(0.002)  # or the pieces would arrive as one
                    client.sendall(piece)
                return
        self._selector.unregister(client)
        client.close()
