"""Makes the test for a mission, and judges any test against that mission."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import AnalysisError
from analysis.vibration.psd import Array, Psd
from analysis.vibration.response import RandomResponse, peak_factor, psd_spectra
from analysis.vibration.synthesis import Synthesis, excess_db

_SAFE_RATIO = 0.998  # of ERS to SRS, which leaves room for rounding the new levels up
_CANDIDATES = 200  # frequencies that may become a breakpoint
_LIFTS_DB = (0, 0.12, 0.25, 0.45, 0.7, 1, 1.5, 2.2, 3.5, 6, 12)  # of a breakpoint over the PSD
_NEGLIGIBLE_DB = 0.15  # of mean excess, which is not worth more breakpoints


@dataclass(frozen=True, eq=False)
class Assessment:
    """Shows how a test compares with the field, at each natural frequency."""

    grms: float
    fds: Array
    over_test_db: Array  # its FDS over the target, in PSD terms; below zero is an under-test
    ers_g: Array
    ers_over_srs: Array
    too_compressed_hz: list[tuple[float, float]]  # the bands where the ERS exceeds the field's SRS
    shortest_duration_s: float  # at which a test of the same damage has no such band


def assess(
    breakpoints: Iterable[Sequence[float]],
    frequency_hz: ArrayLike,
    target_fds: ArrayLike,
    field_srs_g: ArrayLike,
    duration_s: float,
    *,
    b: float,
    q: float,
) -> Assessment:
    """Compare a test with the field, quickly enough to follow a breakpoint that is dragged."""
    psd, hz = Psd.from_breakpoints(breakpoints), np.asarray(frequency_hz, float)
    response = RandomResponse(hz, q, psd.frequency_hz)
    test = response.spectra(psd, duration_s, b)
    ratio = test.ers_g / np.asarray(field_srs_g, float)
    return Assessment(
        psd.grms,
        test.fds,
        excess_db(test.fds, np.asarray(target_fds, float), b),
        test.ers_g,
        ratio,
        bands(hz, ratio > 1),
        _shortest_duration(ratio, response.crossing_rate_hz(psd), duration_s, b),
    )


def _shortest_duration(ratio: Array, rate_hz: Array, duration_s: float, b: float) -> float:
    """Find the shortest test of equal damage whose ERS stays under the field's SRS."""
    per_peak = ratio / peak_factor(rate_hz * duration_s)

    def passes(seconds: float) -> bool:
        level = (duration_s / seconds) ** (1 / b)
        return bool(np.max(per_peak * level * peak_factor(rate_hz * seconds)) <= _SAFE_RATIO)

    short, long = 1e-3, 1e30
    if not passes(long):
        return math.inf
    for _ in range(40):
        middle = math.sqrt(short * long)
        short, long = (short, middle) if passes(middle) else (middle, long)
    return long


def bands(frequency_hz: Array, inside: ArrayLike) -> list[tuple[float, float]]:
    """Return the first and last frequency of each run of true values."""
    changes = np.flatnonzero(np.diff(np.r_[False, inside, False]))
    return [(float(frequency_hz[i]), float(frequency_hz[j - 1])) for i, j in changes.reshape(-1, 2)]


@dataclass(frozen=True, eq=False)
class TailoredSpec:
    psd: Psd  # at every natural frequency
    error_db: Array  # of its FDS, in PSD terms
    interior: NDArray[np.bool_]  # whether each frequency is away from the band's edges
    breakpoints: Psd  # never under `psd`, and never short of the target's damage


def tailor(
    frequency_hz: Array,
    target_fds: Array,
    duration_s: float,
    *,
    b: float,
    q: float,
    refine: bool = True,
    most_breakpoints: int = 20,
    top_hz: float = 0.0,
) -> TailoredSpec:
    """Make a spec for a target FDS. It ends at `top_hz` if that is just past the last frequency."""
    if len(frequency_hz) < 5:
        raise AnalysisError("a spec needs five frequencies or more. Widen the band.")
    if not np.all((target_fds > 1e-300) & (target_fds < math.inf)):
        raise AnalysisError(
            "the damage is too small or too large to compute. Check the unit and b."
        )
    synthesis = Synthesis(frequency_hz, target_fds, duration_s, b=b, q=q)
    psd = synthesis.refined() if refine else synthesis.closed_form()

    def lack_db(line: Psd) -> float:
        fds = psd_spectra(line, frequency_hz, duration_s, b=b, q=q).fds
        under_psd = 10 * np.log10(psd.g2_per_hz / line.at(frequency_hz))
        return float(max(under_psd.max(), -excess_db(fds, target_fds, b).min()))

    floor = synthesis.covering(psd)
    # A dB too much costs more at a peak, which drives many oscillators, than in a notch.
    line = _envelope(floor, most_breakpoints, 0.25 + synthesis.influence(floor))
    if frequency_hz[-1] < top_hz < 1.05 * frequency_hz[-1]:
        line = Psd(np.append(line.frequency_hz[:-1], top_hz), line.g2_per_hz)
    breakpoints = _rounded(synthesis.tightened(line, psd), lack_db)
    return TailoredSpec(psd, synthesis.error_db(psd), synthesis.interior, breakpoints)


def _envelope(psd: Psd, most: int, weight: Array) -> Psd:
    """Find the line of at most `most` breakpoints with the least weighted dB excess over `psd`.

    It is the shortest path through a graph, whose nodes are a frequency with a lift and whose
    edges are the segments that pass over every point between their ends.
    """
    x, y = np.log(psd.frequency_hz), 10 * np.log10(psd.g2_per_hz)
    places = np.unique(np.linspace(0, len(x) - 1, min(len(x), _CANDIDATES)).round().astype(int))
    # The last height clears the whole PSD, so that a path always exists.
    heights = np.column_stack([y[places, None] + _LIFTS_DB, np.full(len(places), y.max())])
    count, lifts = heights.shape
    mass, moment = np.cumsum(weight), np.cumsum(weight * x)
    area = np.full((most, count, lifts), np.inf)  # [segments so far, place, lift]
    area[0, 0] = weight[0] * heights[0]
    origin = np.zeros(area.shape, int)
    for i, place in enumerate(places[:-1]):
        width, ends = x[places[i + 1 :]] - x[place], heights[i + 1 :]
        slopes = (y[place + 1 :] - heights[i, :, None]) / (x[place + 1 :] - x[place])
        needed = np.maximum.accumulate(slopes, axis=1)[:, places[i + 1 :] - place - 1]
        covered = mass[places[i + 1 :]] - mass[place]
        leverage = (moment[places[i + 1 :]] - moment[place] - covered * x[place]) / width
        for lift, height in enumerate(heights[i]):
            clears = ends >= (height + needed[lift] * width)[:, None] - 1e-9
            reach = np.flatnonzero(clears.any(axis=1)).max(initial=0) + 1
            cost = height * covered[:, None] + (ends - height) * leverage[:, None]
            segment = np.where(clears, cost, np.inf)[:reach]
            offered, onward = area[:-1, i, lift, None, None] + segment, slice(i + 1, i + 1 + reach)
            better = offered < area[1:, onward]
            np.copyto(area[1:, onward], offered, where=better)
            np.copyto(origin[1:, onward], i * lifts + lift, where=better)
    totals = area[:, -1].min(axis=1) / mass[-1]
    excess = totals - weight @ y / mass[-1]
    segments = int(np.argmax(excess <= max(excess.min() + 1e-9, _NEGLIGIBLE_DB)))
    path = [(count - 1, int(area[segments, -1].argmin()))]
    for step in range(segments, 0, -1):
        path.append(divmod(int(origin[step][path[-1]]), lifts))
    place_of, lift_of = np.array(path[::-1]).T
    return Psd(psd.frequency_hz[places[place_of]], 10 ** (heights[place_of, lift_of] / 10))


def _rounded(psd: Psd, lack_db: Callable[[Psd], float]) -> Psd:
    """Round to four digits without narrowing the band, and raise the levels by `lack_db`."""
    hz = np.array([_digits(value, round) for value in psd.frequency_hz])
    hz[0], hz[-1] = (_digits(psd.band_hz[0], math.floor), _digits(psd.band_hz[1], math.ceil))
    levels: Array = psd.g2_per_hz * 10 ** (max(lack_db(Psd(hz, psd.g2_per_hz)), 0) / 10)
    return Psd(hz, np.array([_digits(level * (1 + 1e-9), math.ceil) for level in levels]))


def _digits(value: float, to_whole: Callable[[float], int]) -> float:
    exponent = math.floor(math.log10(value)) - 3
    return float(f"{to_whole(round(value / 10.0**exponent, 9))}e{exponent}")
