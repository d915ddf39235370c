"""Proof strength and yield points of a curve in test order, with its plastic strain."""

import numpy as np

from analysis.materials.lines import Array, noise

Point = tuple[float, float]  # strain, stress

_FALL = 0.005  # of the stress: less is no yield point
_UNBEATEN = 0.0005  # strain over which the upper yield point must stay the highest
_TRANSIENT = 0.001  # strain after the fall that the lower yield point leaves out
_LATEST = 0.015  # plastic strain after which a fall is serration; a polymer gets longer


def proof_point(
    strain: Array, stress: Array, plastic: Array, elastic_top: float, offset: float
) -> Point | None:
    """Find where the curve meets the offset line. None if it breaks or ends before that."""
    beyond = (plastic >= offset) & (np.maximum.accumulate(stress) >= elastic_top)
    index = int(np.argmax(beyond))
    if not beyond[index] or index == 0:
        return None
    pair = slice(index - 1, index + 1)
    return (
        float(np.interp(offset, plastic[pair], strain[pair])),
        float(np.interp(offset, plastic[pair], stress[pair])),
    )


def yield_points(
    strain: Array, stress: Array, plastic: Array, elastic_top: float
) -> tuple[Point, Point] | None:
    """Find the upper and lower yield points ReH and ReL. None if the material yields smoothly."""
    highest = np.maximum.accumulate(stress)
    scatter = 8 * noise(stress)
    fallen = (highest - stress >= np.maximum(_FALL * highest, scatter)) & (highest > elastic_top)
    for level in np.unique(highest[fallen]):
        peak, beaten = (int(np.searchsorted(highest, level, side)) for side in ("left", "right"))
        if plastic[peak] > max(_LATEST, 3 * (strain[peak] - plastic[peak])):
            break
        if strain[beaten - 1] - strain[peak] < _UNBEATEN:
            continue
        fall = peak + int(np.argmax(fallen[peak:]))
        # Work hardening must follow, or the peak was the tensile strength.
        regained = stress[fall:] - np.minimum.accumulate(stress[fall:])
        if regained.max() < max(0.02 * level, scatter):
            break
        zone = np.arange(fall, min(beaten, fall + int(np.argmax(regained))))
        settled = zone[strain[zone] >= strain[fall] + _TRANSIENT]
        zone = settled if len(settled) and stress[settled].min() < level * (1 - _FALL) else zone
        low = zone[np.argmin(stress[zone])]
        return (float(strain[peak]), float(level)), (float(strain[low]), float(stress[low]))
    return None
