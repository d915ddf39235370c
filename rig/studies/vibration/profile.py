"""Grms, velocity and stroke of a PSD profile; rescale it."""

import os
from pathlib import Path
from typing import Annotated, Unpack

from analysis.vibration.compression import duration_at, grms_for
from rig.config.exponent import describe_exponent, exponent_on_grms, exponent_values
from rig.config.profile import Profile, load_profile, make_profile
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import TableOptions
from rig.result import Result, Value
from rig.studies.checks import positive_quantity
from rig.studies.signals.settings import B_HELP, B
from rig.studies.study import study
from rig.studies.vibration import display
from rig.studies.vibration.profile_files import Out, check_out, write_profiles
from rig.studies.vibration.profile_table import read_profile_table


@study(
    outputs="""b{,_on_psd} duration_s grms{,_ratio} velocity_rms_m_per_s displacement_rms_mm
    stroke_mm breakpoints"""
)
def profile(
    file: str | os.PathLike[str],
    *,
    grms: Annotated[
        str | None, Setting('Rescale to this RMS, such as "3.5 g".', "g", label="Grms", above=0)
    ] = None,
    duration: Annotated[
        str | None,
        Setting('Rescale to do the same damage in this time, such as "2 h".', "s", above=0),
    ] = None,
    from_duration: Annotated[
        str | None,
        Setting("Duration before rescaling. Default: the one in the file.", "s", above=0),
    ] = None,
    b: Annotated[B | None, Setting(f"{B_HELP} Default: the one in the file.")] = None,
    unit: Annotated[str | None, Setting("Unit of the PSD, if the table has none.")] = None,
    out: Out = None,
    **reading: Unpack[TableOptions],
) -> Result:
    """Give the Grms, velocity and stroke of a PSD profile, or rescale it.

    FILE is a profile, or a table of Hz and g²/Hz. Give --grms to get the duration that does the
    same damage, or --duration to get the level.

    Example:
        rig profile profiles/headlamp.toml --duration "2 h" --out headlamp-2h.toml
    """
    check_out(out)
    if grms and duration:
        raise InputError("Give --grms or --duration, not both: one follows from the other.")
    if Path(file).suffix.lower() == ".toml":
        if unit:
            raise InputError(f"{file}: a profile states its own unit. Leave --unit out.")
        original, source = load_profile(os.fspath(file))
    else:
        original, source = read_profile_table(os.fspath(file), unit, reading)
    given: dict[str, object] = {"name": original.name or Path(file).name}
    if b:
        given["b"] = exponent_on_grms(b, "--b")
    if from_duration:
        given["duration_s"] = positive_quantity(from_duration, "s", "--from-duration")
    original = original.model_copy(update=given)
    shown = _rescaled(original, grms, duration, file) if grms or duration else original
    result = _describe(shown, original)
    result.inputs = [source]
    if out:
        result.values["paths"] = written = write_profiles({"": shown}, out, [source])
        result.headline.append(Value("Written", ", ".join(written)))
    return result


def _rescaled(original: Profile, level: str | None, duration: str | None, file: object) -> Profile:
    psd, before_s, b = original.psd, original.duration_s, original.b
    seconds: float | None
    if duration:
        if not (before_s and b):
            needed = "--b" if before_s else "--from-duration" if b else "--b and --from-duration"
            raise InputError(f"{file}: a change of duration needs {needed}, as the file has none.")
        seconds = positive_quantity(duration, "s", "--duration")
        grms = grms_for(seconds, psd.grms, before_s, b)
    else:
        grms = positive_quantity(str(level), "g", "--grms")
        seconds = duration_at(grms, psd.grms, before_s, b) if before_s and b else None
    about = original.model_dump(include={"source", "edition", "simulated"})
    name = f"{original.name}, rescaled to {grms:.4g} Grms"
    return make_profile(psd.with_grms(grms), seconds, b, name=name, **about)


def _describe(shown: Profile, original: Profile) -> Result:
    psd, seconds = shown.psd, shown.duration_s
    displacement_mm, ratio = psd.displacement_rms_m * 1e3, psd.grms / original.psd.grms
    values = shown.model_dump(include={"name", "source", "edition", "duration_s"}) | {
        "grms": psd.grms,
        "velocity_rms_m_per_s": psd.velocity_rms_m_per_s,
        "displacement_rms_mm": displacement_mm,
        "stroke_mm": 6 * displacement_mm,
        "breakpoints": psd.breakpoints,
        "grms_ratio": ratio,
    }
    headline = [
        Value("Acceleration", psd.grms, "g rms"),
        Value("Velocity", psd.velocity_rms_m_per_s, "m/s rms"),
        Value("Displacement", displacement_mm, "mm rms"),
        Value("Stroke at ±3σ", 6 * displacement_mm, "mm peak to peak"),
        Value("Duration", seconds and display.time_text(seconds)),
        Value("b", shown.b and describe_exponent(shown.b)),
        Value("Source", shown.source),
        Value("Edition", shown.edition),
    ]
    series = display.breakpoint_series("", psd, 0)
    method = ["Breakpoints are joined by straight lines on log-log axes and integrated exactly."]
    warnings = []
    if shown is not original:
        series = display.breakpoint_series("Rescaled", psd, 0)
        series += display.breakpoint_series("Original", original.psd, 1)
        method.append("Equal damage means T₁/T₂ = (Grms₂/Grms₁)^b = (PSD₂/PSD₁)^(b/2).")
        if not seconds:
            warnings.append("The duration at this level is unknown: give --from-duration and --b.")
    if ratio > 2:
        warnings.append(
            f"The level is raised {ratio:.3g} times. Above 2 times, a test may cause failures "
            "that the field does not."
        )
    return Result(
        shown.name,
        values | exponent_values(shown.b),
        [value for value in headline if value.value],
        [display.breakpoints_table("Breakpoints", psd)],
        [display.spectrum_plot("Profile", "PSD", "g²/Hz", series)],
        method,
        warnings,
    )
