"""The Mark-10 ESM303 motorised test stand. PC control must be enabled on its panel."""

import math
from contextlib import suppress

from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.roles import Stand
from drivers.serial_link import SerialLink

_TOKEN = "(?:UL|DL|[UDSCLM])"
_STATUS = ("p", rf"{_TOKEN}(?:[ ,;]+{_TOKEN})*")
_TRAVEL = ("x", r" *(-?\d+\.\d+) +(mm|in)")
_STEP_MM = 0.02
_SLOWEST, _FASTEST = 0.5, 1100.0  # mm/min, with both of the speed options
_LONGEST_MM = 999.99  # what a limit's digits hold
_STOP_TRIES = 3


class Esm303(Stand):
    """Drives the stand. Its commands get no reply, so a query follows each to check the link."""

    speeds_mm_per_s = (_SLOWEST / 60, _FASTEST / 60)

    def __init__(self, address: str, baud: int = 115200, timeout_s: float = 1.0) -> None:
        self._link = SerialLink(
            address, baud, timeout_s, command_end="", reply_end="\n", markers=[_TRAVEL, _STATUS]
        )

    def open(self) -> Identity:
        self._link.open()
        self.position_mm()
        self._stop()  # it answers x even when it would obey nothing
        return Identity("Mark-10", "ESM303")

    def position_mm(self) -> float:
        return self._travel()

    def zero(self) -> None:
        if abs(travel := self._travel("z")) > _STEP_MM:
            message = f"The stand on {self._link.address} reads {travel:g} mm after zeroing."
            raise InstrumentError(f"{message} Enable PC control on its panel.", "refused")

    def move_to(self, position_mm: float, speed_mm_per_s: float) -> None:
        speed = speed_mm_per_s * 60
        if not (_SLOWEST <= round(speed, 6) <= _FASTEST and abs(position_mm) <= _LONGEST_MM):
            raise InstrumentError(
                f"An ESM303 cannot go to {position_mm:g} mm at {speed:g} mm/min. "
                f"Its speeds are {_SLOWEST:g} to {_FASTEST:g} mm/min, its range ±{_LONGEST_MM} mm.",
                "refused",
            )
        with self._link.lock:
            here = self._travel("s", "i")  # i, because limits and speed are in the panel's unit
            if math.isclose(here, position_mm, abs_tol=_STEP_MM / 2):
                return
            low, high = sorted((here, position_mm))
            limits = ("h" + _limit(high), "g" + _limit(low), "l")
            go = "u" if position_mm > here else "d"
            self._status(f"e{speed:06.1f}", "o", *limits, go)

    def moving(self) -> bool:
        return bool(self._status() & {"U", "D"})

    def make_safe(self) -> None:
        for tries_left in reversed(range(_STOP_TRIES)):
            with suppress(InstrumentError):
                self._link.interject("s")
            try:
                self._stop()
                return
            except InstrumentError as error:
                if not tries_left:
                    message = f"The stand may still be moving: press its stop button. {error}"
                    raise InstrumentError(message, "unconfirmed-stop") from None
                if error.kind == "link":
                    with suppress(InstrumentError):
                        self._link.open()

    def close(self) -> None:
        self._link.close()

    def _stop(self) -> None:
        if self._status("s") & {"U", "D"}:
            message = f"The stand on {self._link.address} ignored a stop command."
            raise InstrumentError(f"{message} Check that PC control is enabled.", "refused")

    def _travel(self, *commands: str) -> float:
        number, unit = self._link.ask(*_TRAVEL, after=commands).groups()
        return float(number) * (25.4 if unit == "in" else 1.0)

    def _status(self, *commands: str) -> set[str]:
        tokens = self._link.ask(*_STATUS, after=commands)[0]
        return set(tokens.replace(",", " ").replace(";", " ").split())


def _limit(mm: float) -> str:
    return ("-" if round(mm, 2) < 0 else "") + f"{abs(mm):06.2f}"
