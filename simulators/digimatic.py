"""The twin of a Mitutoyo height gauge, behind a Digimatic interface."""

from simulators.faults import Faults
from simulators.frame import LoadFrame
from simulators.line import LineTwin

FAULTS = {
    "unit": "someone presses the in/mm key",
    "off": "the gauge is switched off, and its interface says so",
}
_MOUNTED_AT_MM = 120.0


class DigimaticTwin(LineTwin):
    def __init__(
        self,
        name: str,
        faults: Faults,
        frame: LoadFrame,
        inches: bool = False,
        decimals: int | None = None,
    ) -> None:
        super().__init__(name, faults)
        self._frame = frame
        self._inches = inches
        self._decimals = {True: 4, False: 2} | ({inches: decimals} if decimals else {})

    def answer(self, command: str) -> str | None:
        if len(command) != 1 or not command.isdigit():
            return None
        if self.lasting("off"):
            return f"9{command}1"
        self._inches ^= self.once("unit")
        height = _MOUNTED_AT_MM + self._frame.position_mm()
        shown = height / 25.4 if self._inches else height
        return f"0{command}A{shown:+09.{self._decimals[self._inches]}f}"
