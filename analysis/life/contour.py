"""The edge of a likelihood-ratio region.

The log-likelihood is concave in θ, so the region is convex and every ray from the peak crosses
its edge once. The bounds on any quantity are its extremes along that edge.
"""

import math

import numpy as np

from analysis.life.data import Array, NoEstimate
from analysis.life.fit import Fit

_POINTS = 4096
_MOST_RAYS = 512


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
        found = np.exp(np.fft.irfft(spectrum, _POINTS, norm="forward"))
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
