"""Joins a table's stresses to a law, a use level and any given coefficients."""

from dataclasses import dataclass, field

import numpy as np

from analysis.life.stress import POWER, LifeLaw, Stress
from rig.errors import InputError
from rig.formats.headings import names_match
from rig.studies.life import settings
from rig.studies.life.dataset import LifeDataset, StressLevels
from rig.studies.life.settings import COEFFICIENT_FLAGS
from rig.units import convert, converts, quantity


@dataclass
class AccelerationModel:
    """The law and its stresses, by role. A stress that is always at its use level is left out."""

    law: LifeLaw = POWER
    stresses: dict[str, Stress] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)
    unstated: list[str] = field(default_factory=list)  # roles that vary, and have no use level
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def named(self, role: str, level: float) -> str:
        if role == "temperature":
            return f"{round(level - 273.15, 6):.4g} °C"
        return settings.with_unit(level, self.units[role])

    @property
    def in_use(self) -> str:
        return ", ".join(self.named(role, stress.use) for role, stress in self.stresses.items())

    def of_row(self, row: int) -> str:
        return ", ".join(self.named(role, s.levels[row]) for role, s in self.stresses.items())


def settle_stresses(
    dataset: LifeDataset,
    law: LifeLaw | None,
    uses: dict[str, str | None],
    coefficients: dict[str, float | None],
) -> AccelerationModel:
    found = AccelerationModel()
    levels = _as_temperatures(dataset.levels, uses["stress"] or uses["temperature"], found)
    if set(levels) == {"temperature"} and uses["temperature"] is None:
        uses = {"stress": None, "temperature": uses["stress"]}
    for role, flag in COEFFICIENT_FLAGS.items():
        if role not in levels and (uses[role] is not None or coefficients[role] is not None):
            raise InputError(
                f"{dataset.sources[0].path}: --use-{role} and {flag} need a {role} for each life, "
                f"and there is none. Name its column with --{role}-column."
            )
    for role, level in levels.items():
        found.units[role] = level.unit
        text, lowest = uses[role], float(level.values.min())
        use = lowest if text is None else _use_level(text, role, level, found)
        varies = bool(np.ptp(level.values) > 0)
        if not varies and np.isclose(use, lowest, rtol=1e-8, atol=0):
            found.notes.append(f"Every life was at {found.named(role, use)}, as are the answers.")
            if text is None and coefficients[role] is not None:
                found.warnings.append(
                    f"{COEFFICIENT_FLAGS[role]} does nothing without --use-{role}."
                )
            continue
        if not varies and coefficients[role] is None:
            raise InputError(
                f"Every life was at {found.named(role, lowest)}, so the effect of {role} cannot be "
                f"fitted. Give {COEFFICIENT_FLAGS[role]}."
            )
        form = settings.form_of(law, role)
        settings.check_stress_unit(form, level.unit)
        if form != "exponential" and min(lowest, use) <= 0:
            raise InputError(f"The {role} must be above zero, in the table and in use.")
        if (given := coefficients[role]) is not None:
            settings.positive(given, COEFFICIENT_FLAGS[role])
        found.stresses[role] = Stress(form, level.values, use, given)
        found.unstated += [role] * (text is None)
    if found.stresses or law:
        humidity = "stress" in levels and names_match(levels["stress"].name, ["humidity", "rh"])
        present = set(levels) if law and "stress" in law.needs else set(found.stresses)
        found.law = settings.settle_law(law, present or set(levels), humidity)
    return found


def _as_temperatures(
    levels: dict[str, StressLevels], use: str | None, found: AccelerationModel
) -> dict[str, StressLevels]:
    """Treat a lone stress with no unit as a temperature, if the level in use is one."""
    unit = settings.number_and_unit(use, "--use-stress")[1] if use else None
    if set(levels) != {"stress"} or levels["stress"].unit or not unit or not converts(unit, "K"):
        return levels
    found.warnings.append(f"The stress column states no unit. It is taken to be in {unit}.")
    kelvin = convert(levels["stress"].values, unit, "K")
    return {"temperature": StressLevels(kelvin, "K", levels["stress"].name)}


def _use_level(text: str, role: str, level: StressLevels, found: AccelerationModel) -> float:
    given = settings.number_and_unit(text, "--use-stress")[1]
    if role == "temperature":
        if not given:
            raise InputError(f'The temperature in use needs its unit, like "{text} degC".')
        return quantity(text, "K", "--use-stress")
    if not given:
        unit = f", {level.unit}" if level.unit else ""
        found.notes.append(f"--use-stress {text} is read in the stress column's own unit{unit}.")
    elif not level.unit:
        found.units[role] = given
        found.warnings.append(f"The stress column states no unit. It is taken to be in {given}.")
    return settings.in_unit(text, level.unit, "--use-stress")
