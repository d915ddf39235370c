"""Questions and answers over pyserial, on a port or a socket:// URL."""

import re
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import serial

from drivers.errors import CHECK_CABLE, InstrumentError, link_down

_POLL_S = 0.02
_LONGEST_LINE = 256
# By how pyserial words them, on POSIX and on Windows.
_CAUSES = {
    r"Errno 2]|FileNotFoundError": "there is no such port. Is it plugged in?",
    r"exclusively lock|Errno 16]|PermissionError": "another program has it open. Close it.",
    r"Errno 13]": "this user may not use it. On Linux, join the group dialout.",
}


class SerialLink:
    """Asks questions from any thread, and never takes a late reply for that of a later one.

    After any doubt the link gets back in step before it asks again. `markers` are harmless
    (command, reply pattern) pairs for that: replies come in order, so whatever precedes a
    marker's reply is stale. With no marker, it asks and waits for the line to fall silent.
    """

    def __init__(
        self,
        address: str,
        baud: int,
        timeout_s: float,
        *,
        command_end: str = "\r",
        reply_end: str = "\r",
        markers: Sequence[tuple[str, str]] = (),
    ) -> None:
        self.address = address
        self.lock = threading.RLock()
        self._baud = baud
        self._timeout_s = timeout_s
        self._command_end = command_end
        self._reply_end = reply_end.encode()
        self._markers = markers
        self._port: Any = None
        self._received = b""
        self._unanswered: str | None = None

    @property
    def remote(self) -> bool:
        return self.address.startswith("socket://")

    def open(self) -> None:
        self.close()
        self._received, self._unanswered = b"", None
        try:
            self._port = serial.serial_for_url(
                self.address,
                baudrate=self._baud,
                timeout=_POLL_S,
                write_timeout=self._timeout_s,
                exclusive=True,
            )
        except Exception as error:  # termios and pyserial's URL handlers have their own kinds
            raise InstrumentError(f"{self.address} cannot be opened: {_cause(error)}") from None

    def ask(self, question: str, reply: str, *, after: Sequence[str] = ()) -> re.Match[str]:
        """Send a question whose whole reply must match the regular expression `reply`.

        `after` are commands without a reply, which go first.
        """
        with self.lock, self._translated() as port:
            if self._unanswered is not None or self._received.strip() or port.in_waiting:
                self._get_in_step(question)
            self._unanswered = question
            self._write(*after, question)
            line = self._read_line(time.monotonic() + self._timeout_s)
            if line is None:
                raise self._timeout(question)
            if not (match := re.fullmatch(reply, line, re.ASCII)):
                message = f"{self.address} answered {question!r} with {line!r}."
                raise InstrumentError(f"{message} Check the cable, `baud` and `driver`.", "reply")
            self._unanswered = None
            return match

    def interject(self, *commands: str) -> None:
        """Write at once and unconfirmed, even while another thread waits for a reply."""
        with self._translated():
            self._write(*commands)

    def expect_chatter(self) -> None:
        """Discard whatever the instrument sends unasked, before the next question."""
        self._unanswered = ""

    def close(self) -> None:
        port, self._port = self._port, None
        if port is None:
            return
        if self.remote:
            # pyserial sleeps for 0.3 s after it has closed a socket.
            threading.Thread(target=port.close, daemon=True).start()
            return
        with suppress(Exception):
            port.close()

    def _get_in_step(self, question: str) -> None:
        marker = next((pair for pair in self._markers if pair[0] != self._unanswered), None)
        self._unanswered = self._unanswered or ""
        self._write(marker[0] if marker else question)
        deadline = time.monotonic() + self._timeout_s
        answered = False
        while (line := self._read_line(deadline)) is not None:
            answered = True
            # The stump of a broken reply may stand before the marker's.
            if marker and re.search(f"(?:{marker[1]})$", line, re.ASCII):
                return
        if marker or not answered:
            raise self._timeout(marker[0] if marker else question)
        self._received = b""

    def _write(self, *commands: str) -> None:
        self._port.write("".join(text + self._command_end for text in commands).encode("ascii"))

    def _read_line(self, deadline: float) -> str | None:
        """Read a whole line. Return None at the deadline, even if bytes keep coming."""
        while self._reply_end not in self._received:
            if time.monotonic() > deadline:
                return None
            self._received = self._received[-_LONGEST_LINE:] + self._read_some()
        line, _, self._received = self._received.partition(self._reply_end)
        return line.strip(b"\r\n").decode("latin-1")

    def _read_some(self) -> bytes:
        port = self._port
        first = port.read(1)
        if not self.remote:
            return first + port.read(port.in_waiting)
        port.timeout = 0  # on a socket, in_waiting never counts past one
        try:
            return first + port.read(_LONGEST_LINE)
        finally:
            port.timeout = _POLL_S

    def _timeout(self, question: str) -> InstrumentError:
        message = f"{self.address} did not answer {question!r} in {self._timeout_s:g} s."
        return InstrumentError(f"{message} {CHECK_CABLE}", "timeout")

    @contextmanager
    def _translated(self) -> Iterator[Any]:
        if self._port is None:
            raise InstrumentError(f"{self.address} is not open.")
        try:
            yield self._port
        except InstrumentError:
            raise
        except Exception as error:  # an unplugged adapter raises OSError, termios.error and more
            raise link_down(self.address, error) from None


def _cause(error: Exception) -> str:
    known = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, str(error)))
    return next(known, f"{str(error).rstrip('.')}.")
