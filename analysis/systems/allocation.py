"""Shares a reliability target out among the units of any structure."""

from collections.abc import Mapping

import numpy as np

from analysis.errors import AnalysisError
from analysis.systems.lives import hazard_of, works_and_fails
from analysis.systems.structure import Structure


def allocate(system: Structure, weights: Mapping[str, float], target: float) -> dict[str, float]:
    """Return the cumulative hazard that each unit may have, in proportion to its weight.

    Equal weights give equal apportionment. With the present hazards as weights it is the ARINC
    method, carried over from a series to any coherent structure.
    """

    def hazards(log_scales: np.ndarray) -> np.ndarray:
        scales = np.exp(log_scales)
        events = {name: works_and_fails(weights[name] * scales) for name in system.lives}
        return hazard_of(system.given(events, len(scales))[0])

    allowed, (low, high) = -np.log(target), (-200.0, 200.0)
    least, most = hazards(np.array([low, high]))
    if not least < allowed < most:
        raise AnalysisError(f"no scaling of the failure rates gives a reliability of {target}.")
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if hazards(np.array([middle]))[0] < allowed else (low, middle)
    return {name: weights[name] * float(np.exp(low)) for name in system.lives}
