"""What every SCPI twin shares: the grammar, the common commands and the error queue."""

import re
from collections.abc import Callable

from simulators.faults import Faults
from simulators.line import SERIAL_NUMBER, LineTwin

Handler = Callable[[str], str | None]
_QUEUE_DEPTH = 20


class ScpiError(Exception):
    """Raised by a handler: the error is queued, and the rest of the line is dropped."""

    def __init__(self, code: int, text: str) -> None:
        super().__init__(f'{code:+d},"{text}"')


class ScpiTwin(LineTwin):
    """Parses SCPI. A subclass gives its `model`, a `reset`, and its commands through `on`."""

    command_end = reply_end = b"\n"
    model: str

    def __init__(self, name: str, faults: Faults, seed: int = 0) -> None:
        super().__init__(name, faults, seed)
        self._errors: list[str] = []
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self.on("*IDN?", lambda _: f"Keysight Technologies,{self.model},{SERIAL_NUMBER},A.00.00")
        self.on("*RST", lambda _: self.reset())
        self.on("*CLS", lambda _: self._errors.clear())
        self.on("*OPC?", lambda _: "1")
        self.on("SYSTem:ERRor?", lambda _: self._errors.pop(0) if self._errors else '+0,"No error"')

    def reset(self) -> None:
        """Go back to the power-on settings."""

    def on(self, header: str, handler: Handler) -> None:
        """Register a handler. Spell `header` as a manual does, like "[SOURce[1]:]FREQuency?".

        The handler gets the text of the arguments, and returns the reply of a query.
        """
        pattern = re.sub(r"([*?])", r"\\\1", header)
        pattern = re.sub(r"[a-z]+", r"[\g<0>]", pattern).replace("[", "(?:").replace("]", ")?")
        self._handlers.append((re.compile(pattern, re.IGNORECASE), handler))

    def queue(self, error: ScpiError) -> None:
        if len(self._errors) < _QUEUE_DEPTH:
            self._errors.append(str(error))
        else:
            self._errors[-1] = '-350,"Error queue overflow"'

    def answer(self, command: str) -> str | None:
        replies = []
        try:
            for part in filter(None, map(str.strip, command.split(";"))):
                header, _, arguments = part.removeprefix(":").partition(" ")
                replies.append(self._handler(header)(arguments.strip()))
        except ScpiError as error:
            self.queue(error)
        return ";".join(filter(None, replies)) or None

    def _handler(self, header: str) -> Handler:
        for pattern, handler in self._handlers:
            if pattern.fullmatch(header):
                return handler
        raise ScpiError(-113, "Undefined header")


def keyword(argument: str, *allowed: str) -> str:
    if argument.upper() not in allowed:
        raise ScpiError(-224, "Illegal parameter value")
    return argument.upper()


def number(arguments: str) -> float:
    if not arguments:
        raise ScpiError(-109, "Missing parameter")
    try:
        return float(arguments)
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
