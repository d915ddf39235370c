"""Carries a strain on from the crosshead, once the extensometer has been taken off."""

import numpy as np

from analysis.materials.elastic_line import ElasticLine, elastic_line
from analysis.materials.lines import Array, noise


def samples_attached(strain: Array, travel: Array | None) -> int:
    """Count the samples until the extensometer comes off: it goes blank, freezes or falls."""
    present = np.flatnonzero(np.isfinite(strain))
    if len(present) < 3:
        return 0
    reading = strain[present]
    top = int(np.argmax(reading >= reading.max() - 5 * noise(reading)))
    progress = np.arange(len(strain), dtype=float) if travel is None else travel
    if progress[-1] - progress[present[top]] <= 0.03 * np.ptp(progress):
        return len(strain) if present[-1] == len(strain) - 1 else int(present[-1]) + 1
    # A hand that takes it off may jerk it open first.
    steps = np.diff(reading[: top + 1])
    recent = max(0, top - max(10, top // 50))
    usual = np.quantile(np.abs(steps), 0.9) if top else 0.0
    jerks = np.flatnonzero(steps[recent:] > max(20 * usual, 0.05 * np.ptp(reading)))
    return int(present[recent + jerks[0] if len(jerks) else top]) + 1


def continue_strain(
    strain: Array, stress: Array, travel: Array, line: ElasticLine, gauge_length: float | None
) -> Array | None:
    """Extend `strain` to the end of the test from the travel. None if no length relates them.

    The frame's give is taken out of the travel. What is left spreads over the whole parallel
    length up to the highest force, and goes into the neck, inside the gauge length, after it.
    """
    last = len(strain) - 1
    stretch = elastic_line(travel, stress, line.low, line.high).plastic(travel, stress)
    plastic = float(line.plastic(strain, stress[: last + 1])[last])
    parallel = stretch[last] / plastic if plastic > 0.003 and stretch[last] > 0 else gauge_length
    if parallel is None:
        return None
    necking = np.arange(last, len(stress) - 1) >= np.argmax(stress)
    steps = np.diff(stretch[last:]) / np.where(necking, gauge_length or parallel, parallel)
    later = line.toe + plastic + np.cumsum(steps) + stress[last + 1 :] / line.modulus
    return np.concatenate([strain, later])
