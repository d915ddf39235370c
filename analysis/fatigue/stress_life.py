"""S-N curves, mean-stress corrections and Miner's sum. Stresses are amplitudes, in any one unit."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import AnalysisError
from analysis.life.data import Array, Lives
from analysis.life.fit import fit
from analysis.life.models import LOGNORMAL

Correction = Literal["goodman", "gerber", "soderberg"]


@dataclass(frozen=True)
class SnCurve:
    """Models N = `cycles` · (S / `stress`)^-b, with an optional knee and endurance limit."""

    stress: float
    cycles: float
    b: float
    knee_cycles: float | None = None
    b_after_knee: float | None = None  # None is Haibach's 2b - 1
    endurance_limit: float = 0.0
    scatter_log10: float = 0.0  # the standard deviation of log life

    @classmethod
    def fit(cls, stress: ArrayLike, cycles: ArrayLike, failed: ArrayLike) -> "SnCurve":
        """Fit the median curve to lognormal lives by maximum likelihood. Run-outs are censored."""
        x, y, broke = np.log(stress), np.log(cycles), np.asarray(failed, bool)
        if len(np.unique(x[broke])) < 2:
            raise AnalysisError("a fit needs failures at two stresses or more.")
        middle = float(x[broke].mean())
        slope, centre = np.polyfit(x[broke] - middle, y[broke], 1)
        above = y - centre - slope * (x - middle)
        b, sigma = -float(slope), 0.0
        # Failures on one line, with no run-out beyond it, have no scatter to estimate.
        if np.abs(above[broke]).max() > 1e-6 or above.max() > 1e-6:
            found = fit(Lives.of(cycles, broke), LOGNORMAL, terms=np.array([middle - x]))
            b, centre = float(found.coefficients[0]), found.distribution.mu
            sigma = float(found.distribution.sigma)
        if b <= 0:
            raise AnalysisError("life does not fall as the stress rises. Check the test points.")
        return cls(math.exp(middle), math.exp(centre), b, scatter_log10=sigma / math.log(10))

    def stress_at(self, cycles: float) -> float:
        """Return the stress that gives this life, ignoring the knee."""
        return self.stress * (self.cycles / cycles) ** (1 / self.b)

    def damage(self, amplitude: Array) -> Array:
        """Return the damage 1/N of one cycle at each amplitude."""
        damage = (amplitude / self.stress) ** self.b / self.cycles
        if self.knee_cycles:
            ratio = amplitude / self.stress_at(self.knee_cycles)
            flatter = np.minimum(ratio, 1) ** (self.b_after_knee or 2 * self.b - 1)
            damage = np.where(ratio < 1, flatter / self.knee_cycles, damage)
        return np.where(amplitude < self.endurance_limit, 0.0, damage)


def equivalent_amplitude(
    amplitude: Array, mean: Array, correction: Correction, strength: float
) -> Array:
    """Return the fully reversed amplitude of equal damage. A compressive mean counts as zero.

    `strength` is the yield strength for Soderberg, and else the tensile strength.
    """
    share = np.maximum(mean, 0) / strength
    if share.max(initial=0) >= 1:
        raise AnalysisError(
            f"a mean stress of {mean.max():.5g} reaches the strength of {strength:.5g}, where "
            f"{correction.capitalize()}'s line gives no life. Check the unit and the gauge's zero."
        )
    return amplitude / (1 - (share**2 if correction == "gerber" else share))
