"""The Keysight 34461A multimeter and its Truevolt family, as an ohmmeter."""

import math
from typing import Literal

from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.roles import Meter
from drivers.scpi import NUMBER, ScpiLink

_OVERLOAD = 9.9e37


class Keysight34461A(Meter):
    def __init__(self, address: str, wires: Literal[2, 4] = 4, timeout_s: float = 2.0) -> None:
        self._link = ScpiLink(address, timeout_s)
        self._function = "FRES" if wires == 4 else "RES"

    def open(self) -> Identity:
        identity = self._link.open("3446", "3447")
        self._link.send("*RST")
        self._link.send(f'SENS:FUNC "{self._function}"')
        self._link.send(f"SENS:{self._function}:RANG:AUTO ON")
        self._link.send(f"SENS:{self._function}:NPLC 1")
        return identity

    def resistance_ohm(self) -> float:
        # The function is asked each time: one key on the panel turns ohms into volts.
        function, number = self._link.ask("SENS:FUNC?;:READ?", f'"([\\w:]+)";({NUMBER})').groups()
        if function != self._function:
            message = f"The meter at {self._link.address} was switched to {function}."
            raise InstrumentError(f"{message} Do not press its keys during a run.", "unit")
        return math.inf if abs(float(number)) >= _OVERLOAD else float(number)

    def close(self) -> None:
        self._link.close()
