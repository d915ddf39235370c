"""A lamp on a bracket: one resonance, which softens as it tires and drops when it cracks."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from simulators.shaker.signals import Biquad, Samples, tustin

RESONANCE_HZ = 80.0
Q = 20.0
SOFTENING = 0.03  # the share of its frequency that a lamp has lost just before it cracks
CRACK_DROP = 0.2
_RESONANCE_SCATTER = 0.015
_MASS_SHARE = 0.012  # of the moving mass, which sets how hard a lamp pushes back on the table


@dataclass(frozen=True)
class Population:
    """Gives Weibull lives, of scale `scale_s` under a flat `psd_g2_per_hz` at the resonance."""

    scale_s: float
    psd_g2_per_hz: float
    shape: float
    b: float  # the S-N slope, so the exponent on Grms

    def capacity(self) -> float:
        """Return the Σ amplitude^b at which 63 % of lamps have failed, from Miles' equation."""
        variance = math.pi / 2 * RESONANCE_HZ * Q * self.psd_g2_per_hz
        rate = RESONANCE_HZ * (2 * variance) ** (self.b / 2) * math.gamma(1 + self.b / 2)
        # Softening slows the damage a little.
        wear = (np.arange(100) + 0.5) / 100
        slowing = float(np.mean((1 - SOFTENING * wear**2) ** -(1 + self.b / 2)))
        return rate * self.scale_s / slowing


POPULATIONS = {
    "lamp": Population(scale_s=120 * 3600.0, psd_g2_per_hz=0.02, shape=2.0, b=4.0),
    "demo-lamp": Population(scale_s=2100.0, psd_g2_per_hz=0.02, shape=4.0, b=4.0),
}


@dataclass
class LampState:
    """Holds all that must be saved of a lamp to resume a run."""

    kind: str
    fresh_hz: float
    strength: float  # its life over the population's scale
    damage: float = 0.0  # Miner's sum: it cracks at 1
    cracked_at_s: float | None = None


class Lamp:
    def __init__(self, condition: LampState) -> None:
        self.condition = condition
        self._population = POPULATIONS[condition.kind]
        self._capacity = self._population.capacity() * condition.strength
        self.come_to_rest()

    @classmethod
    def new(cls, kind: str, rng: np.random.Generator) -> "Lamp":
        fresh_hz = RESONANCE_HZ * (1 + _RESONANCE_SCATTER * rng.standard_normal())
        return cls(LampState(kind, fresh_hz, float(rng.weibull(POPULATIONS[kind].shape))))

    @property
    def cracked(self) -> bool:
        return self.condition.cracked_at_s is not None

    @property
    def resonance_hz(self) -> float:
        lost = CRACK_DROP if self.cracked else SOFTENING * self.condition.damage**2
        return self.condition.fresh_hz * (1 - lost)

    def come_to_rest(self) -> None:
        self.loading, self._motion = Biquad(), Biquad()
        self._tuned = (0.0, 0.0)
        self._last_power = 0.0

    def tune(self, rate_hz: float) -> None:
        """Retune the filters as the lamp softens. `loading` is its effect on the table."""
        hz = self.resonance_hz
        if self._tuned[1] == rate_hz and abs(hz - self._tuned[0]) < 1e-5 * hz:
            return
        self._tuned = (hz, rate_hz)
        oscillator = tustin(1, 1 / Q, 1, hz, rate_hz)
        self._motion.tune(tustin(0, 1 / Q, 1, hz, rate_hz), oscillator)
        self.loading.tune(oscillator, tustin(1 - _MASS_SHARE, 1 / Q, 1, hz, rate_hz))

    def shake(self, table_g: Samples, times_s: Samples) -> Samples:
        """Add fatigue, and return the lamp's acceleration, which is proportional to stress."""
        lamp_g = self._motion(table_g)
        if not self.cracked:
            self._tire(lamp_g, times_s)
        return lamp_g

    def truth(self) -> dict[str, Any]:
        return asdict(self.condition) | {
            "resonance_hz": self.resonance_hz,
            "q": Q,
            "cause": "fatigue crack" if self.cracked else None,
        }

    def _tire(self, stress: Samples, times_s: Samples) -> None:
        # Over a cycle of amplitude A, sign(s)·|s|^b travels 4·A^b. So no peaks need counting,
        # and the crack falls on an exact sample.
        power = np.copysign((stress * stress) ** (self._population.b / 2), stress)
        travel = np.abs(power - np.concatenate([[self._last_power], power[:-1]]))
        self._last_power = power[-1]
        left = 4 * self._capacity * (1 - self.condition.damage)
        if (total := float(travel.sum())) < left:
            self.condition.damage += total / (4 * self._capacity)
        else:
            last = min(int(np.searchsorted(travel.cumsum(), left)), len(times_s) - 1)
            self.condition.damage, self.condition.cracked_at_s = 1.0, float(times_s[last])
