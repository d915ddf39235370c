"""IMADA force gauges with the single-letter protocol: DS2, DST, DSV."""

from drivers.errors import InstrumentError
from drivers.gauge import SerialGauge
from drivers.instrument import Identity

# Sign, four digits with a point, unit, mode, and on most models a status.
_READING = r"([+-](?=[\d.]{5}[NKO])\d+\.\d*)([NKO])([TP])([LOHE0]?)"
_COMPARATOR = ("E", r"E\d{8}")


class Imada(SerialGauge):
    _markers = (("T", "R"), _COMPARATOR)

    def open(self) -> Identity:
        self._link.open()
        self._link.expect_chatter()  # "Gauge Started."
        self._command("N")
        self._command("T")
        self.force_n()
        return Identity("IMADA", "")

    def force_n(self) -> float:
        number, unit, mode, status = self._link.ask("D", _READING).groups()
        where = f"The gauge on {self._link.address}"
        if unit != "N":
            # K is kgf or gf, and O is lbf or ozf: the line does not say which.
            raise InstrumentError(f"{where} was switched to another unit. Set it to N.", "unit")
        if mode != "T":
            raise InstrumentError(f"{where} was switched to peak mode. Turn that off.", "unit")
        return self._newtons(number, "N", flagged=status == "E")

    def zero(self) -> None:
        self._command("Z")
