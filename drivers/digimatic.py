"""Mitutoyo Digimatic gauges, through an interface that sends lines like 01A+0000.123."""

import time
from typing import Literal

from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.roles import HeightGauge
from drivers.serial_link import SerialLink

_ERRORS = {"1": "no data from the gauge", "2": "unreadable data from the gauge"}
_POWER_UP_S = 1.0


class Digimatic(HeightGauge):
    """Reads a gauge whose replies have no unit. Their decimals show a switch to or from inches."""

    def __init__(
        self,
        address: str,
        unit: Literal["mm", "in"],
        channel: int = 1,
        decimals: int | None = None,
        baud: int = 9600,
        timeout_s: float = 1.0,
    ) -> None:
        self._link = SerialLink(address, baud, timeout_s)
        self._unit = unit
        self._channel = channel
        self._decimals = decimals
        self._zero_mm = 0.0

    def open(self) -> Identity:
        self._link.open()
        if not self._link.remote:
            time.sleep(_POWER_UP_S)  # some interfaces draw their power from DTR and RTS
        self.position_mm()
        return Identity("Mitutoyo", "")

    def position_mm(self) -> float:
        pattern = rf"0{self._channel}A([+-](?=.{{8,9}}$)\d+\.(\d+))|9\d(\d)"
        number, fraction, error = self._link.ask(str(self._channel), pattern).groups()
        if error:
            cause = _ERRORS.get(error, f"error {error}")
            message = f"The interface on {self._link.address} reports {cause}."
            raise InstrumentError(f"{message} Switch the gauge on, and check its cable.", "reply")
        self._check_unit(len(fraction))
        return float(number) * (25.4 if self._unit == "in" else 1.0) - self._zero_mm

    def zero(self) -> None:
        """Zero in software. The protocol has no zero, so the gauge's display does not change."""
        self._zero_mm += self.position_mm()

    def close(self) -> None:
        self._link.close()

    def _check_unit(self, decimals: int) -> None:
        if self._decimals is None and (decimals >= 4) == (self._unit == "in"):
            self._decimals = decimals
        if decimals != self._decimals:
            raise InstrumentError(
                f"The height gauge on {self._link.address} shows {decimals} decimals, so it is "
                f"not in {self._unit}. Switch it back, or set `decimals` in the bench file.",
                "unit",
            )
