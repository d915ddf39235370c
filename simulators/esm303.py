"""The twin of a Mark-10 ESM303 test stand. Like the real one, it goes on when its link dies."""

import math
import re

from simulators.faults import Faults
from simulators.frame import LoadFrame
from simulators.line import LineTwin

FAULTS = {
    "unit": "someone switches the panel to inches",
    "jammed": "the crosshead stops where it is",
    "racing": "the next move goes at five times the speed that was set",
    "unstoppable": "the stop command is ignored",
}
# With no terminator, the width of a number says where its command ends.
_WITH_NUMBER = re.compile(rb"e(\d{4}\.\d|\d\d\.\d\d)|[gh]-?(\d{3}\.\d\d|\d\d\.\d{3})|f\d{4}")
_UNFINISHED = re.compile(rb"[efgh][-\d.]{0,6}")


class Esm303Twin(LineTwin):
    reply_end = b"\r\n"

    def __init__(self, name: str, faults: Faults, frame: LoadFrame, zero_mm: float = 0.0) -> None:
        super().__init__(name, faults)
        self._frame = frame
        self.zero_mm = zero_mm
        self._unit_mm = 1.0
        self._speed_mm_per_s = 1.0
        self._limits_mm = {"h": 0.0, "g": 0.0}
        self._limit_mode = False

    def next_command(self, pending: bytes) -> tuple[bytes | None, bytes]:
        if match := _WITH_NUMBER.match(pending):
            return match[0], pending[match.end() :]
        if not pending or _UNFINISHED.fullmatch(pending):
            return None, pending
        return pending[:1], pending[1:]

    def answer(self, command: str) -> str | None:
        if self.once("unit"):
            self._unit_mm = 25.4
        if self.lasting("jammed"):
            self._frame.stop()
        if command == "x":
            travel = round((self._frame.position_mm() - self.zero_mm) / 0.02) * 0.02
            return f"{travel:.2f} mm" if self._unit_mm == 1 else f"{travel / 25.4:.3f} in"
        if command == "p":
            return "SUD"[self._frame.heading()]
        self._obey(command[0], command[1:])
        return None

    def _obey(self, letter: str, number: str) -> None:
        if letter == "s" and not self.lasting("unstoppable"):
            self._frame.stop()
        elif letter in "ud":
            self._set_off(1 if letter == "u" else -1)
        elif letter == "z":
            self.zero_mm = self._frame.position_mm()
        elif letter in "ib":
            self._unit_mm = 1.0 if letter == "i" else 25.4
        elif letter in "lm":
            self._limit_mode = letter == "l"
        elif letter == "e" and number:
            self._speed_mm_per_s = float(number) * self._unit_mm / 60
        elif letter in "gh" and number:
            self._limits_mm[letter] = float(number) * self._unit_mm

    def _set_off(self, sense: int) -> None:
        limit = self.zero_mm + self._limits_mm["h" if sense > 0 else "g"]
        target = limit if self._limit_mode else sense * math.inf
        if sense * (target - self._frame.position_mm()) > 0 and not self.lasting("jammed"):
            self._frame.move(target, self._speed_mm_per_s * (5 if self.once("racing") else 1))
