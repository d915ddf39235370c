"""Fatigue damage and life on an S-N or strain-life curve."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from analysis.fatigue.counting import count_cycles, find_reversals
from analysis.fatigue.rainflow import Rainflow, Residue
from analysis.fatigue.strain_life import StrainLife
from analysis.fatigue.stress_life import SnCurve, equivalent_amplitude
from analysis.vibration.screening import ScreenedSignal
from rig.config.material import Material
from rig.config.model import load
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import RecordingOptions
from rig.formats.recordings import need_unit, open_recording
from rig.recording import Channel, Samples
from rig.result import Result, Source
from rig.studies.fatigue import damage_view
from rig.studies.signals.screening import channels_in, duration_s, screen_for_counting
from rig.studies.signals.settings import RESIDUE_HELP, Despike, Gate
from rig.studies.study import File, located, study
from rig.units import converts, quantity

_STRENGTH_KEYS = {
    "goodman": "tensile_strength",
    "gerber": "tensile_strength",
    "soderberg": "yield_strength",
}
_BINS = 32
# Each cycle's amplitude and damage, and the count that they share.
Damaged = tuple[Samples, Samples, float]


@study(
    outputs="""b amplitude_at_million_cycles_mpa scatter_log10 channels.amplitude_{max,edges}_mpa
    channels.{damage,cycle_count,duration_s,life_repeats,life_h}
    channels.{cycles,damage}_by_amplitude"""
)
def damage(
    file: File,
    *,
    material: Annotated[str, Setting("The material's TOML file.", path="read")],
    method: Annotated[
        Literal["stress-life", "strain-life"] | None,
        Setting("Fatigue curve to use. Default: stress-life, if the material has that curve."),
    ] = None,
    mean_stress: Annotated[
        Literal["none", "goodman", "gerber", "soderberg", "morrow", "smith-watson-topper"],
        Setting("Mean-stress correction. The last two are for the strain-life method."),
    ] = "none",
    kt: Annotated[
        float,
        Setting(
            "Stress concentration from the gauge to the critical point.", label="Kt", min=1, max=100
        ),
    ] = 1.0,
    scale: Annotated[
        str | None, Setting("Stress caused by one unit of the channel, such as by 1 N.", "MPa")
    ] = None,
    residue: Annotated[
        Literal["half", "repeat", "drop"] | None,
        Setting(f"{RESIDUE_HELP} Default: half. Strain-life always uses repeat."),
    ] = None,
    gate: Gate = 0.0,
    despike: Despike = False,
    **reading: Unpack[RecordingOptions],
) -> Result:
    """Find the fatigue damage (Miner's sum) and life from a recording of stress or strain.

    Strain is converted to stress with the material's modulus. The life is the time until the
    damage reaches 1.

    Example:
        rig damage recordings/bracket-strain.csv --material materials/polycarbonate.toml
    """
    properties, material_source = load(material, Material)
    material_source.simulated = properties.simulated
    curve = _curve(properties, method, material)
    strength = _check_correction(curve, mean_stress, properties, material)
    if isinstance(curve, StrainLife) and residue not in (None, "repeat"):
        raise InputError("--residue: strain-life always uses repeat. Leave --residue out.")
    residue = "repeat" if isinstance(curve, StrainLife) else residue or "half"
    limit = properties.yield_strength or properties.tensile_strength
    channels: list[dict[str, Any]] = []
    warnings: list[str] = []
    with open_recording(file, **reading) as recording:
        source, units = recording.source, [] if scale else ["MPa", "microstrain"]
        for channel in channels_in(recording, units, reading.get("channel")):
            to_mpa, is_strain = _to_mpa(channel, source, scale, properties, material)
            signal = screen_for_counting(channel, source, despike)
            history = HotSpotStress(signal, to_mpa * kt, gate, is_strain and kt == 1)
            if isinstance(curve, StrainLife):
                damaged = _by_strain(history, curve, mean_stress)
            else:
                damaged = _by_stress(history, curve, residue, mean_stress, strength)
            with located(f"{source.path}, channel '{channel.name}'"):
                totals = _add_up(damaged, _highest(history, curve))
            channels.append({"name": channel.name} | totals | _life(channel, totals["damage"]))
            warnings += _warnings(channels[-1], history, curve, limit, mean_stress)
    return Result(
        f"Fatigue damage in {Path(file).name}",
        {"channels": channels, "residue": residue} | damage_view.curve_values(curve),
        damage_view.headline(channels, properties.name or Path(material).name, curve),
        [damage_view.summary(channels)],
        damage_view.figures(channels, curve, properties),
        damage_view.method(curve, mean_stress, residue),
        warnings,
        [source, material_source],
    )


@dataclass
class HotSpotStress:
    """A channel as the stress in MPa that the hot spot would have if it stayed elastic."""

    signal: ScreenedSignal
    mpa_per_unit: float
    gate: float
    is_local_strain: bool  # measured where it matters, so that it holds any plastic part

    def reversals(self, divisor: float = 1.0) -> Iterator[Samples]:
        scale = self.mpa_per_unit / divisor
        return (points * scale for points in find_reversals(self.signal.blocks(), self.gate))

    @property
    def extremes_mpa(self) -> tuple[float, float]:
        low, high = sorted(v * self.mpa_per_unit for v in (self.signal.low, self.signal.high))
        return low, high


def _by_stress(
    load: HotSpotStress, curve: SnCurve, residue: Residue, correction: Any, strength: float | None
) -> Iterator[Damaged]:
    for cycles in count_cycles(load.reversals(), residue=residue):
        amplitude = reversed_ = cycles.amplitude
        if strength:
            reversed_ = equivalent_amplitude(amplitude, cycles.mean, correction, strength)
        yield amplitude, curve.damage(reversed_), cycles.count


def _by_strain(load: HotSpotStress, curve: StrainLife, correction: Any) -> Iterator[Damaged]:
    """Yield the strain-life damage of each loop, with its local stress amplitude."""
    divisor, counter = curve.modulus if load.is_local_strain else 1.0, Rainflow()
    for points in load.reversals(divisor):
        counter.feed(points)
    _, residue = counter.finish()
    for loops in curve.loops(residue, load.reversals(divisor), not load.is_local_strain):
        yield loops.stress_amplitude, curve.damage(loops, correction), 1.0


def _add_up(damaged: Iterator[Damaged], highest_mpa: float) -> dict[str, Any]:
    """Sum cycles and damage, in total and in classes of amplitude up to `highest_mpa`."""
    edges = np.linspace(0, highest_mpa or 1.0, _BINS + 1)
    cycles, damage, largest = np.zeros(_BINS), np.zeros(_BINS), 0.0
    for amplitude, each, count in damaged:
        classes = np.minimum((amplitude / edges[1]).astype(int), _BINS - 1)
        cycles += count * np.bincount(classes, minlength=_BINS)
        damage += count * np.bincount(classes, each, minlength=_BINS)
        largest = max(largest, float(amplitude.max(initial=0)))
    return {
        "damage": float(damage.sum()),
        "cycle_count": float(cycles.sum()),
        "amplitude_max_mpa": largest,
        "amplitude_edges_mpa": edges,
        "cycles_by_amplitude": cycles,
        "damage_by_amplitude": damage,
    }


def _curve(properties: Material, method: str | None, path: str) -> SnCurve | StrainLife:
    if properties.stress_life and method != "strain-life":
        return properties.stress_life.curve()
    if properties.strain_life and properties.modulus and method != "stress-life":
        return properties.strain_life.curve(properties.modulus)
    raise InputError(f"{path}: --method {method} needs a [{str(method).replace('-', '_')}] table.")


def _check_correction(
    curve: SnCurve | StrainLife, name: str, properties: Material, path: str
) -> float | None:
    """Check that the correction suits the curve, and give the strength that it needs."""
    key = _STRENGTH_KEYS.get(name)
    if name != "none" and bool(key) != isinstance(curve, SnCurve):
        raise InputError(
            f"--mean-stress {name} needs --method {'stress' if key else 'strain'}-life."
        )
    if key and not getattr(properties, key):
        raise InputError(f"{path}: --mean-stress {name} needs the key '{key}'.")
    return getattr(properties, key) if key else None


def _to_mpa(
    channel: Channel, source: Source, scale: str | None, properties: Material, path: str
) -> tuple[float, bool]:
    """Give the stress for one unit of the channel, and whether the channel is a strain."""
    if scale:
        return quantity(scale, "MPa"), False
    if converts(channel.unit, "microstrain"):
        if not properties.modulus:
            raise InputError(f"{path}: '{channel.name}' is a strain, so 'modulus' is needed.")
        return need_unit(channel, source, "m/m") * properties.modulus, True
    if channel.unit and not converts(channel.unit, "MPa"):
        raise InputError(
            f"{source.path}, channel '{channel.name}': {channel.unit} is not a stress or strain. "
            f'Give the stress for 1 {channel.unit}, like --scale "2.5 MPa".'
        )
    return need_unit(channel, source, "MPa"), False


def _highest(history: HotSpotStress, curve: SnCurve | StrainLife) -> float:
    elastic = np.ptp(history.extremes_mpa) / 2
    if isinstance(curve, SnCurve):
        return float(elastic)
    local = history.is_local_strain
    return float(curve.stress(elastic / curve.modulus if local else elastic, not local))


def _life(channel: Channel, damage: float) -> dict[str, float | None]:
    seconds, repeats = duration_s(channel), 1 / damage if damage else math.inf
    return {
        "duration_s": seconds,
        "life_repeats": repeats,
        "life_h": seconds and repeats * seconds / 3600,
    }


def _warnings(
    values: dict[str, Any], history: HotSpotStress, curve: object, limit: float | None, rule: str
) -> Iterator[str]:
    where, peak = f"Channel '{values['name']}'", max(map(abs, history.extremes_mpa))
    if values["duration_s"] is None:
        yield f"{where}: the life in hours needs a sample rate. Give --rate."
    if not values["damage"]:
        yield f"{where}: no cycle does damage, so the life has no limit."
    if isinstance(curve, SnCurve) and limit and peak > limit:
        yield (
            f"{where}: the stress reaches {peak:.4g} MPa, beyond the strength of {limit:.4g} MPa. "
            "An S-N curve is not valid there. Use --method strain-life."
        )
    mean = history.signal.mean * history.mpa_per_unit
    if rule == "none" and mean > 0.5 * values["amplitude_max_mpa"] > 0:
        yield f"{where}: the mean stress of {mean:.4g} MPa is ignored. Give --mean-stress."
