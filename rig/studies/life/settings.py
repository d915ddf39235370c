"""Settings that the life, plan and bounds studies share."""

from typing import Annotated, Literal

from analysis.life.stress import ARRHENIUS, PECK, POWER, Form, LifeLaw
from rig import registry
from rig.config.setting import Setting
from rig.errors import InputError
from rig.studies.study import located, positive
from rig.units import convert, converts, split_quantity

Level = Annotated[float, Setting("Confidence level, such as 0.9 for 90 %.", above=0.5, below=1)]
Sides = Annotated[
    Literal["one", "two"],
    Setting("one: each bound has this confidence alone. two: both have it together."),
]
Law = Annotated[
    Literal[*registry.life_laws] | None,  # type: ignore[valid-type]
    Setting("Life-stress law. Default: power for a stress, arrhenius for a temperature."),
]
Exponent = Annotated[
    float | None,
    Setting(
        "Exponent b of the law: life ∝ stress^-b, or exp(-b·stress) for kemeny. With levels in "
        "Grms, it is the fatigue exponent."
    ),
]
ActivationEnergy = Annotated[float | None, Setting("Activation energy of the law.", "eV")]
UseTemperature = Annotated[str | None, Setting('Temperature in use, such as "40 degC".', unit="K")]
Failures = Annotated[int, Setting(min=0, max=10**9)]
Shape = Annotated[float | None, Setting(min=0.05, max=1000)]

COEFFICIENT_FLAGS = {"stress": "--exponent", "temperature": "--activation-energy"}


def form_of(law: LifeLaw | None, role: str) -> Form:
    """Say how a law treats the stress or the temperature. `settle_law` checks that it may."""
    return getattr(law, role, None) or getattr(POWER, role)


def settle_law(law: LifeLaw | None, roles: set[str], humidity: bool = False) -> LifeLaw:
    """Check that the law suits the stresses at hand, or choose the default for them."""
    if law is None:
        if roles == {"temperature"}:
            return ARRHENIUS
        return PECK if humidity and "temperature" in roles else POWER
    if missing := [role for role in law.needs if role not in roles]:
        what = law.stress_label if missing[0] == "stress" else missing[0]
        hint = " A temperature column needs a unit, such as (degC)." * (what == "temperature")
        raise InputError(f"--law {law.name} needs a {what}, and there is none.{hint}")
    if "stress" in roles and not law.stress:
        usable = ", ".join(one.name for one in registry.life_laws.values() if "stress" in one.needs)
        raise InputError(f"--law {law.name} has no stress term. Use one of: {usable}.")
    return law


def check_stress_unit(form: Form, unit: str | None) -> None:
    if form == "power" and (unit or "").lower() == "db":
        raise InputError("A power law needs the stress itself, such as Grms, and not decibels.")
    if form == "power" and unit and converts(unit, "K") and convert(0, unit, "K"):
        raise InputError(
            f"A power law cannot use {unit}. Give it as a temperature, or give its range in K."
        )


def number_and_unit(text: str, flag: str) -> tuple[float, str]:
    with located(flag):
        return split_quantity(text)


def time_and_unit(text: str, flag: str) -> tuple[float, str]:
    """Split a positive time from its unit, which may be hours, cycles, km or any other."""
    number, unit = number_and_unit(text, flag)
    if not unit:
        raise InputError(f'{flag}: {text} has no unit. Write it like "{text} h".')
    return positive(number, flag), unit


def time_in(text: str, unit: str, flag: str) -> float:
    time_and_unit(text, flag)
    return in_unit(text, unit, flag)


def in_unit(text: str, unit: str | None, flag: str) -> float:
    """Convert a quantity to `unit`. If either has no unit, the number is kept as it is."""
    number, given = number_and_unit(text, flag)
    if not given or not unit:
        return number
    with located(flag):
        return convert(number, given, unit)


def is_psd(unit: str | None) -> bool:
    return converts(unit, "g^2/Hz")


def exponent_basis(unit: str | None) -> str:
    """Say in a sentence whether b is on Grms or on PSD, where it is half as large."""
    if is_psd(unit):
        return "The stress is a PSD, so b is on the PSD basis: half the exponent on Grms."
    if unit and not converts(unit, "m/s^2"):
        return ""
    return "b is on the stress as given. For Grms it is the S-N slope; on PSD it would be b/2."


def with_unit(value: float, unit: str | None) -> str:
    """Format a value with its unit. A typed number keeps its digits; a computed one gets four."""
    shown = value if float(f"{value:.6g}") == value else float(f"{value:.4g}")
    return f"{shown:g} {unit or ''}".rstrip()


def heading(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name
