"""SCPI over pyvisa, for any resource name that pyvisa can open."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers.errors import CHECK_CABLE, InstrumentError, link_down
from drivers.instrument import Identity

NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[Ee][+-]?\d+)?"
_IDENTITY = r"([^,;]+),([^,]+),([^,]*),([^,]*)"
_ERROR = r'([+-]?\d+),\s*"(.*)"'
_STALE_LINES = 8


class ScpiLink:
    """Sends SCPI from any thread, and never takes a late reply for that of a later query."""

    def __init__(self, address: str, timeout_s: float = 2.0) -> None:
        self.address = address
        self._timeout_s = timeout_s
        self._resource: Any = None
        self._in_step = True
        self._lock = threading.RLock()

    def open(self, *models: str) -> Identity:
        """Connect, and refuse an instrument whose model starts with none of `models`."""
        import pyvisa

        self.close()
        try:
            self._resource = pyvisa.ResourceManager().open_resource(
                self.address,
                open_timeout=round(self._timeout_s * 1000),
                timeout=self._timeout_s * 1000,
                read_termination="\n",
                write_termination="\n",
                encoding="latin-1",
            )
        except Exception as error:  # backends raise anything, down to a bare Exception
            raise InstrumentError(f"{self.address} cannot be opened: {error}") from None
        self._in_step = True
        identity = Identity(*(part.strip() for part in self.ask("*IDN?", _IDENTITY).groups()))
        if models and not identity.model.startswith(models):
            found = f"{self.address} is a {identity.maker} {identity.model}, not a {models[0]}."
            raise InstrumentError(f"{found} Check the address in the bench file.", "refused")
        self.send("*CLS")
        return identity

    def ask(self, query: str, reply: str) -> re.Match[str]:
        """Send a query whose whole reply must match the regular expression `reply`."""
        with self._lock, self._translated(query):
            if not self._in_step:
                self._skip_stale_replies()
            self._in_step = False
            line = self._resource.query(query).strip()
            if not line.isascii() or not (match := re.fullmatch(reply, line)):
                raise InstrumentError(f"{self.address} answered {query!r} with {line!r}.", "reply")
            self._in_step = True
            return match

    def number(self, query: str) -> float:
        return float(self.ask(query, NUMBER)[0])

    def send(self, command: str) -> None:
        """Send a command, and raise unless the error queue says that it was obeyed."""
        # One write for both: a second small write would wait for a delayed TCP acknowledgement.
        code, text = self.ask(f"{command}\nSYST:ERR?", _ERROR).groups()
        if int(code):
            self.ask("*CLS\nSYST:ERR?", _ERROR)
            raise InstrumentError(f"{self.address} refused {command!r}: {code}, {text}.", "refused")

    def interject(self, command: str) -> None:
        """Write at once and unconfirmed, even while another thread waits. For a stop."""
        with suppress(InstrumentError), self._translated(command):
            self._resource.write(command)

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):
                resource.close()

    def _skip_stale_replies(self) -> None:
        """Send a marker query, and discard every reply that comes before its answer."""
        self._resource.write("*OPC?;*IDN?")
        for _ in range(_STALE_LINES):
            if re.search(rf"1;{_IDENTITY}", self._resource.read()):
                return
        raise InstrumentError(f"{self.address} keeps sending unasked data. Restart it.", "reply")

    @contextmanager
    def _translated(self, command: str) -> Iterator[None]:
        from pyvisa import constants, errors

        if self._resource is None:
            raise InstrumentError(f"{self.address} is not open.")
        try:
            yield
        except (errors.Error, OSError, ValueError, AttributeError) as error:
            if getattr(error, "error_code", None) == constants.StatusCode.error_timeout:
                message = f"{self.address} did not answer {command!r} in {self._timeout_s:g} s."
                raise InstrumentError(f"{message} {CHECK_CABLE}", "timeout") from None
            raise link_down(self.address, error) from None
