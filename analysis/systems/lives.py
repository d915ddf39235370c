"""How one unit of a system fails in time. Times are in hours, and rates per hour.

A life is known by its cumulative hazard H. Both R = exp(-H) and 1 - R follow from it without
cancellation. A time of NaN stands for no time given, and passes through as NaN.
"""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from analysis.life.distribution import Distribution


class Life:
    @property
    def timed(self) -> bool:
        return True

    @property
    def repaired(self) -> bool:
        """Whether the unit comes back as soon as it has been repaired."""
        return False

    @property
    def inspections(self) -> set[float]:
        """The intervals at which a failure is found and mended."""
        return set()

    def hazard(self, time: np.ndarray) -> np.ndarray:
        """Return the cumulative hazard of the first failure."""
        raise NotImplementedError

    def state(self, time: np.ndarray) -> np.ndarray:
        """Return the probabilities of being up and of being down, as two rows."""
        return works_and_fails(self.hazard(time))

    def steady_state(self) -> np.ndarray:
        """Return the long-run `state` as one column, or NaN where there is no steady state."""
        return self.state(np.array([math.inf if self.repaired else math.nan]))

    def share(self, fraction: float) -> "Life":
        """Return the life that has only this fraction of the unit's failures."""
        return HazardCurve(lambda time: fraction * self.hazard(time), self.timed)


class MarkovProcess(Life):
    """Describes a life by states and rates, so that it can be part of a larger chain."""

    def start(self) -> dict[Hashable, float]:
        raise NotImplementedError

    def moves(self, state: Hashable) -> Iterator[tuple[Hashable, float]]:
        raise NotImplementedError

    def is_up(self, state: Hashable) -> bool:
        return state == "up"


@dataclass(frozen=True)
class FixedProbability(MarkovProcess):
    """Models a unit that is failed from the start with this probability, or else never fails."""

    probability: float
    timed = False

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return hazard_of(self.state(time))

    def state(self, time: np.ndarray) -> np.ndarray:
        return np.outer([1 - self.probability, self.probability], np.ones(len(time)))

    def share(self, fraction: float) -> Life:
        return FixedProbability(fraction * self.probability)

    def start(self) -> dict[Hashable, float]:
        return {"up": 1 - self.probability, "down": self.probability}

    def moves(self, state: Hashable) -> Iterator[tuple[Hashable, float]]:
        return iter(())


@dataclass(frozen=True)
class ConstantRate(MarkovProcess):
    rate: float
    repair_rate: float = 0.0
    dormant_rate: float = 0.0  # while it waits as a spare

    @property
    def repaired(self) -> bool:
        return self.repair_rate > 0

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return self.rate * time

    def state(self, time: np.ndarray) -> np.ndarray:
        if not self.repaired:
            return super().state(time)
        total = self.rate + self.repair_rate
        down = -self.rate / total * np.expm1(-total * time)
        return np.array([1 - down, down])

    def share(self, fraction: float) -> Life:
        return replace(self, rate=fraction * self.rate, dormant_rate=fraction * self.dormant_rate)

    def start(self) -> dict[Hashable, float]:
        return {"up": 1.0}

    def moves(self, state: Hashable) -> Iterator[tuple[Hashable, float]]:
        yield ("down", self.rate) if state == "up" else ("up", self.repair_rate)


@dataclass(frozen=True)
class HazardCurve(Life):
    """Models a life by any function for its cumulative hazard."""

    function: Callable[[np.ndarray], np.ndarray]
    timed: bool = True

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return self.function(time)


def distributed(distribution: "Distribution") -> Life:
    def hazard(time: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(np.isnan(time), math.nan, distribution.cumulative_hazard(time))

    return HazardCurve(hazard)


def works_and_fails(hazard: np.ndarray) -> np.ndarray:
    return np.array([np.exp(-hazard), -np.expm1(-hazard)])


def hazard_of(chances: np.ndarray) -> np.ndarray:
    works, fails = np.clip(chances, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return np.where(fails < 0.5, -np.log1p(-fails), -np.log(works))


def mean_life(life: Life) -> float:
    """Integrate R(t) over all time. The result is infinite if the unit may never fail.

    On a logarithmic time axis the integrand dies out at both ends, so that the trapezoidal rule
    converges very fast, whatever the time scale.
    """

    sure = [-math.inf, math.inf]  # R is known to be 1 below these log times, and 0 above

    def integrand(log_time: np.ndarray) -> np.ndarray:
        hazard = np.where(log_time <= sure[0], 0.0, math.inf)
        if (between := (sure[0] < log_time) & (log_time < sure[1])).any():
            hazard[between] = life.hazard(np.exp(log_time[between]))
        sure[0] = log_time[hazard < 1e-15].max(initial=sure[0])
        sure[1] = log_time[hazard > 200].min(initial=sure[1])
        return np.exp(log_time - hazard)

    scan = np.arange(-40.0, 90.0)
    heights = integrand(scan)
    if not heights.max() > 0:
        return float(heights.max())  # zero, or NaN
    wide = scan[heights > 1e-13 * heights.max()]
    if wide[-1] == scan[-1]:
        return math.inf
    total, step = float(heights.sum()), 1.0
    while step > 1e-3:
        middles = np.arange(wide[0] - 1 + step / 2, wide[-1] + 1, step)
        before, step = total, step / 2
        total = total / 2 + step * float(integrand(middles).sum())
        if abs(total - before) < 1e-9 * total and step < 0.2:
            break
    return total


def mean_availability(life: Life, time: float) -> float:
    """Average the availability from zero to `time`, by Gauss's rule between the inspections."""
    if not time > 0 or sum(time / interval for interval in life.inspections) > 20_000:
        return math.nan
    cuts = [np.arange(0.0, time, interval) for interval in life.inspections]
    edges = np.unique(np.concatenate([[0.0], time * np.geomspace(1e-8, 1, 60), *cuts]))
    points, weights = np.polynomial.legendre.leggauss(6)
    widths = np.diff(edges)[:, None]
    times = edges[:-1, None] + widths * (points + 1) / 2
    return 1 - float(life.state(times.ravel())[1] @ (widths * weights / 2).ravel()) / time
