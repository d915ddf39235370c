"""Tables and plots of a Miner's sum: the curve, the cycles, and where the damage comes from."""

from typing import Any

import numpy as np

from analysis.fatigue.strain_life import Loops, StrainLife
from analysis.fatigue.stress_life import SnCurve
from rig.config.material import Material
from rig.figures import Axis, Figure, Plot, Series
from rig.result import Table, Value
from rig.studies.signals.settings import RESIDUE_RULES

Values = dict[str, Any]
_LONGEST_DRAWN = 1e10  # cycles


def curve_values(curve: SnCurve | StrainLife) -> Values:
    if isinstance(curve, StrainLife):
        return {"method": "strain-life"}
    return {
        "method": "stress-life",
        "b": curve.b,
        "amplitude_at_million_cycles_mpa": curve.stress_at(1e6),
        "scatter_log10": curve.scatter_log10,
    }


def headline(channels: list[Values], name: str, curve: SnCurve | StrainLife) -> list[Value]:
    worst = max(channels, key=lambda channel: channel["damage"])
    of = f", {worst['name']} (the worst)" if len(channels) > 1 else ""
    life, unit = (worst["life_h"], "h") if worst["life_h"] else (worst["life_repeats"], "repeats")
    values = [
        Value(f"Damage{of}", worst["damage"]),
        Value("Life", life, unit) if worst["damage"] else Value("Life", "no limit"),
        Value("Material", name),
    ]
    if isinstance(curve, SnCurve):
        values.append(Value("S-N slope b, on amplitude", curve.b))
        if curve.scatter_log10:
            values.append(Value("Scatter of log₁₀ life", curve.scatter_log10))
    return values


def summary(channels: list[Values]) -> Table:
    columns = {
        "name": "Channel",
        "cycle_count": "Cycles",
        "amplitude_max_mpa": "Largest amplitude (MPa)",
        "damage": "Damage",
        "life_repeats": "Life (repeats)",
        "life_h": "Life (h)",
    }
    return Table("Channels", list(columns.values()), [[c[k] for k in columns] for c in channels])


def method(curve: SnCurve | StrainLife, correction: str, residue: str) -> list[str]:
    how = (
        "Stress-life: the curve is of the median life against stress amplitude."
        if isinstance(curve, SnCurve)
        else "Strain-life: Ramberg-Osgood loops with Masing's rule and memory, on the "
        "Coffin-Manson curve. A stress, or a strain with --kt, takes Neuber's rule."
    )
    return [
        f"{how} Cycles are counted by rainflow. {RESIDUE_RULES[residue]} Mean-stress correction: "
        f"{correction.title()}. Failure is at a Miner's sum of 1."
    ]


def figures(
    channels: list[Values], curve: SnCurve | StrainLife, material: Material
) -> list[Figure]:
    spectra, shares = [], []
    for channel in channels:
        edges, cycles = channel["amplitude_edges_mpa"], channel["cycles_by_amplitude"]
        middles, exceeding = (edges[1:] + edges[:-1]) / 2, np.cumsum(cycles[::-1])[::-1]
        if channel["cycle_count"]:
            seen = exceeding > 0
            spectra.append(Series(f"{channel['name']}, cumulative", exceeding[seen], middles[seen]))
        if channel["damage"]:
            percent = 100 * channel["damage_by_amplitude"] / channel["damage"]
            shares.append(Series(channel["name"], edges, np.append(percent, 0), "steps"))
    top = max(channel["amplitude_max_mpa"] for channel in channels)
    series = [*_curve_series(curve, material, top), *spectra]
    amplitude = Axis("Stress amplitude", "MPa", log=True)
    plots = [
        Plot("Curve and load spectrum", Axis("Cycles", log=True), amplitude, series),
        Plot("Where the damage is done", Axis(amplitude.label, "MPa"), Axis("Damage", "%"), shares),
    ]
    return [plot for plot in plots if plot.series]


def _curve_series(curve: SnCurve | StrainLife, material: Material, top: float) -> list[Series]:
    if isinstance(curve, StrainLife):
        stress = np.geomspace(0.02, 1, 200) * curve.strength_coefficient
        damage = curve.damage(Loops(curve.strain(stress), stress, 0 * stress), "none")
    else:
        stress = np.geomspace(curve.stress_at(_LONGEST_DRAWN), max(curve.stress_at(100), top), 200)
        damage = curve.damage(stress)
    harmful = damage * _LONGEST_DRAWN >= 1
    cycles, stress = 1 / damage[harmful], stress[harmful]
    if isinstance(curve, SnCurve) and curve.endurance_limit and harmful.any() and not harmful[0]:
        cycles, stress = np.append(_LONGEST_DRAWN, cycles), np.append(stress[0], stress)
    series = [Series("Material", cycles, stress)]
    tests = (
        material.stress_life.points if material.stress_life and isinstance(curve, SnCurve) else []
    )
    for label, runout in (("Failures", False), ("Run-outs", True)):
        if pairs := [(point.cycles, point.amplitude) for point in tests if point.runout == runout]:
            x, y = np.transpose(pairs)
            series.append(Series(label, x, y, "open-points" if runout else "points"))
    return series
