"""Reduces a PSD to a few breakpoints that lie on or above it."""

import math
from collections.abc import Callable

import numpy as np

from analysis.vibration.psd import Array, Psd

_CANDIDATES = 200  # frequencies that may become a breakpoint
_LIFTS_DB = (0, 0.12, 0.25, 0.45, 0.7, 1, 1.5, 2.2, 3.5, 6, 12)  # of a breakpoint over the PSD
_NEGLIGIBLE_DB = 0.15  # of mean excess, which is not worth more breakpoints


def envelope(psd: Psd, most: int, weight: Array) -> Psd:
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


def rounded(psd: Psd, lack_db: Callable[[Psd], float]) -> Psd:
    """Round to four digits without narrowing the band, and raise the levels by `lack_db`."""
    hz = np.array([_digits(value, round) for value in psd.frequency_hz])
    hz[0], hz[-1] = (_digits(psd.band_hz[0], math.floor), _digits(psd.band_hz[1], math.ceil))
    levels: Array = psd.g2_per_hz * 10 ** (max(lack_db(Psd(hz, psd.g2_per_hz)), 0) / 10)
    return Psd(hz, np.array([_digits(level * (1 + 1e-9), math.ceil) for level in levels]))


def _digits(value: float, to_whole: Callable[[float], int]) -> float:
    exponent = math.floor(math.log10(value)) - 3
    return float(f"{to_whole(round(value / 10.0**exponent, 9))}e{exponent}")
