"""The censored log-likelihood of a location-scale model, and its maximum.

With z = θ₀·y − θ₁ − θ₂·x₁ − …, where y is (log) life and the x are stress terms, the
log-likelihood is concave in θ. Newton's method with step halving therefore finds the one
maximum from any start, or shows that there is none.
"""

import math
from dataclasses import dataclass

import numpy as np

from analysis.life.data import Array, Lives, Mask, NoEstimate, Numbers
from analysis.life.distribution import Distribution
from analysis.life.models import LifeModel

_NO_MAXIMUM = "the data do not fix the parameters: the likelihood has no finite maximum"
_BLOCK = 8192  # rows at a time, which stay in the cache


@dataclass(frozen=True)
class LikelihoodPoint:
    """Holds the log-likelihood and its derivatives at one θ."""

    theta: Array
    value: float
    gradient: Array
    hessian: Array


class Likelihood:
    """Evaluates the log-likelihood. `terms` has a row for each stress term, zero at use level."""

    def __init__(self, lives: Lives, model: LifeModel, terms: Array | None = None) -> None:
        self.model, self.family = model, model.family
        terms = np.empty((0, len(lives.count))) if terms is None else terms
        self.term_scales = np.ptp(terms, axis=1)
        self._terms = terms / self.term_scales[:, None]
        exact, failed, started = lives.exact, lives.failed, lives.lower > 0
        # Centre and scale the lives, so that times of any size are equally well conditioned.
        self.centre = float(self._place(lives.upper.min()))
        self.spread = float(self._place(lives.lower.max() or lives.upper.max())) - self.centre
        self.spread = abs(self.spread) or (1.0 if model.logarithmic else self.centre)

        self.exact, self.exact_count = self._design(lives.lower, lives.count, exact)
        self.right, self.right_count = self._design(lives.lower, lives.count, ~failed & started)
        between = failed & ~exact
        self.upper, self.between_count = self._design(lives.upper, lives.count, between)
        self._open = ~started[between]
        self.lower = self.upper
        if len(self._open):
            ends = np.where(started, lives.lower, lives.upper)
            self.lower = self._design(ends, lives.count, between)[0]

        self._exact_units = float(self.exact_count.sum())
        self._jacobian = -self._exact_units * math.log(self.spread)
        if model.logarithmic:
            self._jacobian -= self.spread * (self.exact_count @ self.exact[0])
            self._jacobian -= self._exact_units * self.centre

    def _place(self, time: Numbers) -> Numbers:
        return np.log(time) if self.model.logarithmic else time

    def _design(self, time: Array, count: Array, chosen: Mask) -> tuple[Array, Array]:
        """Return dz/dθ of the chosen rows, and their counts."""
        rows = np.flatnonzero(chosen)
        design = np.empty((2 + len(self._terms), len(rows)))
        np.subtract(self._place(time[rows]), self.centre, out=design[0])
        design[0] /= self.spread
        design[1] = -1.0
        design[2:] = -self._terms[:, rows]
        return design, count[rows]

    def distribution(self, theta: Array) -> Distribution:
        """Convert θ, or columns of θ, to the distribution where the stress terms are zero."""
        sigma = self.spread / theta[0]
        return Distribution(self.model, self.centre + sigma * theta[1], sigma)

    def coefficient(self, theta: Array, term: int) -> Numbers:
        """Return what one unit of a stress term adds to log life."""
        return theta[2 + term] / theta[0] * self.spread / self.term_scales[term]

    def of(self, distribution: Distribution) -> float:
        """Return the log-likelihood of a given distribution, with no stress terms."""
        theta = np.array([self.spread, distribution.mu - self.centre]) / distribution.sigma
        return self.at(theta).value

    def at(self, theta: Array) -> LikelihoodPoint:
        gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
        if not theta[0] > 0:
            return LikelihoodPoint(theta, -math.inf, gradient, hessian)
        value = self._jacobian + self._exact_units * math.log(theta[0])
        with np.errstate(all="ignore"):
            gradient[0] = self._exact_units / theta[0]
            hessian[0, 0] = -gradient[0] / theta[0]
            for design, count, function in (
                (self.exact, self.exact_count, self.family.log_density),
                (self.right, self.right_count, self.family.log_survival),
            ):
                for first in range(0, len(count), _BLOCK):
                    rows, units = design[:, first : first + _BLOCK], count[first : first + _BLOCK]
                    log, slope, curvature = function(theta @ rows)
                    value += units @ log
                    gradient += rows @ (units * slope)
                    hessian += (rows * (units * curvature)) @ rows.T
            if len(self.between_count):
                value += self._add_intervals(theta, gradient, hessian)
            usable = math.isfinite(value + hessian.sum())
        return LikelihoodPoint(theta, float(value) if usable else -math.inf, gradient, hessian)

    def values(self, thetas: Array) -> Array:
        """Return the log-likelihood at each column of θ, without derivatives."""
        values, family = [], self.family
        rows = len(self.exact_count) + len(self.right_count) + len(self.between_count)
        with np.errstate(all="ignore"):
            for some in _in_blocks(thetas, rows):
                value = family.log_density(some @ self.exact)[0] @ self.exact_count
                value += family.log_survival(some @ self.right)[0] @ self.right_count
                value += self._log_chance(some @ self.lower, some @ self.upper) @ self.between_count
                values.append(value + self._exact_units * np.log(some[:, 0]))
        return self._jacobian + np.fmax(np.concatenate(values), -np.inf)  # NaN is an overflow

    def log_hazard_of_timed_out(self, thetas: Array) -> Array | None:
        """Return ln Σ hazard of the units suspended other than at a failure, or None if none."""
        timed_out = ~np.isin(self.right[0], self.exact[0])
        if not timed_out.any():
            return None
        design, count = self.right[:, timed_out], self.right_count[timed_out]
        with np.errstate(all="ignore"):
            logs = (
                self.family.log_hazard(some @ design) for some in _in_blocks(thetas, len(count))
            )
            hazards = np.concatenate([np.exp(np.minimum(log, 600)) @ count for log in logs])
            return np.log(thetas[0] * hazards)

    def _log_chance(self, z_lower: Array, z_upper: Array) -> Array:
        """Return the log probability of failing within each interval."""
        entered = np.where(self._open, 0.0, self.family.log_survival(z_lower)[0])
        return entered + np.log(-np.expm1(self.family.log_survival(z_upper)[0] - entered))

    def _add_intervals(self, theta: Array, gradient: Array, hessian: Array) -> float:
        count, family = self.between_count, self.family
        z_lower, z_upper = theta @ self.lower, theta @ self.upper
        log_chance = self._log_chance(z_lower, z_upper)
        scores = np.zeros_like(self.upper)
        ends = (self.upper, z_upper, 1.0), (self.lower, z_lower, self._open - 1.0)
        for design, z, sign in ends:
            log, slope, _ = family.log_density(z)
            ratio = sign * np.exp(log - log_chance)
            scores += design * ratio
            hessian += (design * np.where(ratio == 0, 0.0, count * ratio * slope)) @ design.T
        gradient += scores @ count
        hessian -= (scores * count) @ scores.T
        return float(count @ log_chance)

    def maximise(self, start: Array, free: list[int]) -> LikelihoodPoint:
        """Maximise the likelihood over the entries of θ listed in `free`."""
        point = self.at(start)
        if not math.isfinite(point.value):
            raise NoEstimate(_NO_MAXIMUM)
        if not free:
            return point
        block = np.ix_(free, free)
        for _ in range(200):
            step = np.zeros(len(start))
            try:
                step[free] = np.linalg.solve(-point.hessian[block], point.gradient[free])
            except np.linalg.LinAlgError:
                break
            gain = float(step @ point.gradient)
            if abs(gain) < 1e-15:
                return point
            # So near the top, rounding hides any rise in the value.
            better = self._climb(point, step, slack=1e-12 * (1 + abs(point.value)))
            if better is None:
                if abs(gain) < 1e-8:
                    return point
                break
            point = better
        raise NoEstimate(_NO_MAXIMUM)

    def _climb(self, point: LikelihoodPoint, step: Array, slack: float) -> LikelihoodPoint | None:
        for halvings in range(60):
            trial = self.at(point.theta + step * 0.5**halvings)
            if trial.value >= point.value - slack:
                return trial
        return None


def _in_blocks(thetas: Array, rows: int) -> list[Array]:
    """Split the points into blocks of rows, small enough for the work to stay in the cache."""
    size = max(1, 4 * _BLOCK // rows)
    return [thetas.T[first : first + size] for first in range(0, thetas.shape[1], size)]
