"""Tells a corner from a smooth bend, and both from noise, by what each leaves unexplained."""

from itertools import combinations

import numpy as np

from analysis.materials.lines import Array, fit_line, noise


def broken_line(x: Array, y: Array, corners: int) -> tuple[float, Array]:
    """Fit lines that meet at so many corners. Return the squared misfit and the corners' x."""
    places = np.linspace(x[1], x[-2], {1: 60, 2: 21}[corners])
    choices = np.array(list(combinations(places, corners)))
    kinks = np.abs(x[:, None] - choices[:, None, :])
    straight = np.broadcast_to(np.vander(x - x.mean(), 2), (*kinks.shape[:2], 2))
    basis = np.linalg.qr(np.concatenate([straight, kinks], axis=2)).Q
    misfits = np.sum((y - (basis @ (y @ basis)[..., None])[..., 0]) ** 2, axis=1)
    return float(misfits.min()), choices[np.argmin(misfits)]


def smooth_misfit(x: Array, y: Array, degree: int) -> float:
    """Return the squared misfit of the best polynomial."""
    basis = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), degree + 1)).Q
    return float(np.sum((y - basis @ (y @ basis)) ** 2))


def scatter_of(x: Array, y: Array) -> float:
    """Estimate a curve's noise. For few points, use the misfit of a simple shape if one fits."""
    local = noise(y, x)
    if not 8 <= len(x) <= 60:
        return local
    shapes = [(smooth_misfit(x, y, degree), degree + 1) for degree in (1, 3)]
    shapes += [(broken_line(x, y, corners)[0], 2 + 2 * corners) for corners in (1, 2)]
    overall = min(misfit / (len(x) - used) for misfit, used in shapes) ** 0.5
    fits = overall < max(local, min(2.5 * local, 0.007 * np.abs(y).max()))
    return overall if fits else local


def is_power_law(x: Array, y: Array, scatter: float) -> bool:
    """Say whether a power of the travel fits the whole curve, far better than a corner does."""
    laws = ((x - x[0]) / np.ptp(x)) ** np.geomspace(0.25, 4, 161)[:, None]
    laws -= laws.mean(axis=1, keepdims=True)
    smooth = float(len(y) * y.var() - np.max((laws @ y) ** 2 / np.sum(laws**2, axis=1)))
    fits = len(x) >= 8 and smooth < 1.5 * len(x) * scatter**2
    return fits and broken_line(x, y, 1)[0] > 4 * smooth


def bends_throughout(x: Array, y: Array, first: int, last: int, scatter: float) -> bool:
    """Say whether the stretch is only a chord of a smooth bend that goes on past its ends."""
    reach = (x[last] - x[first]) / 3
    wider = (x >= x[first] - reach) & (x <= x[last] + reach)
    inner = slice(first, last + 1)
    bend, gained, _ = _bend(x[inner], y[inner])
    wider_bend, wider_gained, left = _bend(x[wider], y[wider])
    slope_change = abs(2 * bend * (x[last] - x[first]) / fit_line(x[inner], y[inner]).slope)
    smooth = left <= 0.1 * wider_gained + 1.5 * wider.sum() * scatter**2
    alike = bend * wider_bend >= 0.5 * wider_bend**2
    if not (slope_change > 0.1 and gained > 4 * scatter**2 and smooth and alike):
        return False
    return not _has_corner(x, y, first, last, scatter)


def _has_corner(x: Array, y: Array, first: int, last: int, scatter: float) -> bool:
    """Say whether two lines that meet in the stretch fit around it better than a cubic."""
    length = x[last] - x[first]
    near = np.abs(x - x[first] - length / 2) <= 1.5 * length
    misfit, (corner,) = broken_line(x[near], y[near], 1)
    smooth = smooth_misfit(x[near], y[near], 3)
    inside = abs(corner - x[first] - length / 2) <= 0.6 * length
    return inside and misfit < min(0.85 * smooth, smooth - scatter**2)


def _bend(x: Array, y: Array) -> tuple[float, float, float]:
    """Fit a parabola. Return its x² coefficient, its gain over a line, and its squared misfit."""
    x = x - x.mean()
    parabola = np.polyfit(x, y, 2)
    left = float(np.sum((y - np.polyval(parabola, x)) ** 2))
    return float(parabola[0]), float(np.sum((y - fit_line(x, y).at(x)) ** 2)) - left, left
