"""Predictions from like equipment, for a design that has no parts list yet.

The regressions are those of RADC-TR-74-235, from H.-L. Peng's Reliability Technology Handbook.
"""

import math
from collections.abc import Sequence

import numpy as np

from analysis.errors import AnalysisError


def active_element_rate(count: int, curve: Sequence[tuple[int, float]]) -> float:
    """Interpolate the rate on log-log axes. Past the curve's ends it is proportional to count."""
    counts, rates = np.log(sorted(curve)).T
    if len(set(counts)) < len(counts):
        raise AnalysisError("two points of the curve have the same number of active elements.")
    return count * math.exp(np.interp(math.log(count), counts, rates - counts))


def radar_log_parts(
    year: float,
    range_nmi: float,
    dynamic_range_db: float,
    resolution_kft: float,
    pulse_width_us: float,
    beam_width_deg: float,
) -> float:
    """Predict the natural logarithm of a radar's number of parts."""
    return _plausible(
        -0.8277
        + 0.00307 * year
        + 0.3586 * resolution_kft
        + 0.0387 * range_nmi
        + 0.06959 * pulse_width_us
        + 0.7603 * beam_width_deg
        - 0.00471 * resolution_kft * range_nmi  # the worked example's; the equation has 0.00470
        - 0.00022 * range_nmi * dynamic_range_db
    )


def computer_log_rate(
    year: float, add_time_us: float, power_w: float, instructions: int, memory_time_us: float
) -> float:
    """Predict the natural logarithm of a computer's failure rate."""
    return _plausible(
        371.4246
        - 0.18263 * year
        - 0.7981 * add_time_us
        + 0.0011 * power_w
        - 0.01564 * instructions
        + 0.00599 * add_time_us * instructions
        - 0.00043 * memory_time_us * power_w
    )


def _plausible(logarithm: float) -> float:
    if not 0 <= logarithm <= math.log(1e7):
        raise AnalysisError(
            f"the regression gives e^{logarithm:.4g}, outside 1 to 10 million. "
            "This design is too far from the equipment behind the formula. Check the inputs."
        )
    return logarithm
