"""Independent failure modes in series: a unit lives until the first of them strikes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from analysis.life.bounds import Confidence, Estimate, standard_error
from analysis.life.data import Array, Numbers
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit

Modes = list[Distribution]


@dataclass(frozen=True)
class CompetingModes:
    """Combines one fit for each failure mode into the unit's life, with Fisher bounds."""

    fits: list[Fit]
    confidence: Confidence

    def reliability(self, time: Numbers) -> Estimate:
        total = self._of(lambda modes: _cumulative_hazard(modes, time))
        return total.through(lambda hazard: np.exp(-hazard))

    def hazard(self, time: Numbers) -> Estimate:
        return self._of(lambda modes: sum(mode.hazard(time) for mode in modes))

    def quantile(self, fraction: float) -> Estimate:
        return self._of(lambda modes: _quantile(modes, fraction))

    def mean(self) -> Estimate:
        return self._of(_mean)

    def _of(self, quantity: Callable[[Modes], Numbers]) -> Estimate:
        """Bound a positive quantity. The modes' fits are independent, so variances add."""
        best = [fit.distribution for fit in self.fits]

        def error_from(index: int) -> Numbers:
            def varied(thetas: Array) -> Numbers:
                others = best[:index] + best[index + 1 :]
                each = (self.fits[index].distribution_at(theta) for theta in thetas.T)
                return np.log(np.stack([quantity([one, *others]) for one in each], axis=-1))

            return standard_error(self.fits[index], varied)

        with np.errstate(all="ignore"):
            error = np.sqrt(sum(error_from(index) ** 2 for index in range(len(best))))
            value, margin = quantity(best), np.exp(self.confidence.z * error)
            return Estimate(value, value / margin, value * margin)


def _cumulative_hazard(modes: Modes, time: Numbers) -> Numbers:
    return sum(mode.cumulative_hazard(time) for mode in modes)


def _quantile(modes: Modes, fraction: float) -> float:
    from scipy.optimize import brentq

    target = -np.log1p(-fraction)
    earliest = min(mode.quantile(fraction / len(modes) / 2) for mode in modes)
    latest = min(mode.quantile((1 + fraction) / 2) for mode in modes)

    def excess(log_time: float) -> float:
        return _cumulative_hazard(modes, np.exp(log_time)) - target

    ends = np.log(np.clip([earliest, latest], 1e-300, 1e300))
    return float(np.exp(brentq(excess, *ends, xtol=1e-14))) if excess(ends[0]) < 0 else np.nan


def _mean(modes: Modes) -> float:
    """Integrate R(t) by the trapezium rule in log time, where it dies away at both ends."""
    latest = min(min(mode.quantile(1 - 1e-15) for mode in modes), 1e300)
    earliest = min(mode.quantile(0.5) for mode in modes) * 1e-10
    times = np.geomspace(max(earliest, 1e-300), latest, 20_000)
    return float(np.trapezoid(times * np.exp(-_cumulative_hazard(modes, times)), np.log(times)))
