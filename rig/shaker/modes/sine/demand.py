"""What a sine test asks for: a frequency at each time, and an amplitude at each frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig.shaker.ratings import MotionDemand, sine_peaks
from rig.units import GRAVITY


@dataclass(frozen=True)
class SineDemand:
    """Passes go back and forth between two frequencies. With the same one twice, it is a dwell."""

    start_hz: float
    end_hz: float
    pass_s: float
    amplitudes: Sequence[tuple[float, float]]  # Hz and g peak, joined on log-log axes
    passes: int = 1
    logarithmic: bool = True
    displacement_mm: float = math.inf  # peak to peak; caps the amplitude at low frequencies

    @property
    def duration_s(self) -> float:
        return self.passes * self.pass_s

    @property
    def band_hz(self) -> tuple[float, float]:
        return min(self.start_hz, self.end_hz), max(self.start_hz, self.end_hz)

    @property
    def rms_g(self) -> float:
        """The rms where the amplitude is highest."""
        return float(self.amplitude(np.geomspace(*self.band_hz, 4000)).max()) / math.sqrt(2)

    def frequency(self, time_s: Any) -> Any:
        """Return the Hz at a time or times. It is constant before the start and after the end."""
        share = 1 - np.abs(np.clip(time_s, 0, self.duration_s) / self.pass_s % 2 - 1)
        if self.logarithmic:
            return self.start_hz * (self.end_hz / self.start_hz) ** share
        return self.start_hz + (self.end_hz - self.start_hz) * share

    def phase(self, time_s: Any) -> Any:
        """Return the phase in radians, which is the integral of the frequency."""
        inside = np.clip(time_s, 0, self.duration_s)
        passes, share = np.divmod(inside / self.pass_s, 1)
        backwards, whole = passes % 2, self._cycles(1.0)
        partial = self._cycles(np.abs(backwards - share))
        cycles = passes * whole + np.where(backwards, whole - partial, partial)
        resting_hz = np.where(time_s < 0, self.start_hz, self.frequency(self.duration_s))
        return 2 * np.pi * (cycles + (time_s - inside) * resting_hz)

    def amplitude(self, frequency_hz: Any) -> Any:
        """Return the g peak at a frequency, or at an array of them."""
        table = np.exp(np.interp(np.log(frequency_hz), *np.log(self.amplitudes).T))
        cap = self.displacement_mm / 2000 * (2 * np.pi * frequency_hz) ** 2 / GRAVITY
        return np.minimum(table, cap)

    def motion(self, reach: tuple[float, float] = (1.0, 1.0)) -> MotionDemand:
        """Return the highest peaks. `reach` has the factors by which a tracked dwell may move."""
        band = (reach[0] * self.band_hz[0], reach[1] * self.band_hz[1])
        corners = np.clip([hz for hz, _ in self.amplitudes], *band)
        hz = np.concatenate([np.geomspace(*band, 4000), corners])
        g, velocity, displacement = sine_peaks(hz, self.amplitude(hz)).max(axis=1)
        return MotionDemand(band, g, velocity, 2 * displacement, g)

    def _cycles(self, share: Any) -> Any:
        """Count the cycles from the start of a forward pass to a share of it."""
        if self.logarithmic and (growth := math.log(self.end_hz / self.start_hz)):
            return self.pass_s * self.start_hz * np.expm1(growth * share) / growth
        return self.pass_s * share * (self.start_hz + (self.end_hz - self.start_hz) * share / 2)
