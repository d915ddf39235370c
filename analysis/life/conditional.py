"""Conditional bounds, which hold their confidence however few the failures are.

Given the pattern of its standardised lives, a location-scale sample's pivots are distributed as
the likelihood times dμ·dσ/σ. The bounds on a quantity are its percentiles under that weight. They
are exact for a B-life, R(t), the shape and a stress coefficient, if no unit was suspended except
at a failure.
"""

import math
from contextlib import suppress

import numpy as np

from analysis.errors import AnalysisError
from analysis.life.bounds import Bounds, Confidence, Estimate, Quantity
from analysis.life.data import Array, Lives, NoEstimate, Numbers
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit

MOST_ROWS = 20_000
MOST_CONFIDENCE = 0.9999  # the lattice is too thin further out
_POINTS = 20_000
_STRIDES = np.sqrt([1.25, 2, 3]) - [0.5, 1, 1]  # irrational, so that the lattice fills its cube
_NEGLIGIBLE = 20.0  # a fall in the logarithm of the weight


def obstacle(lives: Lives, fit: Fit, confidence: Confidence) -> str | None:
    """Say why conditional bounds cannot be computed, or return None if they can."""
    needed = len(fit.free)  # with fewer, the weight has no finite integral over the scatter
    if 0 in fit.free and lives.rows(lives.lower > 0).failures < needed:
        return f"need {needed} failures, not counting units that failed before any inspection"
    if len(lives.count) > MOST_ROWS:
        return f"take at most {MOST_ROWS:,} rows; give equal rows as one, with a count"
    if confidence.level > MOST_CONFIDENCE:
        return f"reach a confidence of at most {MOST_CONFIDENCE}"
    return None


class ConditionalBounds(Bounds):
    """Computes conditional bounds. Call `obstacle` first, to check that they exist."""

    kind = "conditional"

    def __init__(
        self, fit: Fit, confidence: Confidence, estimate: Distribution | None = None
    ) -> None:
        super().__init__(fit, confidence, estimate=estimate)
        self._thetas, log_volumes = _lattice(fit)
        log_weights = log_volumes + fit.likelihood.values(self._thetas)
        # The clock may have stopped a unit just short of failing. As with the two more degrees of
        # freedom in a timed MTBF test, each bound is the wider of those with and without that.
        cases = [log_weights]
        if (log_hazard := fit.likelihood.log_hazard_of_timed_out(self._thetas)) is not None:
            cases.append(log_weights + log_hazard)
        weights = np.exp(cases - np.max(cases, axis=1, keepdims=True))
        self._weights = weights / weights.sum(axis=1, keepdims=True)

    def coefficient(self, term: int) -> Estimate:
        around = self.fit.likelihood.coefficient(self._thetas, term)
        return Estimate(self.fit.coefficients[term], *self._percentiles(around))

    def _ends(self, quantity: Quantity) -> tuple[Numbers, Numbers]:
        around = quantity(self.fit.distribution_at(self._thetas))
        lower, upper = np.moveaxis(np.apply_along_axis(self._percentiles, -1, around), -1, 0)
        return lower, upper

    def _percentiles(self, values: Array) -> tuple[float, float]:
        order, tail = np.argsort(values), self.confidence.tail
        shares = np.cumsum(self._weights[:, order], axis=1)
        lower, upper = np.argmax(shares.max(0) >= tail), np.argmax(shares.min(0) >= 1 - tail)
        return values[order[lower]], values[order[upper]]


def _lattice(fit: Fit) -> tuple[Array, Array]:
    """Return points θ as columns, and the logarithm of the dμ·dσ/σ that each stands for.

    They lie about the ridge of the likelihood, and reach far into its tails.
    """
    index = np.arange(_POINTS) + 0.5
    cube = np.vstack([index / _POINTS, np.outer(_STRIDES, index) % 1])[: len(fit.free)]
    if 0 in fit.free:
        centres, axes, log_volumes = _along_ridge(fit, cube[0])
        cube = cube[1:]
    else:
        centres = np.repeat(fit.peak.theta[:, None], _POINTS, axis=1)
        axes, log_volumes = _axes(fit.peak.hessian)[None], np.zeros(_POINTS)
    logistic = np.log(cube / (1 - cube))
    centres[1:] += (axes @ logistic.T[:, :, None])[:, :, 0].T
    return centres, log_volumes - np.log(cube * (1 - cube)).sum(axis=0)


def _along_ridge(fit: Fit, shares: Array) -> tuple[Array, Array, Array]:
    """Return a θ for each share of the ridge's length, the axes across it, and log volumes."""
    thetas, axes, log_weights = (np.array(part) for part in zip(*_ridge(fit), strict=True))
    knots = np.log(thetas[:, 0])
    density = np.exp((log_weights[1:] + log_weights[:-1]) / 4 - log_weights.max() / 2)
    edges = np.append(0, np.cumsum(density)) / density.sum()
    cell, steepness = np.searchsorted(edges, shares) - 1, np.exp(np.interp(shares, edges, knots))
    centres = np.array([np.interp(steepness, thetas[:, 0], entry) for entry in thetas.T])
    return centres, axes[cell], _log_volume(steepness, axes[cell]) - np.log(density[cell])


def _ridge(fit: Fit) -> list[tuple[Array, Array, float]]:
    """List the best θ, the axes across it and its rough log weight, at even steps of ln θ₀."""
    step = 0.5 * min(math.sqrt(fit.covariance[0, 0]) / fit.peak.theta[0], 0.8)
    return _walk(fit, math.exp(-step))[:0:-1] + _walk(fit, math.exp(step))


def _walk(fit: Fit, factor: float) -> list[tuple[Array, Array, float]]:
    """Step down one side of the likelihood's ridge, until the weight is negligible."""
    found: list[tuple[Array, Array, float]] = []
    point, top, fallen = fit.peak, -math.inf, 0.0
    # Far out, an interval's chance is lost in rounding. A little short of there will do.
    with suppress(NoEstimate, np.linalg.LinAlgError):
        while fallen < _NEGLIGIBLE and len(found) < 400:
            axes = _axes(point.hessian)
            log_weight = point.value + float(_log_volume(point.theta[0], axes))
            found.append((point.theta, axes, log_weight))
            top = max(top, log_weight)
            fallen = top - log_weight
            tangent = np.append(1, axes @ axes.T @ point.hessian[1:, 0])
            start = point.theta + (factor - 1) * point.theta[0] * tangent
            point = fit.likelihood.maximise(start, fit.free[1:])
    if fallen < _NEGLIGIBLE / 2:
        raise AnalysisError("too little data for conditional bounds. Use --bounds likelihood.")
    return found


def _axes(hessian: Array) -> Array:
    """Return vectors of one sd along each axis of the likelihood, at a fixed θ₀."""
    return np.linalg.cholesky(np.linalg.inv(-hessian[1:, 1:]))


def _log_volume(steepness: Numbers, axes: Array) -> Numbers:
    """Return ln(dμ·dσ/σ) for a unit of ln θ₀ and of each axis. A location is θᵢ over θ₀."""
    return np.linalg.slogdet(axes).logabsdet - axes.shape[-1] * np.log(steepness)
