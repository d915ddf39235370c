"""Force gauges on a serial link, from IMADA and Mark-10."""

from drivers.errors import InstrumentError
from drivers.instrument import Identity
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

# Sign, four digits with a point, unit, mode, and on most models a status.
_IMADA_READING = r"([+-](?=[\d.]{5}[NKO])\d+\.\d*)([NKO])([TP])([LOHE0]?)"
_IMADA_COMPARATOR = ("E", r"E\d{8}")

_ZTS_UNIT_LIST = ("XFC", r"XFC(\d{12})")
# Twenty characters: type, force, displacement, force slot, displacement slot, comparator, flags.
_ZTS_RECORD = ("XAR", r"[a-zA-Z]([+-](?=[\d.]{5}[+-])\d+\.?\d*)[+-][\d.]{7}([0-5])\w(\w)\w\w")
_ZTS_UNITS = {
    "01": "mN", "02": "N", "03": "kN", "04": "gf", "05": "kgf", "07": "gf", "08": "kgf",
    "10": "ozf", "11": "lbf", "12": "klbf",
}  # fmt: skip

_MARK10_SETTINGS = ("LIST", r"V[\d.]+(?:;\w+)+")
_MARK10_READING = ("?C", r" *(-?\d+(?:\.\d+)?) +(mN|N|kN|gF|kgF|ozF|lbF)")
# No unasked output, newtons, live value, with unit and true sign, and never switch off.
_MARK10_SET_UP = ("AOUT0", "N", "CUR", "FULL", "IPOL0", "OPOL0", "AOFF0")
_TEXT = r"[ -~]+"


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
            raise self._error(f"is overloaded: {capacity}. Unload it.", "overload")
        return force

    def _command(self, command: str) -> None:
        """Send a command to a gauge that answers R to accept it and E to refuse it."""
        if self._link.ask(command, "[RE]")[0] == "E":
            raise self._error(f"refused {command!r}. Check its `driver`.", "refused")

    def _error(self, what: str, kind: str) -> InstrumentError:
        return InstrumentError(f"The gauge on {self._link.address} {what}", kind)


class Imada(SerialGauge):
    """Reads an IMADA gauge with the single-letter protocol: DS2, DST, DSV."""

    _markers = (("T", "R"), _IMADA_COMPARATOR)

    def open(self) -> Identity:
        self._link.open()
        self._link.expect_chatter()  # "Gauge Started."
        self._command("N")
        self._command("T")
        self.force_n()
        return Identity("IMADA", "")

    def force_n(self) -> float:
        number, unit, mode, status = self._link.ask("D", _IMADA_READING).groups()
        if unit != "N":
            # K is kgf or gf, and O is lbf or ozf: the line does not say which.
            raise self._error("was switched to another unit. Set it to N.", "unit")
        if mode != "T":
            raise self._error("was switched to peak mode. Turn that off.", "unit")
        return self._newtons(number, "N", flagged=status == "E")

    def zero(self) -> None:
        self._command("Z")


class ImadaZts(SerialGauge):
    """Reads an IMADA gauge with the X protocol: ZTS, ZTA."""

    _markers = (_ZTS_UNIT_LIST, _ZTS_RECORD)
    _codes = ""

    def open(self) -> Identity:
        self._link.open()
        self._link.interject("XAS")  # another program may have left it streaming
        self._link.expect_chatter()
        self._codes = self._link.ask(*_ZTS_UNIT_LIST)[1]
        self.force_n()
        return Identity("IMADA", "")

    def force_n(self) -> float:
        number, slot, comparator = self._link.ask(*_ZTS_RECORD).groups()
        # A record names only a slot in the list of units, and the list can be edited too.
        if self._link.ask(*_ZTS_UNIT_LIST)[1] != self._codes:
            message = f"The list of units of the gauge on {self._link.address} was changed."
            raise InstrumentError(f"{message} Start again, so that the new list is read.", "unit")
        code = self._codes[2 * int(slot) :][:2]
        if code not in _ZTS_UNITS:
            raise self._error(f"shows unit {code}, which is not a force. Set it to N.", "unit")
        return self._newtons(number, _ZTS_UNITS[code], flagged=comparator == "E")

    def zero(self) -> None:
        # Whether Z is acknowledged is not known, so any reply to it is skipped.
        self._link.interject("Z")
        self._link.expect_chatter()
        force = self.force_n()
        if abs(force) > 0.005 * self._capacity_n:
            advice = "Keep the load steady, and try again."
            raise self._error(f"reads {force:g} N after zeroing. {advice}", "refused")


class Mark10(SerialGauge):
    """Reads a Mark-10 Series 5 gauge, in its command language GCL2."""

    _baud, _reply_end = 115200, "\n"
    _markers = (_MARK10_SETTINGS, _MARK10_READING)

    def open(self) -> Identity:
        self._link.open()
        self._link.interject(*_MARK10_SET_UP)
        self._link.expect_chatter()
        settings = self._link.ask(*_MARK10_SETTINGS)[0]
        if not {"CUR", "FULL"} <= set(settings.split(";")):
            advice = "Leave any menu on it, and try again."
            raise self._error(f"kept its settings: {settings}. {advice}", "refused")
        model, serial, firmware = (self._link.ask(ask, _TEXT)[0] for ask in ("RM", "RS", "RV"))
        self.force_n()
        return Identity("Mark-10", model.strip(), serial.strip(), firmware.strip())

    def force_n(self) -> float:
        return self._read()

    def zero(self) -> None:
        self._read("Z")

    def _read(self, *commands: str) -> float:
        number, unit = self._link.ask(*_MARK10_READING, after=commands).groups()
        return self._newtons(number, unit.replace("F", "f"))
