"""IMADA force gauges with the X protocol: ZTS, ZTA."""

from drivers.errors import InstrumentError
from drivers.gauge import SerialGauge
from drivers.instrument import Identity

_UNIT_LIST = ("XFC", r"XFC(\d{12})")
# Twenty characters: type, force, displacement, force slot, displacement slot, comparator, flags.
_RECORD = ("XAR", r"[a-zA-Z]([+-](?=[\d.]{5}[+-])\d+\.?\d*)[+-][\d.]{7}([0-5])\w(\w)\w\w")
_UNITS = {
    "01": "mN", "02": "N", "03": "kN", "04": "gf", "05": "kgf", "07": "gf", "08": "kgf",
    "10": "ozf", "11": "lbf", "12": "klbf",
}  # fmt: skip


class ImadaZts(SerialGauge):
    _markers = (_UNIT_LIST, _RECORD)
    _codes = ""

    def open(self) -> Identity:
        self._link.open()
        self._link.interject("XAS")  # another program may have left it streaming
        self._link.expect_chatter()
        self._codes = self._link.ask(*_UNIT_LIST)[1]
        self.force_n()
        return Identity("IMADA", "")

    def force_n(self) -> float:
        number, slot, comparator = self._link.ask(*_RECORD).groups()
        # A record names only a slot in the list of units, and the list can be edited too.
        if self._link.ask(*_UNIT_LIST)[1] != self._codes:
            message = f"The list of units of the gauge on {self._link.address} was changed."
            raise InstrumentError(f"{message} Start again, so that the new list is read.", "unit")
        code = self._codes[2 * int(slot) :][:2]
        if code not in _UNITS:
            message = f"The gauge on {self._link.address} shows unit {code}, which is not a force."
            raise InstrumentError(f"{message} Set it to N.", "unit")
        return self._newtons(number, _UNITS[code], flagged=comparator == "E")

    def zero(self) -> None:
        # Whether Z is acknowledged is not known, so any reply to it is skipped.
        self._link.interject("Z")
        self._link.expect_chatter()
        force = self.force_n()
        if abs(force) > 0.005 * self._capacity_n:
            message = f"The gauge on {self._link.address} reads {force:g} N after zeroing."
            raise InstrumentError(f"{message} Keep the load steady, and try again.", "refused")
