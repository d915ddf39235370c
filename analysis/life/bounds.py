"""Fisher-matrix and likelihood-ratio bounds on whatever a fit answers.

The log-likelihood is concave in θ, so a likelihood-ratio region is convex and every ray from the
peak crosses its edge once. The bounds on any quantity are its extremes along that edge.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from analysis.life.data import Array, NoEstimate, Numbers
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit

Quantity = Callable[[Distribution], Numbers]

_EDGE_POINTS = 4096
_MOST_RAYS = 512


class Estimate(NamedTuple):
    value: Numbers
    lower: Numbers
    upper: Numbers

    def through(self, function: Callable[[Numbers], Numbers]) -> "Estimate":
        """Apply a monotonic function to the value and its bounds."""
        with np.errstate(all="ignore"):
            value, one, other = map(function, self)
        return Estimate(value, np.minimum(one, other), np.maximum(one, other))


@dataclass(frozen=True)
class Confidence:
    level: float = 0.9
    two_sided: bool = False

    @property
    def tail(self) -> float:
        """The chance that the truth lies beyond one of the bounds."""
        return (1 - self.level) / (2 if self.two_sided else 1)

    @property
    def z(self) -> float:
        return -NormalDist().inv_cdf(self.tail)

    def __str__(self) -> str:
        return f"{100 * self.level:.10g} % {'two' if self.two_sided else 'one'}-sided"


class Bounds:
    """Gives the quantities of `estimate`, with confidence bounds from the likelihood of `fit`.

    `edge` holds the distributions on the edge of the likelihood-ratio region. Without it the
    bounds are Fisher's, on the scale where each quantity is nearest to normal.
    """

    def __init__(
        self,
        fit: Fit,
        confidence: Confidence,
        edge: Distribution | None = None,
        estimate: Distribution | None = None,
    ) -> None:
        self.fit, self.confidence, self.edge = fit, confidence, edge
        self.estimate = estimate or fit.distribution

    @property
    def kind(self) -> str:
        return "fisher" if self.edge is None else "likelihood"

    def mu(self) -> Estimate:
        return self._of(lambda d: d.mu)

    def sigma(self) -> Estimate:
        return self._of(lambda d: np.log(d.sigma)).through(np.exp)

    def shape(self) -> Estimate:
        return self.sigma().through(np.reciprocal)

    def scale(self) -> Estimate:
        return self.mu().through(np.exp)

    def location(self) -> Estimate:
        if self.edge is None:
            return Estimate(self.estimate.location, None, None)
        return self._of(lambda d: d.location)

    def quantile(self, fraction: float) -> Estimate:
        return self._of_time(lambda d: d.quantile(fraction))

    def mean(self) -> Estimate:
        return self._of_time(Distribution.mean)

    def standardised(self, time: Numbers) -> Estimate:
        return self._of(lambda d: d.standardised(np.asarray(time)[..., None]))

    def reliability(self, time: Numbers) -> Estimate:
        family = self.estimate.family
        return self.standardised(time).through(lambda z: np.exp(family.log_survival(z)[0]))

    def hazard(self, time: Numbers) -> Estimate:
        return self._of(lambda d: d.log_hazard(np.asarray(time)[..., None])).through(np.exp)

    def coefficient(self, term: int) -> Estimate:
        """Return the coefficient of a fitted stress term, with its bounds."""
        fit, z = self.fit, self.confidence.z
        value = fit.coefficients[term]
        if self.edge is None:
            margin = z * standard_error(fit, lambda theta: fit.likelihood.coefficient(theta, term))
            return Estimate(value, value - margin, value + margin)
        around = fit.likelihood.coefficient(contour(fit, z * z / 2, 2 + term), term)
        return Estimate(value, around.min(), around.max())

    def _of_time(self, quantity: Quantity) -> Estimate:
        if not self.estimate.model.logarithmic:
            return self._of(quantity)
        return self._of(lambda d: np.log(quantity(d))).through(np.exp)

    def _of(self, quantity: Quantity) -> Estimate:
        """Evaluate and bound `quantity`, which maps distributions to values on its last axis."""
        with np.errstate(all="ignore"):
            return Estimate(_of_one(quantity, self.estimate), *self._ends(quantity))

    def _ends(self, quantity: Quantity) -> tuple[Numbers, Numbers]:
        if self.edge is not None:
            around = quantity(self.edge)
            return around.min(axis=-1), around.max(axis=-1)
        fit, centre = self.fit, _of_one(quantity, self.fit.distribution)
        error = standard_error(fit, lambda theta: quantity(fit.distribution_at(theta)))
        margin = self.confidence.z * np.where(np.isfinite(centre), error, 0.0)
        return centre - margin, centre + margin


def _of_one(quantity: Quantity, distribution: Distribution) -> Numbers:
    return np.atleast_1d(quantity(distribution))[..., 0][()]


def likelihood_edge(fit: Fit, confidence: Confidence) -> Distribution:
    return fit.distribution_at(contour(fit, confidence.z**2 / 2))


def standard_error(fit: Fit, quantity: Callable[[Array], Numbers]) -> Numbers:
    """Apply the delta method, with central differences along the covariance's own axes."""
    small = 1e-5
    steps = np.zeros((len(fit.peak.theta), len(fit.free)))
    steps[fit.free] = small * np.linalg.cholesky(fit.covariance[fit.free][:, fit.free])
    theta = fit.peak.theta[:, None]
    slopes = (quantity(theta + steps) - quantity(theta - steps)) / (2 * small)
    return np.sqrt((slopes * slopes).sum(axis=-1))


def contour(fit: Fit, drop: float, entry: int = 1) -> Array:
    """Return points θ, as columns, where the log-likelihood lies `drop` under its peak.

    They go round in the plane of θ₀ and `entry`, with the other entries at their best; only
    those two rows are meaningful. With the shape held there are just two points.
    """
    kept = [index for index in (0, entry) if index in fit.free]
    others = [index for index in fit.free if index not in kept]
    # Along these axes the region would be a circle if the log-likelihood were quadratic.
    root = np.linalg.cholesky(fit.covariance[np.ix_(kept, kept)])
    axes = fit.covariance[:, kept] @ np.linalg.inv(root).T

    def radii(directions: Array) -> Array:
        found = [math.sqrt(2 * drop)]
        for direction in (axes @ directions).T:
            found.append(_crossing(fit, direction, others, drop, guess=found[-1]))
        return np.array(found[1:])

    if len(kept) == 1:
        both = np.array([[-1.0, 1.0]])
        return fit.peak.theta[:, None] + axes @ both * radii(both)
    found = radii(_circle(16))
    while not _smooth(found) and len(found) < _MOST_RAYS:
        between = radii(_circle(2 * len(found))[:, 1::2])
        found = np.column_stack([found, between]).ravel()
    if _smooth(found):
        spectrum = np.fft.rfft(np.log(found), norm="forward")
        found = np.exp(np.fft.irfft(spectrum, _EDGE_POINTS, norm="forward"))
    edge = fit.peak.theta[:, None] + axes @ _circle(len(found)) * found
    edge[0] = np.maximum(edge[0], 1e-12 * fit.peak.theta[0])
    return edge


def _circle(points: int) -> Array:
    angles = np.arange(points) * (2 * math.pi / points)
    return np.array([np.cos(angles), np.sin(angles)])


def _smooth(radii: Array) -> bool:
    """Say whether there are enough rays for a Fourier series to fill in between them."""
    return bool(np.abs(np.fft.rfft(np.log(radii), norm="forward")[-3:]).max() < 1e-5)


def _crossing(fit: Fit, direction: Array, others: list[int], drop: float, guess: float) -> float:
    """Find the distance to the edge along `direction`, by Newton's method in a bracket."""
    inside, outside, radius = 0.0, math.inf, guess
    for _ in range(80):
        try:
            point = fit.likelihood.maximise(fit.peak.theta + radius * direction, others)
            fallen, slope = fit.peak.value - point.value, -float(point.gradient @ direction)
        except NoEstimate:
            fallen, slope = math.inf, 0.0
        inside, outside = (radius, outside) if fallen < drop else (inside, radius)
        step = math.inf
        if fallen > 0 and slope > 0:
            step = math.log(drop / fallen) * fallen / (slope * radius)  # on log-log axes
        if abs(step) < 1e-5:
            return radius * math.exp(step)
        if outside - inside < 1e-12 * inside:
            break
        radius *= math.exp(min(step, 2.0))
        if not inside < radius < outside:
            radius = (inside + outside) / 2
    return inside
