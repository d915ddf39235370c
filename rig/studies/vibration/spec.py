"""Designs the shaker test that does a mission's damage in less time, and presents it."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from analysis.vibration.psd import Psd
from analysis.vibration.synthesis import TOLERANCE_DB
from analysis.vibration.tailoring import assess, tailor
from rig.config.exponent import describe_exponent, exponent_on_grms, exponent_values
from rig.config.profile import make_profile
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Figure, Series
from rig.result import Result, Table, Value
from rig.studies.signals.settings import B
from rig.studies.study import File, positive_quantity, study
from rig.studies.vibration.display import (
    breakpoint_series,
    breakpoints_table,
    fds_unit,
    spectrum_plot,
    time_text,
)
from rig.studies.vibration.exposure import HIGHEST_DEFAULT_HZ, Exposure
from rig.studies.vibration.field_exposure import (
    MISSION_OUTPUTS,
    FieldOptions,
    PerOctave,
    Q,
    load_field,
    spectra_settings,
)
from rig.studies.vibration.mission import read_mission
from rig.studies.vibration.profile_files import Out, check_out, write_profiles
from rig.version import __version__

Values = dict[str, Any]


@study(
    outputs="""b{,_on_psd} q duration_s channels.{,field_}{psd_g2_per_hz,grms}
    channels.breakpoints{,_grms} channels.{target,test}_fds channels.over_test_{median,max}_db
    channels.{frequency_hz,fds_error_max_db,velocity_rms_m_per_s,displacement_rms_mm,field_srs_g,
        test_ers_g,ers_over_srs_max,too_compressed_hz,shortest_duration_s,field_duration_s} """
    + MISSION_OUTPUTS
)
def spec(
    file: File,
    *,
    duration: Annotated[str, Setting('Length of the test, such as "8 h".', "s", above=0)],
    b: B,
    repeats: Annotated[
        float,
        Setting("How many times the recording or mission occurs in one life.", min=1e-6, max=1e12),
    ] = 1.0,
    safety_factor: Annotated[float, Setting("Factor on the damage.", min=1, max=1e6)] = 1.0,
    q: Q = 10.0,
    per_octave: PerOctave = 24,
    method: Annotated[
        Literal["refined", "closed-form"],
        Setting("How the PSD is found. refined matches the damage more closely."),
    ] = "refined",
    max_breakpoints: Annotated[
        int, Setting("Most breakpoints in the profile.", min=2, max=50)
    ] = 20,
    out: Out = None,
    **options: Unpack[FieldOptions],
) -> Result:
    """Design a random-vibration test that does the damage of a recording, profile or mission.

    Each axis gets a PSD with the same fatigue damage spectrum (FDS) as the field, and breakpoints
    that do at least that damage. It warns if the test's extreme response (ERS) is above the field's
    shock response (SRS), which means that the test is too short and too hard.

    Example:
        rig spec recordings/track.csv --repeats 20000 --duration "8 h" --b 4 --out spec.toml
    """
    exponent = exponent_on_grms(b, "--b")
    duration_s = positive_quantity(duration, "s", "--duration")
    check_out(out)
    mission = read_mission(str(file))
    settings = spectra_settings(mission, options, exponent, q, per_octave)
    field = load_field(mission, settings, options, repeats)
    moving = {name: exposure for name, exposure in field.axes.items() if exposure.moments.rms}
    if not moving:
        raise InputError(f"{file}: every channel is constant, so there is no damage to match.")
    test = {"duration_s": duration_s, "b": exponent, "q": q}
    form = {
        "refine": method == "refined",
        "most_breakpoints": max_breakpoints,
        "top_hz": settings.fmax or HIGHEST_DEFAULT_HZ,
    }
    channels: list[dict[str, Any]] = [
        {"name": name} | _tailor(exposure, safety_factor, form, test)
        for name, exposure in moving.items()
    ]
    result = Result(
        f"Test spec for {mission.name}",
        {"channels": channels} | test | exponent_values(exponent) | field.values,
        [
            *_headline(channels),
            Value("Test", time_text(duration_s)),
            Value("Field", time_text(max(c["field_duration_s"] for c in channels))),
            Value("b", describe_exponent(exponent)),
            Value("Q", q),
            Value("Safety factor on damage", safety_factor),
            *field.headline,
        ],
        [_summary(channels), *field.tables, *_breakpoint_tables(channels)],
        [figure for channel in channels for figure in _figures(channel, exponent)],
        _method(method),
        field.warnings + [w for c in channels for w in _warnings(c, duration_s)],
        field.sources,
    )
    if per_octave < (needed := math.ceil(q * math.log(2))):  # an oscillator to a bandwidth
        result.warnings.append(
            f"At a Q of {q:g}, a tone can fall between the {per_octave} frequencies of an octave "
            f"and be under-tested. Give --per-octave {needed} or more."
        )
    if out:
        _write(result, mission.name, out)
    return result


def _tailor(
    exposure: Exposure, safety_factor: float, form: dict[str, Any], test: dict[str, Any]
) -> dict[str, Any]:
    hz, srs = exposure.spectra.frequency_hz, exposure.spectra.srs_g
    target = exposure.spectra.fds * safety_factor
    made = tailor(hz, target, **form, **test)
    check = assess(made.breakpoints.breakpoints, hz, target, srs, **test)
    return {
        "frequency_hz": hz,
        "psd_g2_per_hz": made.psd.g2_per_hz,
        "grms": made.psd.grms,
        "fds_error_max_db": float(np.abs(made.error_db[made.interior]).max()),
        "breakpoints": made.breakpoints.breakpoints,
        "breakpoints_grms": check.grms,
        "velocity_rms_m_per_s": made.breakpoints.velocity_rms_m_per_s,
        "displacement_rms_mm": made.breakpoints.displacement_rms_m * 1e3,
        "target_fds": target,
        "test_fds": check.fds,
        "over_test_median_db": float(np.median(check.over_test_db)),
        "over_test_max_db": float(check.over_test_db.max()),
        "field_srs_g": srs,
        "test_ers_g": check.ers_g,
        "ers_over_srs_max": float(check.ers_over_srs.max()),
        "too_compressed_hz": check.too_compressed_hz,
        "shortest_duration_s": check.shortest_duration_s,
        "field_duration_s": exposure.moments.duration_s,
        "field_grms": exposure.moments.rms,
        "field_psd_g2_per_hz": exposure.psd_g2_per_hz,
    }


def _write(result: Result, name: str, out: str) -> None:
    origin = result.inputs[0]
    profiles = {
        channel["name"]: make_profile(
            Psd.from_breakpoints(channel["breakpoints"]),
            result["duration_s"],
            result["b"],
            name=f"{name}, {channel['name']}",
            source=f"rig spec {__version__} on {origin.path}, SHA-256 {origin.sha256}",
            simulated=result.simulated,
        )
        for channel in result["channels"]
    }
    result.values["paths"] = written = write_profiles(profiles, out, result.inputs)
    result.headline.append(Value("Written", ", ".join(written)))


def _headline(channels: list[Values]) -> Iterator[Value]:
    for channel in channels[:6]:
        yield Value(f"Test level, {channel['name']}", channel["breakpoints_grms"], "g rms")
    yield Value("Test ERS over field SRS, at most", max(c["ers_over_srs_max"] for c in channels))


def _summary(channels: list[Values]) -> Table:
    columns = {
        "name": "Axis",
        "field_grms": "Field (Grms)",
        "grms": "Spec (Grms)",
        "breakpoints_grms": "Breakpoints (Grms)",
        "fds_error_max_db": "FDS error (dB)",
        "over_test_median_db": "Median over-test (dB)",
        "ers_over_srs_max": "ERS / SRS",
    }
    rows = [[channel[key] for key in columns] for channel in channels]
    return Table("Axes", list(columns.values()), rows)


def _breakpoint_tables(channels: list[Values]) -> list[Table]:
    return [
        breakpoints_table(f"Breakpoints of {c['name']}", Psd.from_breakpoints(c["breakpoints"]))
        for c in channels
    ]


def _figures(channel: Values, b: float) -> list[Figure]:
    name, hz = channel["name"], channel["frequency_hz"]
    psd = [
        Series("Field, mean", hz, channel["field_psd_g2_per_hz"], colour=0),
        Series("Spec", hz, channel["psd_g2_per_hz"], "dashed", colour=2),
        *breakpoint_series("Breakpoints", Psd.from_breakpoints(channel["breakpoints"]), 1),
    ]
    fds = [Series("Target", hz, channel["target_fds"]), Series("Test", hz, channel["test_fds"])]
    peaks = [
        Series("Field SRS", hz, channel["field_srs_g"]),
        Series("Test ERS", hz, channel["test_ers_g"]),
    ]
    return [
        spectrum_plot(f"Test PSD, {name}", "PSD", "g²/Hz", psd),
        spectrum_plot(f"Fatigue damage spectrum, {name}", "FDS", fds_unit(b), fds),
        spectrum_plot(f"Extreme response, {name}", "Acceleration", "g", peaks),
    ]


def _method(name: str) -> list[str]:
    inversion = "The PSD is the closed form of Chang et al. (2009), eq. 2.14"
    refined = ", refined until its own FDS matches the target away from the band's edges"
    return [
        "The FDS is Σ n·z^b over the rainflow amplitudes of relative displacement z in metres. "
        "Over events, damage is summed and the SRS is enveloped. The test is taken as Gaussian.",
        f"{inversion}{refined if name == 'refined' else ''}. The breakpoints lie on or above it "
        "and reach the target at every frequency. The test's FDS and ERS are theirs, and all dB "
        "are in PSD terms.",
    ]


def _warnings(channel: Values, duration_s: float) -> Iterator[str]:
    axis = f"Axis '{channel['name']}'"
    if (error := channel["fds_error_max_db"]) > TOLERANCE_DB:
        yield (
            f"{axis}: the spec's FDS is up to {error:.2f} dB from the target, more than "
            f"{TOLERANCE_DB} dB. The breakpoints still reach the target everywhere."
        )
    if (over := channel["over_test_median_db"]) >= 1:
        yield (
            f"{axis}: the breakpoints over-test by {over:.2f} dB at the median. Raise "
            "--max-breakpoints, or set --fmin and --fmax to where the field has vibration."
        )
    if bands := channel["too_compressed_hz"]:
        where = ", ".join(f"{a:.4g}" if a == b else f"{a:.4g}-{b:.4g}" for a, b in bands)
        shortest = channel["shortest_duration_s"]
        remedy = f"The shortest duration that passes is {time_text(shortest)}."
        if shortest > channel["field_duration_s"]:
            remedy += (
                " That is longer than the field, whose SRS holds only the peaks that were recorded."
            )
        yield (
            f"{axis}: the test is too compressed. Its ERS is up to "
            f"{channel['ers_over_srs_max']:.2f} times the field's SRS, and exceeds it at {where} "
            f"Hz. {remedy if math.isfinite(shortest) else 'No duration passes.'}"
        )
    if duration_s > 1.01 * channel["field_duration_s"]:
        yield (
            f"{axis}: the test is longer than the {time_text(channel['field_duration_s'])} in the "
            "field. Did you forget --repeats?"
        )
