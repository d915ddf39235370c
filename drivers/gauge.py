"""What the serial force gauges share."""

from drivers.errors import InstrumentError
from drivers.roles import ForceGauge
from drivers.serial_link import SerialLink

NEWTONS_PER = {
    "mN": 0.001,
    "N": 1.0,
    "kN": 1000.0,
    "gf": 0.00980665,
    "kgf": 9.80665,
    "ozf": 4.4482216152605 / 16,
    "lbf": 4.4482216152605,
    "klbf": 4448.2216152605,
}


class SerialGauge(ForceGauge):
    _baud, _reply_end = 19200, "\r"
    _markers: tuple[tuple[str, str], ...]

    def __init__(
        self, address: str, capacity_n: float, baud: int | None = None, timeout_s: float = 1.0
    ) -> None:
        self._link = SerialLink(
            address, baud or self._baud, timeout_s, reply_end=self._reply_end, markers=self._markers
        )
        self._capacity_n = capacity_n

    def close(self) -> None:
        self._link.close()

    def _newtons(self, number: str, unit: str, *, flagged: bool = False) -> float:
        force = float(number) * NEWTONS_PER[unit]
        if flagged or abs(force) > self._capacity_n:
            capacity = f"its capacity is {self._capacity_n:g} N"
            message = f"The gauge on {self._link.address} is overloaded: {capacity}. Unload it."
            raise InstrumentError(message, "overload")
        return force

    def _command(self, command: str) -> None:
        """Send a command to a gauge that answers R to accept it and E to refuse it."""
        if self._link.ask(command, "[RE]")[0] == "E":
            message = f"The gauge on {self._link.address} refused {command!r}. Check its `driver`."
            raise InstrumentError(message, "refused")
