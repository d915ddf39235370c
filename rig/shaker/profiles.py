"""Finds the profile that a step names: a file, or the result of an earlier step."""

from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from analysis.vibration.psd import Psd
from rig.config.exponent import exponent_on_grms
from rig.config.model import Model
from rig.config.profile import Profile, load_profile, make_profile
from rig.config.setting import Setting
from rig.engine.context import Context, StepId
from rig.engine.step import CheckContext, StoredRun
from rig.errors import InputError, nearest
from rig.result import Result
from rig.units import has_unit, quantity


@dataclass(frozen=True)
class DamageTarget:
    """The damage to be done: that of a profile over its own duration."""

    psd: Psd
    duration_s: float
    b: float
    q: float = 10.0


class _ProfileName(Model):
    file: Annotated[str | None, Setting("A profile file.", path="read")] = None
    step: Annotated[str | None, Setting("An earlier step that runs spec."), Field(alias="from")] = (
        None
    )
    channel: Annotated[str | None, Setting("The channel, if the spec has several.")] = None


def _file_or_step(given: Any) -> Any:
    if isinstance(given, str):
        return {"file": given}
    if not isinstance(given, dict) or ("file" in given) == ("from" in given):
        raise ValueError('give a file\'s name, or { from = "the name of an analyse step" }.')
    return given


ProfileName = Annotated[_ProfileName, BeforeValidator(_file_or_step)]


def check_profile(
    name: ProfileName, setup: CheckContext, b: float | None = None, *, as_mission: bool = False
) -> Profile | None:
    """Return the profile, or None if an earlier step will make it."""
    if name.file:
        profile = load_profile(setup.files.path(name.file))[0]
        if as_mission:
            mission_of(profile, b)
        return profile
    specs = [key for key, step in setup.earlier.items() if getattr(step, "study", "") == "spec"]
    if name.step not in specs:
        hint = nearest(str(name.step), specs)
        raise InputError(f"from: no earlier step named '{name.step}' runs the study spec. {hint}")
    return None


def stated_hz(name: ProfileName, setup: CheckContext, key: str) -> float | None:
    """Return a frequency from the settings of the spec step, if it is written out there."""
    given = getattr(setup.earlier[str(name.step)], "settings", {}).get(key)
    if given is None or isinstance(given, dict):
        return None
    return quantity(given, "Hz") if has_unit(given) else float(given)


def find_profile(name: ProfileName, context: Context | StoredRun) -> Profile:
    if name.file:
        return load_profile(context.files.path(name.file))[0]
    spec = earlier_result(context, str(name.step))
    channels = {channel["name"]: channel for channel in spec["channels"]}
    chosen = name.channel or (next(iter(channels)) if len(channels) == 1 else "")
    if chosen not in channels:
        raise InputError(
            f"say which 'channel' of '{name.step}' to run. {nearest(chosen, channels)}"
        )
    psd = Psd.from_breakpoints(channels[chosen]["breakpoints"])
    duration_s = quantity(spec.settings["duration"], "s")
    return make_profile(psd, duration_s, exponent_on_grms(spec.settings["b"]), name=name.step)


def earlier_result(context: Context | StoredRun, step: str) -> Result:
    """Return an earlier step's result: inside a repeat, that of the specimen fitted now."""
    if StepId(step) in context.results:
        return context.results[StepId(step)]
    for specimen in context.specimens:
        if StepId(step, specimen) in context.results:
            return context.results[StepId(step, specimen)]
    raise InputError(f"the step '{step}' has given no result for what is fitted now.")


def mission_of(profile: Profile, b: float | None, q: float = 10.0) -> DamageTarget:
    if profile.duration_s is None:
        raise InputError("damage: the mission's profile has no 'duration'.")
    if (exponent := b or profile.b) is None:
        raise InputError("damage: the mission's profile has no 'b', so give one here.")
    return DamageTarget(profile.psd, profile.duration_s, exponent, q)
