"""A Keysight 33500 generator whose first output feeds the shaker's amplifier."""

import math

import numpy as np

from simulators.scpi import ScpiError, ScpiTwin, keyword, number
from simulators.shaker.signals import Samples
from simulators.shaker.table import DriveTrace, ShakerTable

FAULTS = {
    "stuck": "the output will not switch off",
    "output-off": "someone switches the output off at the panel",
}
_SOURCE_OHM = 50.0
_OPEN_CIRCUIT_VPP = (0.002, 20.0)
_VPP_PER_UNIT = {"VPP": 1.0, "VRMS": 2 * math.sqrt(2)}


class GeneratorTwin(ScpiTwin):
    """Simulates the generator. The amplifier's high impedance gets the open-circuit voltage."""

    model = "33511B"

    def __init__(self, name: str, table: ShakerTable, seed: int = 0) -> None:
        super().__init__(name, table.faults, seed)
        self._table, self.trace, self._phase = table, DriveTrace(), 0.0
        self.running = False
        self.reset()
        source, output = "[SOURce[1]:]", "OUTPut[1]"
        for header, setter, value in (
            (f"{source}FUNCtion", self._set_function, lambda: "SIN"),
            (f"{source}FREQuency", self._set_frequency, lambda: f"{self._hz:+.15E}"),
            (f"{source}VOLTage", self._set_amplitude, lambda: f"{self._vpp / self._scale():+.13E}"),
            (f"{source}VOLTage:UNIT", self._set_unit, lambda: self._unit),
            (f"{source}VOLTage:OFFSet", self._set_offset, lambda: f"{self._offset_v:+.13E}"),
            (f"{output}:LOAD", self._set_load, lambda: f"{min(self._load_ohm, 9.9e37):+.15E}"),
            (output, self._switch, lambda: str(int(self.running))),
        ):
            self.on(header, setter)
            self.on(f"{header}?", lambda _, value=value: value())  # type: ignore[misc]

    def reset(self) -> None:
        self._hz, self._vpp, self._offset_v = 1000.0, 0.2, 0.0  # 100 mVpp into 50 ohm
        self._unit, self._load_ohm = "VPP", 50.0
        self._switch("0")

    def answer(self, command: str) -> str | None:
        with self._table.lock:
            self._table.catch_up()
            return super().answer(command)

    def generate(self, times_s: Samples) -> Samples:
        step = 2 * math.pi * self._hz / self._table.rate_hz
        phase = self._phase + step * np.arange(len(times_s))
        volts = self._vpp / 2 * np.sin(phase) + self._offset_v
        self._phase = (self._phase + step * len(times_s)) % (2 * math.pi)
        self.trace.add(times_s, volts)
        if self.once("output-off"):
            self._switch("0")
        return volts

    def _scale(self) -> float:
        """Return the open-circuit Vpp for one unit of stated amplitude."""
        return _VPP_PER_UNIT[self._unit] * (1 + _SOURCE_OHM / self._load_ohm)

    def _set_function(self, name: str) -> None:
        keyword(name, "SIN", "SINUSOID")

    def _set_frequency(self, text: str) -> None:
        self._hz = self._clamped(number(text), 1e-6, 20e6)

    def _set_amplitude(self, text: str) -> None:
        self._vpp = self._clamped(number(text) * self._scale(), *_OPEN_CIRCUIT_VPP)

    def _set_unit(self, unit: str) -> None:
        self._unit = keyword(unit, *_VPP_PER_UNIT)

    def _set_offset(self, text: str) -> None:
        self._offset_v = self._clamped(number(text), -10, 10)

    def _set_load(self, text: str) -> None:
        infinite = text.upper().startswith("INF")
        self._load_ohm = math.inf if infinite else self._clamped(number(text), 1, 10_000)

    def _switch(self, text: str) -> None:
        if text.upper() in ("1", "ON"):
            self.running, self._table.drive = True, self
        elif self.running and not self.lasting("stuck"):
            self.running = False
            self.trace.add(np.array([self._table.time_after(0)]), np.zeros(1))

    def _clamped(self, value: float, least: float, most: float) -> float:
        if not least <= value <= most:
            self.queue(ScpiError(-222, "Data out of range"))
        return min(max(value, least), most)
