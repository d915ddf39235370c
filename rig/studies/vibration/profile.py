"""Reads a PSD profile, describes it and rescales it."""

from pathlib import Path
from typing import Annotated, Unpack

import numpy as np

from analysis.vibration.compression import duration_at, grms_for
from analysis.vibration.psd import Psd
from rig.config.exponent import describe_exponent, exponent_on_grms, exponent_values
from rig.config.profile import PSD_UNIT, Profile, load_profile, make_profile
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.datatable import Column, DataTable, find_column
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.recording import Samples
from rig.result import Result, Source, Value
from rig.studies.signals.settings import B_HELP, B
from rig.studies.study import File, positive_quantity, study
from rig.studies.vibration import display
from rig.studies.vibration.profile_files import Out, check_out, write_profiles
from rig.units import converts


@study(
    outputs="""b{,_on_psd} duration_s grms{,_ratio} velocity_rms_m_per_s displacement_rms_mm
    stroke_mm breakpoints"""
)
def profile(
    file: File,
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
        original, source = load_profile(str(file))
    else:
        original, source = _read_profile_table(str(file), unit, reading)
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


def _read_profile_table(
    path: str, unit: str | None, reading: TableOptions
) -> tuple[Profile, Source]:
    """Read a table of frequencies and densities, as a controller exports one."""
    table = read_table(path, **reading)
    for column in table.columns:  # a heading may be nothing but a unit
        if not column.unit and any(converts(column.name, one) for one in ("Hz", PSD_UNIT)):
            column.unit = column.name
    frequency, density = _columns(table)
    if not (density.unit or unit):
        table.source.warnings.append(
            f"the PSD has no unit, and is taken as {PSD_UNIT}. If not, give --unit."
        )
    hz = frequency.numbers("Hz", given=frequency.unit or "Hz")
    level = density.numbers(PSD_UNIT, given=unit or density.unit or PSD_UNIT, flag="--unit")
    rows = _band(table, hz, level)
    profile = make_profile(Psd(hz[rows], level[rows]), simulated=table.source.simulated)
    return profile, table.source


def _columns(table: DataTable) -> tuple[Column, Column]:
    """Find the frequency and PSD columns by unit or name, or else by their order."""
    hint = "a table that holds only these two columns"
    frequency = find_column(
        table, "frequency", unit="Hz", names=("frequency", "freq", "hz"), flag=hint
    )
    names = ("psd", "asd", "density", "level", "amplitude")
    density = find_column(table, "PSD", unit=PSD_UNIT, names=names, flag=hint, exclude=[frequency])
    rest = [c for c in table.columns if c.is_numeric and c not in (frequency, density)]
    if len(rest) == (frequency is None) + (density is None):
        frequency, density = frequency or rest.pop(0), density or rest.pop(0)
    if frequency is None or density is None:
        raise InputError(
            f"{table.source.path}: no frequency and PSD columns were found. Name them "
            f"'frequency (Hz)' and 'psd ({PSD_UNIT})'."
        )
    return frequency, density


def _band(table: DataTable, hz: Samples, level: Samples) -> slice:
    """Find the rows to use, without zeros at the ends, which log axes cannot hold."""
    used = np.flatnonzero((hz != 0) & (level != 0))
    if len(used) < 2:
        raise InputError(f"{table.source.path}: a profile needs at least two rows above zero.")
    first, last = int(used[0]), int(used[-1])
    for row in range(first, last + 1):
        if not 0 < level[row] < np.inf:
            raise InputError(f"{table.where(row)}: the PSD must be a number above zero.")
        if not (hz[row - 1] if row > first else 0) < hz[row] < np.inf:
            raise InputError(f"{table.where(row)}: the frequencies must be above zero and rise.")
    if left_out := len(hz) - (last + 1 - first):
        table.source.notes.append(f"{left_out} row(s) of zero at the ends left out")
    return slice(first, last + 1)
