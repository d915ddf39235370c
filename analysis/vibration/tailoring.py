"""Makes the test for a mission, and judges any test against that mission."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import AnalysisError
from analysis.vibration.breakpoints import envelope, rounded
from analysis.vibration.psd import Array, Psd
from analysis.vibration.response import RandomResponse, peak_factor, psd_spectra
from analysis.vibration.synthesis import Synthesis, excess_db

_SAFE_RATIO = 0.998  # of ERS to SRS, which leaves room for rounding the new levels up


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
    line = envelope(floor, most_breakpoints, 0.25 + synthesis.influence(floor))
    if frequency_hz[-1] < top_hz < 1.05 * frequency_hz[-1]:
        line = Psd(np.append(line.frequency_hz[:-1], top_hz), line.g2_per_hz)
    breakpoints = rounded(synthesis.tightened(line, psd), lack_db)
    return TailoredSpec(psd, synthesis.error_db(psd), synthesis.interior, breakpoints)
