"""Keysight 33500 series waveform generators, as a sine source on output 1."""

import math
import threading

from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.scpi import ScpiLink
from drivers.shaker import Generator

_HIGH_IMPEDANCE = 9e37


class Keysight33500(Generator):
    least_peak_v = 0.001

    def __init__(self, address: str, timeout_s: float = 0.5) -> None:
        self._link = ScpiLink(address, timeout_s)
        self._limit_v = 0.0
        self._may_be_on = False
        self._switching = threading.Lock()

    def open(self) -> Identity:
        return self._link.open("335")

    def start(self, frequency_hz: float, limit_v: float) -> None:
        with self._switching:
            self._may_be_on = True
            # A reset also ends any modulation, sweep or burst. The load comes next: told to
            # expect 50 ohm, the generator gives an amplifier twice the stated voltage.
            for command in ("OUTP1 0", "*RST", "OUTP1:LOAD INF", "SOUR1:VOLT:UNIT VPP"):
                self._link.send(command)
            self._link.send("SOUR1:FUNC SIN;:SOUR1:VOLT:OFFS 0")
            self._limit_v = limit_v
            self._set(frequency_hz, self.least_peak_v)
            self._confirm(frequency_hz, self.least_peak_v)
            self._link.send("OUTP1 1")

    def adopt(self) -> None:
        self._may_be_on = True

    def set_sine(self, frequency_hz: float, peak_v: float) -> None:
        if not self._may_be_on:
            raise InstrumentError("The generator's output is off.", "refused")
        self._set(frequency_hz, peak_v)

    def make_safe(self) -> None:
        if not self._may_be_on:
            return
        self._link.interject("OUTP1 0")
        with self._switching:
            try:
                try:
                    self._switch_off()
                except InstrumentError:
                    self.open()
                    self._switch_off()
            except InstrumentError as error:
                raise InstrumentError(
                    "THE GENERATOR'S OUTPUT IS NOT CONFIRMED OFF. Switch the amplifier off: "
                    f"the shaker may still be running. {error}",
                    "unconfirmed-stop",
                ) from None
            self._may_be_on = False

    def close(self) -> None:
        self._link.close()

    def _set(self, frequency_hz: float, peak_v: float) -> None:
        if not (0 <= peak_v <= self._limit_v and 0 < frequency_hz < math.inf):
            raise InstrumentError(
                f"A sine of {peak_v:g} V at {frequency_hz:g} Hz is refused: "
                f"the drive limit is {self._limit_v:g} V.",
                "refused",
            )
        peak_to_peak = 2 * max(peak_v, self.least_peak_v)
        self._link.send(f"SOUR1:FREQ {frequency_hz:.10g};:SOUR1:VOLT {peak_to_peak:.6g}")

    def _confirm(self, frequency_hz: float, peak_v: float) -> None:
        number = self._link.number
        self._link.ask("SOUR1:VOLT:UNIT?", "VPP")
        if not (
            number("OUTP1:LOAD?") > _HIGH_IMPEDANCE
            and math.isclose(number("SOUR1:FREQ?"), frequency_hz, rel_tol=1e-6)
            and math.isclose(number("SOUR1:VOLT?"), 2 * peak_v, rel_tol=0.01)
            and number("SOUR1:VOLT:OFFS?") == 0
        ):
            message = f"The generator at {self._link.address} did not keep its settings."
            raise InstrumentError(f"{message} Check that nothing else controls it.", "reply")

    def _switch_off(self) -> None:
        self._link.ask("OUTP1 0;:OUTP1?", r"\+?0|OFF")
