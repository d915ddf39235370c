"""The twin of a Keysight 34461A multimeter."""

import math
from collections.abc import Callable

from simulators.faults import Faults
from simulators.scpi import ScpiError, ScpiTwin, keyword, number

FAULTS = {"unit": "someone switches the panel to volts"}
_LEADS_OHM = 0.05


class MeterTwin(ScpiTwin):
    model = "34461A"

    def __init__(
        self, name: str, faults: Faults, seed: int, resistance_ohm: Callable[[], float]
    ) -> None:
        super().__init__(name, faults, seed)
        self._resistance_ohm = resistance_ohm
        self.reset()
        self.on("[SENSe:]FUNCtion", self._select)
        self.on("[SENSe:]FUNCtion?", lambda _: f'"{self._selected()}"')
        self.on("[SENSe:][F]RESistance:RANGe:AUTO", lambda _: None)
        self.on("[SENSe:][F]RESistance:NPLC", self._integrate)
        self.on("READ?", self._read)

    def reset(self) -> None:
        self._function = "VOLT"

    def _selected(self) -> str:
        if self.once("unit"):
            self._function = "VOLT"
        return self._function

    def _select(self, arguments: str) -> None:
        self._function = keyword(arguments.strip("\"'"), "VOLT", "RES", "FRES")

    def _integrate(self, arguments: str) -> None:
        if number(arguments) not in (0.02, 0.2, 1, 10, 100):
            raise ScpiError(-222, "Data out of range")

    def _read(self, _: str) -> str:
        value = self._rng.normal(0, 5e-5)
        if self._selected() != "VOLT":
            value += self._resistance_ohm() + (_LEADS_OHM if self._function == "RES" else 0.0)
        return f"{value if math.isfinite(value) else 9.9e37:+.8E}"
