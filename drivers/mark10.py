"""Mark-10 Series 5 force gauges, in their command language GCL2."""

from drivers.errors import InstrumentError
from drivers.gauge import SerialGauge
from drivers.instrument import Identity

_SETTINGS = ("LIST", r"V[\d.]+(?:;\w+)+")
_READING = ("?C", r" *(-?\d+(?:\.\d+)?) +(mN|N|kN|gF|kgF|ozF|lbF)")
_TEXT = r"[ -~]+"
# No unasked output, newtons, live value, with unit and true sign, and never switch off.
_SET_UP = ("AOUT0", "N", "CUR", "FULL", "IPOL0", "OPOL0", "AOFF0")


class Mark10(SerialGauge):
    _baud, _reply_end = 115200, "\n"
    _markers = (_SETTINGS, _READING)

    def open(self) -> Identity:
        self._link.open()
        self._link.interject(*_SET_UP)
        self._link.expect_chatter()
        settings = self._link.ask(*_SETTINGS)[0]
        if not {"CUR", "FULL"} <= set(settings.split(";")):
            message = f"The gauge on {self._link.address} kept its settings: {settings}."
            raise InstrumentError(f"{message} Leave any menu on it, and try again.", "refused")
        model, serial, firmware = (self._link.ask(ask, _TEXT)[0] for ask in ("RM", "RS", "RV"))
        self.force_n()
        return Identity("Mark-10", model.strip(), serial.strip(), firmware.strip())

    def force_n(self) -> float:
        return self._read()

    def zero(self) -> None:
        self._read("Z")

    def _read(self, *commands: str) -> float:
        number, unit = self._link.ask(*_READING, after=commands).groups()
        return self._newtons(number, unit.replace("F", "f"))
