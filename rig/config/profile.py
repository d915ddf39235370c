"""A random-vibration profile: what `rig spec --out` writes and a shaker step runs."""

from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, StrictFloat, field_validator, model_validator

from analysis.vibration.psd import Psd
from rig.config.exponent import Exponent
from rig.config.fields import Seconds
from rig.config.model import Model, load, validate
from rig.result import Source
from rig.units import factor

PSD_UNIT = "g^2/Hz"


class Profile(Model):
    """A profile file. `breakpoints` are in the file's `unit`; `psd` has them in g²/Hz."""

    name: str = ""
    source: str = ""
    edition: str = ""
    simulated: bool = False  # made from simulated data
    unit: str
    breakpoints: list[tuple[StrictFloat, StrictFloat]]
    duration_s: Seconds | None = Field(None, alias="duration")
    b: Exponent | None = None  # on Grms

    @field_validator("unit")
    @classmethod
    def _is_a_density(cls, unit: str) -> str:
        factor(unit, PSD_UNIT)
        return unit

    @model_validator(mode="after")
    def _is_a_psd(self) -> Self:
        Psd.from_breakpoints(self.breakpoints)
        return self

    @property
    def psd(self) -> Psd:
        return Psd.from_breakpoints(self.breakpoints).scaled(factor(self.unit, PSD_UNIT))


def load_profile(path: str | Path) -> tuple[Profile, Source]:
    profile, source = load(path, Profile)
    source.simulated = profile.simulated
    return profile, source


def make_profile(
    psd: Psd, duration_s: float | None = None, b: float | None = None, **about: Any
) -> Profile:
    """Make a profile from a PSD. `about` takes name, source, edition and simulated."""
    duration = None if duration_s is None else f"{duration_s!r} s"
    keys = {"unit": PSD_UNIT, "breakpoints": psd.breakpoints, "duration": duration, "b": b}
    return validate(about | keys, Profile, "The profile")


def profile_toml(profile: Profile) -> str:
    """Write a profile as TOML text, with one breakpoint on each line."""
    keys = profile.model_dump(include={"name", "source", "edition", "simulated"})
    if profile.duration_s:
        keys["duration"] = _duration_text(profile.duration_s)
    if profile.b:
        keys["b"] = f"{profile.b:.12g} on Grms"
    head = tomli_w.dumps({key: v for key, v in keys.items() if v} | {"unit": profile.unit})
    rows = "".join(f"    [{hz:.12g}, {level:.12g}],\n" for hz, level in profile.breakpoints)
    return f"{head}breakpoints = [  # Hz, density\n{rows}]\n"


def _duration_text(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= size and round(seconds / size, 3) == round(seconds / size, 9):
            return f"{seconds / size:.12g} {unit}"
    return f"{seconds:.12g} s"
