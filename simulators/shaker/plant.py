"""From volts to the table's acceleration: amplifier, armature and fixture, and their faults."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulators.faults import Faults
from simulators.shaker.signals import Biquad, Samples, mode_pair, tustin

FAULTS = {
    "amplifier-off": "the amplifier trips, and the table stops",
    "gain-jump": "the amplifier's gain jumps by 12 dB",
    "rattle": "a loose bolt rattles around 900 Hz, louder as the level rises",
    "notch": "the fixture works loose and the response falls by 30 dB around 300 Hz",
}
DELAY_SAMPLES = 43  # the converters' filters
_AMPLIFIER_NOISE_V = 0.0002
_SUSPENSION_HZ = 22.0


def first_struck(faults: Faults, name: str, times_s: Samples) -> int | None:
    """Return the index of the first sample at or after a fault's onset, or None."""
    onset = faults.onset(name)
    if onset is None or onset > times_s[-1] + 1e-9:
        return None
    return int(np.searchsorted(times_s, onset - 1e-9))


class Plant:
    """Turns drive volts into table acceleration. Its gain spans 23 dB from 10 to 2000 Hz."""

    def __init__(
        self, gain_g_per_v: float, rate_hz: float, faults: Faults, rng: np.random.Generator
    ) -> None:
        self._gain, self._rate_hz, self._faults, self._rng = gain_g_per_v, rate_hz, faults, rng
        self._delayed = np.zeros(DELAY_SAMPLES)
        coil = math.exp(-2 * math.pi * 1200 / rate_hz)
        self._stages = [
            Biquad(*self._over_mode((1, 0, 0), 0.8, _SUSPENSION_HZ)),
            Biquad((1 - coil, 0, 0), (1, -coil, 0)),
            mode_pair(620, 740, 10, rate_hz),  # the fixture
            mode_pair(1750, 2500, 8, rate_hz),  # the armature
        ]
        self.far_corner = mode_pair(1100, 1180, 10, rate_hz)  # where a second control point sits
        self._notch = Biquad(*self._over_mode((1, 0.06, 1), 0.5, 300))
        self._rattle = Biquad(*self._over_mode((0, 1 / 1.5, 0), 1.5, 900))

    def shake(self, volts: Samples, times_s: Samples) -> Samples:
        count = len(volts)
        line = np.concatenate([self._delayed, volts])
        self._delayed = line[count:]
        g = self._gain * (line[:count] + _AMPLIFIER_NOISE_V * self._rng.standard_normal(count))
        if (at := first_struck(self._faults, "gain-jump", times_s)) is not None:
            g[at:] *= 4
        if (at := first_struck(self._faults, "amplifier-off", times_s)) is not None:
            g[at:] = 0
        for stage in self._stages:
            g = stage(g)
        if (at := first_struck(self._faults, "notch", times_s)) is not None:
            g[at:] = self._notch(g[at:])
        if (at := first_struck(self._faults, "rattle", times_s)) is not None:
            # The band-pass keeps about 940 Hz of the white noise.
            knocks = g[at:] * self._rng.standard_normal(count - at)
            g[at:] += 0.8 * math.sqrt(self._rate_hz / 2 / 940) * self._rattle(knocks)
        return g

    def response(self, hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the frequency response in g/V, without lamps or faults."""
        delay = np.exp(-2j * np.pi * np.asarray(hz) * DELAY_SAMPLES / self._rate_hz)
        stages = [stage.response(hz, self._rate_hz) for stage in self._stages]
        return self._gain * delay * np.prod(stages, axis=0)

    def _over_mode(self, top: tuple[float, ...], q: float, hz: float) -> tuple[Samples, Samples]:
        s2, s1, s0 = top
        hz = min(hz, 0.45 * self._rate_hz)
        return tustin(s2, s1, s0, hz, self._rate_hz), tustin(1, 1 / q, 1, hz, self._rate_hz)
