"""Evaluates one tensile test. Stress in MPa, travel in mm, strain as a ratio."""

from dataclasses import dataclass, field

import numpy as np

from analysis.errors import AnalysisError
from analysis.materials.elastic_line import ElasticLine, elastic_line
from analysis.materials.lines import Array, Mask, noise

Point = tuple[float, float]  # strain, stress

FEWEST_POINTS = 8
_FALL = 0.005  # of the stress: less is no yield point
_UNBEATEN = 0.0005  # strain over which the upper yield point must stay the highest
_TRANSIENT = 0.001  # strain after the fall that the lower yield point leaves out
_LATEST = 0.015  # plastic strain after which a fall is serration; a polymer gets longer


@dataclass(frozen=True)
class TensileCurve:
    stress: Array
    strain: Array | None = None  # of an extensometer
    travel: Array | None = None  # of the crosshead
    gauge_length: float | None = None
    free_length: float | None = None  # between the grips, where that is not the gauge length


@dataclass
class TensileFit:
    """Holds one curve's properties, or None where it lacks one. Strains are toe-compensated."""

    strength: float
    stress: Array  # up to the break
    travel: Array | None
    broke: bool
    still_rising: bool  # the record ends at its highest force
    strain: Array | None = None  # shorter than `stress` where it could not be carried on
    apparent: bool = False  # the strain is crosshead travel
    removed_at: float | None = None  # the strain at which the extensometer came off
    line: ElasticLine | None = None
    proof: Point | None = None
    upper_yield: Point | None = None
    lower_yield: Point | None = None
    at_maximum: Point | None = None
    at_break: Point | None = None
    problems: list[str] = field(default_factory=list)  # why something is missing or in doubt

    def plastic(self, point: Point | None) -> float | None:
        return point[0] - point[1] / self.line.modulus if point and self.line else None


def fit_tensile(
    curve: TensileCurve, offset: float = 0.002, low: float | None = None, high: float | None = None
) -> TensileFit:
    """Evaluate a tensile curve. `low` and `high` set the stress range of the modulus's fit."""
    strays = _strays(curve.stress)
    stress, strain, travel = _tidy(curve, strays)
    end, broke = _break(stress, travel)
    strength = float(stress.max())
    rising = not broke and stress[-1] >= strength - 3 * noise(stress)
    problems = _force_problems(int(strays.sum()), stress[end:] / strength)
    stress, travel = stress[:end], None if travel is None else travel[:end]
    fit = TensileFit(strength, stress, travel, broke, bool(rising), problems=problems)
    strain = None if strain is None else _attached(strain[:end], fit)
    length = curve.free_length or curve.gauge_length
    if strain is None and travel is not None and length:
        strain, fit.apparent = (travel - travel[0]) / length, True
    if strain is None:
        return fit
    fit.strain = strain - strain[0]
    try:
        fit.line = elastic_line(strain, stress[: len(strain)], low, high)
    except AnalysisError as error:
        if low is not None or high is not None:
            raise
        fit.problems.append(f"no modulus or yield strength: {error}")
    else:
        _construct(fit, fit.line, strain, offset, curve.gauge_length)
    _elongations(fit, fit.strain)
    return fit


def _strays(stress: Array) -> Mask:
    """Mark spikes and dropouts: single readings far from two loaded neighbours that agree."""
    before, own, after = stress[:-2], stress[1:-1], stress[2:]
    jump = np.minimum(np.abs(own - before), np.abs(own - after))
    step = np.abs(after - before)
    finite = stress[np.isfinite(stress)]
    if len(finite) < 4 * FEWEST_POINTS:
        return np.zeros(len(stress), dtype=bool)
    usual = float(np.quantile(np.abs(finite), 0.95))
    loaded = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > 0.1 * usual)
    far = (jump > max(0.1 * usual, 12 * noise(finite))) & (step < 0.25 * jump)
    return np.pad(far & loaded, 1)


def _force_problems(strays: int, after_break: Array) -> list[str]:
    """List warnings about the force. `after_break` is the force as a share of the highest."""
    problems = ["single readings far from their neighbours are left out, even of Rm"] * bool(strays)
    rest = after_break[len(after_break) // 2 :]
    if len(rest) >= 5 and max(np.ptp(rest), 0.01) < abs(zero := float(np.median(rest))) < 0.1:
        problems.append(
            f"after the break the force rests at {zero:.1%} of its highest, so if the gauge was "
            "not zeroed, Rm and the other strengths are wrong by that amount"
        )
    return problems


def _tidy(curve: TensileCurve, strays: Mask) -> tuple[Array, Array | None, Array | None]:
    """Keep the rows that have a force, and set the signs so that every axis rises."""
    whole = np.isfinite(curve.stress) & ~strays
    if whole.sum() < FEWEST_POINTS:
        raise AnalysisError(
            f"too few points: the curve has {whole.sum()}, and {FEWEST_POINTS} are needed"
        )
    stress = curve.stress[whole]
    # Not by the largest reading: the recoil of a break can be larger than the pull.
    stress = stress if np.sum(stress**3) >= 0 else -stress
    if np.ptp(stress) <= 12 * noise(stress) or np.argmax(stress) == 0:
        raise AnalysisError("the force never rises; check that this is the force channel")
    peak = int(np.argmax(stress))
    strain, travel = (
        None if axis is None else _rising(axis[whole], peak)
        for axis in (curve.strain, curve.travel)
    )
    return stress, strain, None if travel is None else _filled(travel)


def _rising(axis: Array, peak: int) -> Array | None:
    """Flip the axis if it runs backwards. Return None if its channel was not connected."""
    before = axis[: peak + 1][np.isfinite(axis[: peak + 1])]
    if len(before) < 3 or np.ptp(before) <= 12 * noise(before):
        return None
    # The first clear move counts: later, an extensometer that is taken off may read anything.
    moved = before - before[0]
    first = np.argmax(np.abs(moved) > max(0.01 * np.ptp(before), 6 * noise(before)))
    backwards = moved[first] < 0 and -moved.min() > 0.2 * moved.max()
    return -axis if backwards else axis


def _filled(axis: Array) -> Array:
    known = np.flatnonzero(np.isfinite(axis))
    return np.interp(np.arange(len(axis)), known, axis[known])


def _break(stress: Array, travel: Array | None) -> tuple[int, bool]:
    """Return the number of samples before the force collapses, and whether it collapsed."""
    peak = int(np.argmax(stress))
    gone = np.append(stress[peak:] < 0.1 * stress[peak], True)
    last = peak + int(np.argmax(gone)) - 1
    broke = last < len(stress) - 1 or stress[last] < 0.9 * stress[peak]
    progress = np.arange(len(stress), dtype=float) if travel is None else travel
    whole = progress[last] - progress[0]
    while last > peak:
        fall = (stress[last - 1] - stress[last]) / stress[peak]
        if fall < 0.01 or fall * whole < 10 * (progress[last] - progress[last - 1]):
            break
        last -= 1
    return last + 1, bool(broke)


def _attached(strain: Array, fit: TensileFit) -> Array | None:
    count = _samples_attached(strain, fit.travel)
    if count < FEWEST_POINTS:
        fit.problems.append("the extensometer gave too few readings, and is not used")
        return None
    return _filled(strain[:count])


def _construct(
    fit: TensileFit, line: ElasticLine, strain: Array, offset: float, gauge_length: float | None
) -> None:
    """Move the origin to the foot of the elastic line, and find the yield strengths."""
    if line.points < 6:
        fit.problems.append("the modulus comes from fewer than six points; sample faster")
    # Three uncertainties and not two, since the steepest stretch is picked from many.
    if 3 * line.uncertainty > 0.03 * line.modulus:
        fit.problems.append("the curve is too noisy or too coarse to be sure of the modulus to 3 %")
    if len(strain) < len(fit.stress):
        fit.removed_at = float(strain[-1] - line.toe)
        if fit.travel is not None:
            longer = _continue_strain(strain, fit.stress, fit.travel, line, gauge_length)
            strain = strain if longer is None else longer
    stress = fit.stress[: len(strain)]
    plastic = line.plastic(strain, stress)
    fit.strain = strain - line.toe
    fit.proof = _proof_point(fit.strain, stress, plastic, line.high, offset)
    if fit.proof is None:
        fit.problems.append("no yield strength: the curve ends before it meets the offset line")
    elif fit.removed_at is not None and fit.proof[0] > fit.removed_at:
        fit.problems.append("the extensometer came off before yield: yield strength is approximate")
    if points := _yield_points(fit.strain, stress, plastic, line.high):
        fit.upper_yield, fit.lower_yield = points


def _elongations(fit: TensileFit, strain: Array) -> None:
    # On a flat maximum, the middle of the plateau counts.
    top = np.flatnonzero(fit.stress >= fit.strength - 3 * noise(fit.stress))
    if top[-1] < len(strain):
        fit.at_maximum = (float(strain[top[0]] + strain[top[-1]]) / 2, fit.strength)
    if len(strain) == len(fit.stress):
        fit.at_break = (float(strain[-1]), float(fit.stress[-1]))
    else:
        fit.problems.append("no total elongation: the extensometer came off before the break")


def _samples_attached(strain: Array, travel: Array | None) -> int:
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


def _continue_strain(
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


def _proof_point(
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


def _yield_points(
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
