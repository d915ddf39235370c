"""Twins of the IMADA DS2, the IMADA ZTS and the Mark-10 Series 5."""

import math
import re

from simulators.faults import Faults
from simulators.frame import LoadFrame
from simulators.line import SERIAL_NUMBER, LineTwin

FAULTS = {
    "overload": "the gauge is loaded past its capacity",
    "unit": "someone switches the panel to lbf",
}
_LBF = 4.4482216


class GaugeTwin(LineTwin):
    """Simulates a load cell with a four-digit display, a little noise, and its hook's weight."""

    def __init__(
        self, name: str, faults: Faults, seed: int, frame: LoadFrame, capacity_n: float
    ) -> None:
        super().__init__(name, faults, seed)
        self._frame = frame
        self._capacity_n = capacity_n
        self._tare_n = 0.004 * capacity_n
        self._pounds = False

    def _zero(self) -> None:
        self._tare_n = self._frame.push_n()

    def _display(self) -> tuple[float, int, bool]:
        """Return the number shown, its decimals, and whether the cell is overloaded."""
        self._pounds |= self.once("unit")
        force = 2 * self._capacity_n if self.lasting("overload") else self._frame.push_n()
        ceiling = 1.1 * self._capacity_n
        reading = force - self._tare_n + self._rng.normal(0, 6e-5 * self._capacity_n)
        unit = _LBF if self._pounds else 1.0
        decimals = min(max(3 - math.floor(math.log10(ceiling / unit)), 0), 3)
        return min(max(reading, -ceiling), ceiling) / unit, decimals, abs(force) > ceiling

    def _four_digits(self) -> tuple[str, str]:
        """Format the signed number, and the comparator's letter."""
        value, decimals, overloaded = self._display()
        return f"{value:+#06.{decimals}f}", "E" if overloaded else "O"


class ImadaTwin(GaugeTwin):
    def answer(self, command: str) -> str:
        if command == "D":
            number, status = self._four_digits()
            return f"{number}{'O' if self._pounds else 'N'}T{status}"
        if command == "E":
            return "E00000000"
        if command == "Z":
            self._zero()
        elif command in ("N", "O"):
            self._pounds = command == "O"
        elif command != "T":
            return "E"
        return "R"


class ImadaZtsTwin(GaugeTwin):
    def answer(self, command: str) -> str:
        if command == "XAR":
            number, comparator = self._four_digits()
            return f"r{number}+0000000{2 if self._pounds else 0}0{comparator}00"
        if command == "XFC":
            return "XFC020811000000"
        if command == "Z":
            self._zero()
        return "R" if command in ("Z", "XAS") else "E"


class Mark10Twin(GaugeTwin):
    reply_end = b"\r\n"

    def answer(self, command: str) -> str | None:
        if command in ("?", "?C"):
            value, decimals, _ = self._display()
            return f"{value:.{decimals}f} {'lbF' if self._pounds else 'N'}"
        if command == "Z":
            self._zero()
        elif command in ("N", "LB"):
            self._pounds = command == "LB"
        elif not re.fullmatch(r"CUR|FULL|[IO]POL0|AOUT0|AOFF\d+", command):
            unit = "LBF" if self._pounds else "N"
            return {
                "LIST": f"V1.00;{unit};CUR;FLTC8;FLTP1;AOUT00;AOFF0;FULL;MIT;POL;B0",
                "RN": "Series 5",
                "RM": "M5",
                "RS": SERIAL_NUMBER,
                "RV": "1.00",
            }.get(command, "*10")
        return None
