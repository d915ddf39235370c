"""Finds the elastic line of a tensile curve: its steepest straight part."""

from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials.lines import (
    Array,
    Indices,
    LineFit,
    bins,
    fit_line,
    fit_windows,
    group_means,
    noise,
)

_FEWEST = 4


@dataclass(frozen=True)
class ElasticLine:
    """Models stress = modulus * (strain - toe), fitted between the stresses `low` and `high`."""

    modulus: float
    uncertainty: float  # standard, of the modulus, from the fit alone
    toe: float
    low: float
    high: float
    r_squared: float
    points: int

    def plastic(self, strain: Array, stress: Array) -> Array:
        return strain - self.toe - stress / self.modulus


def elastic_line(
    strain: Array, stress: Array, low: float | None = None, high: float | None = None
) -> ElasticLine:
    """Find and fit the elastic line. `low` and `high` override the stresses at its ends."""
    rising = slice(0, int(np.argmax(stress)) + 1)
    strain, stress = strain[rising], stress[rising]
    if low is None or high is None:
        found = _search(strain, stress)
        low, high = found.low if low is None else low, found.high if high is None else high
    return _fit(strain, stress, low, high)


def _search(strain: Array, stress: Array) -> ElasticLine:
    """Search twice: up to the strength to find the knee, then up to the knee for the line."""
    if _is_coarse(strain, stress):
        return _first_points(strain, stress)
    rough = _steepest(strain, stress, stress[-1], width=0.12)
    bent = rough.plastic(strain, stress) > 0.5 * stress / rough.modulus
    knee = stress[np.argmax(bent & (stress > rough.high))] if bent[-1] else stress[-1]
    line = _steepest(strain, stress, max(knee, rough.high), width=0.25)
    if line.r_squared < 0.95:
        raise AnalysisError("the curve has no linear range: its steepest part is not straight")
    if np.any(stress[strain < line.toe] > 0.12 * stress[-1] + max(stress[0], 0)):
        raise AnalysisError("the curve has no linear range: it stiffens as it stretches")
    return line


def _is_coarse(strain: Array, stress: Array) -> bool:
    """Say whether the rise has so few samples that a search would pick the plastic part."""
    rise = _rise(stress)[: 2 * _FEWEST]
    steps = np.diff(strain[rise])
    if len(rise) < 2 * _FEWEST:
        return True
    slopes = np.diff(stress[rise]) / np.where(steps > 0, steps, np.nan)
    leap = stress[rise[3]] - stress[rise[0]] > 0.1 * stress[-1]
    return bool(leap and np.all(slopes[-3:] < 0.6 * slopes[:3].max()))


def _rise(stress: Array) -> Indices:
    """Return the indices from the last sample that carries almost no load."""
    return np.arange(max(int(np.argmax(stress > 0.05 * stress[-1])) - 1, 0), len(stress))


def _first_points(strain: Array, stress: Array) -> ElasticLine:
    """Fit the longest run of three or more samples in line, from the foot of the rise."""
    rise = _rise(stress)[: 2 * _FEWEST]
    lines = fit_windows(strain[rise], stress[rise], 3)
    gain = stress[rise][lines.last] - stress[rise][lines.first]
    gain *= (lines.first <= 1) & (lines.worst <= 0.01 * gain) & (gain > stress[rise][lines.first])
    if not np.any(gain > 0):
        raise AnalysisError("too few points lie on the elastic rise; pull slower or sample faster")
    best = np.argmax(gain)
    start = rise[lines.first[best]]
    return _fit(strain[start:], stress[start:], stress[start], stress[rise[lines.last[best]]])


def _steepest(strain: Array, stress: Array, top: float, width: float) -> ElasticLine:
    """Fit the steepest stretch below the stress `top` that spans the share `width` of it."""
    use = _first_passage(stress, 0.05 * top, top)
    if len(use) < _FEWEST:
        raise AnalysisError(f"too few points: {len(use)} lie on the elastic rise; sample faster")
    x, y = group_means(bins(np.maximum.accumulate(stress[use]), 80), stress[use], strain[use])
    lines = fit_windows(x, y, _FEWEST)
    span = (x[lines.last] - x[lines.first]) / top
    # Judged by a cautious compliance, and a little by length, so that noise picks no short stretch.
    # One that is straight by luck is given the scatter that the force's noise must cause.
    least = noise(stress) * (len(x) / len(use)) ** 0.5 * np.abs(lines.slope)
    doubt = np.maximum(lines.scatter, least) * lines.leverage
    doubt *= 3 + 6 / (lines.last - lines.first - 1) ** 2
    compliance = (lines.slope + doubt) * (1 - 0.01 * span)
    compliance[(span < width) | (lines.slope <= 0)] = np.inf
    if not np.isfinite(compliance).any():
        raise AnalysisError("the curve has no linear range: strain does not rise with stress")
    best = np.argmin(compliance)
    # The steepest of many noisy stretches is too steep: take the longest that noise could make it.
    alike = (lines.scatter <= 1.3 * least) & (lines.slope <= lines.slope[best] + doubt[best] / 2)
    alike &= (lines.first <= lines.first[best]) & (lines.last >= lines.last[best])
    best = np.argmax(span * alike) if alike.any() else best
    return _fit(strain, stress, x[lines.first[best]], x[lines.last[best]])


def _fit(strain: Array, stress: Array, low: float, high: float) -> ElasticLine:
    use = _first_passage(stress, low, high)
    if len(np.unique(stress[use])) < 3 or len(np.unique(strain[use])) < 3:
        raise AnalysisError(f"too few points: the elastic range has {len(np.unique(strain[use]))}")
    # Points are averaged first, so that the noise of neither axis flattens the line.
    x, y = group_means(np.arange(len(use)) * 40 // len(use), stress[use], strain[use])
    line = fit_line(x, y)
    if line.slope <= 0:
        raise AnalysisError("the curve has no linear range: strain does not rise with stress")
    modulus = 1 / line.slope
    uncertainty = modulus * _relative_error(line, strain, stress, use)
    return ElasticLine(
        modulus, uncertainty, line.intercept, float(low), float(high), line.r_squared, len(use)
    )


def _relative_error(line: LineFit, strain: Array, stress: Array, use: Indices) -> float:
    """Estimate the slope's relative error. Nearby noise sets a floor, against a lucky fit."""
    from scipy.special import chdtri

    own, leverage = line.slope_error / line.slope, 1 / (np.std(stress[use]) * len(use) ** 0.5)
    reach = max(len(use), 15)
    around = (strain / line.slope - stress)[max(use[0] - reach, 0) : use[-1] + reach]
    # The steps of a coarse travel pass for more noise than they are, so luck has a limit: 1 in 100.
    luckiest = own * ((line.points - 2) / chdtri(line.points - 2, 0.99)) ** 0.5
    return float(max(own, leverage * noise(stress), min(leverage * noise(around), luckiest)))


def _first_passage(stress: Array, low: float, high: float) -> Indices:
    """Select the samples from where the stress first reaches `low` until it exceeds `high`."""
    reached, margin = np.maximum.accumulate(stress), 1e-9 * abs(high)
    return np.flatnonzero((reached >= low - margin) & (reached <= high + margin))
