"""PSD, shock response and fatigue damage spectra."""

from dataclasses import replace
from typing import Annotated, Any, Unpack

from rig.config.exponent import describe_exponent, exponent_on_grms, exponent_values
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Figure, Series
from rig.result import Result, Table, Value
from rig.studies.signals.settings import DEFAULT_B, B
from rig.studies.study import File, positive_quantity, study
from rig.studies.vibration.display import averaged_lines, columns_table, fds_unit, spectrum_plot
from rig.studies.vibration.exposure import Exposure
from rig.studies.vibration.field_exposure import (
    MISSION_OUTPUTS,
    FieldOptions,
    PerOctave,
    Q,
    load_field,
    spectra_settings,
)
from rig.studies.vibration.mission import read_mission

_COLUMNS = {
    "frequency_hz": "Frequency (Hz)",
    "srs_g": "SRS (g)",
    "srs_positive_g": "Positive (g)",
    "srs_negative_g": "Negative (g)",
    "ers_g": "ERS (g)",
}


@study(
    outputs="""b{,_on_psd} q channels.{duration_s,grms,kurtosis,frequency_hz,ers_g,fds}
    channels.srs{,_positive,_negative}_g channels.psd_{frequency_hz,g2_per_hz} """
    + MISSION_OUTPUTS
)
def spectra(
    file: File,
    *,
    b: B = DEFAULT_B,
    q: Q = 10.0,
    per_octave: PerOctave = 24,
    resolution: Annotated[
        float | None,
        Setting("Largest PSD line spacing. Default: --fmin / 10.", "Hz", min=1e-4, max=1e4),
    ] = None,
    duration: Annotated[
        str | None,
        Setting("How long a profile runs. Default: the duration in its file.", "s", above=0),
    ] = None,
    **options: Unpack[FieldOptions],
) -> Result:
    """Compute the vibration spectra of a recording, a profile or a mission.

    Gives the PSD, Grms and kurtosis, and the spectra of shock response (SRS), extreme response
    (ERS) and fatigue damage (FDS). A recording's offset and straight drift are removed, and other
    faults are reported. For a sine dwell or sweep, write a mission with one event.

    Example:
        rig spectra recordings/track.csv --b 4 --fmin 5 --fmax 200
    """
    exponent = exponent_on_grms(b, "--b")
    duration_s = positive_quantity(duration, "s", "--duration") if duration else None
    mission = read_mission(str(file), duration_s)
    is_recording = bool(mission.events[0].files) and not mission.is_mission
    if duration and (is_recording or mission.is_mission):
        raise InputError(f"{file}: --duration applies only to a profile.")
    settings = spectra_settings(mission, options, exponent, q, per_octave)
    if is_recording:
        settings = replace(settings, resolution_hz=resolution or settings.fmin / 10)
    field = load_field(mission, settings, options)
    channels = [_values(name, exposure) for name, exposure in field.axes.items()]
    columns = _COLUMNS | {"fds": f"FDS ({fds_unit(exponent)})"}
    psd_columns = {"psd_frequency_hz": "Frequency (Hz)", "psd_g2_per_hz": "PSD (g²/Hz)"}
    return Result(
        f"Spectra of {mission.name}",
        {"channels": channels, "q": q} | exponent_values(exponent) | field.values,
        [Value("b", describe_exponent(exponent)), Value("Q", q), *field.headline],
        [
            _summary(channels),
            *field.tables,
            *(columns_table(f"Response spectra of {c['name']}", c, columns) for c in channels),
            *(columns_table(f"PSD of {c['name']}", c, psd_columns) for c in channels),
        ],
        _figures(channels, exponent),
        [
            "The SRS is the peak absolute acceleration, and the ERS is ω² times the peak relative "
            "displacement z. The FDS is Σ n·z^b over the rainflow amplitudes of z in metres, with "
            "the residue as half cycles (K = C = 1). A profile is taken as Gaussian."
        ],
        field.warnings,
        field.sources,
    )


def _values(name: str, exposure: Exposure) -> dict[str, Any]:
    return {
        "name": name,
        "duration_s": exposure.moments.duration_s,
        "grms": exposure.moments.rms,
        "kurtosis": exposure.moments.kurtosis,
        **{key: getattr(exposure.spectra, key) for key in (*_COLUMNS, "fds")},
        "psd_frequency_hz": exposure.psd_frequency_hz,
        "psd_g2_per_hz": exposure.psd_g2_per_hz,
    }


def _summary(channels: list[dict[str, Any]]) -> Table:
    columns = ["Channel", "Duration (s)", "Grms (g)", "Kurtosis", "Highest SRS (g)", "At (Hz)"]
    rows = [
        [c[key] for key in ("name", "duration_s", "grms", "kurtosis")]
        + [c[key][c["srs_g"].argmax()] for key in ("srs_g", "frequency_hz")]
        for c in channels
    ]
    return Table("Channels", columns, rows)


def _figures(channels: list[dict[str, Any]], b: float) -> list[Figure]:
    psd, srs, fds = [], [], []
    for colour, channel in enumerate(channels):
        name, hz = channel["name"], channel["frequency_hz"]
        lines = averaged_lines(channel["psd_frequency_hz"], channel["psd_g2_per_hz"])
        psd.append(Series(name, *lines, colour=colour))
        srs.append(Series(f"{name}, SRS", hz, channel["srs_g"], colour=colour))
        srs.append(Series(f"{name}, ERS", hz, channel["ers_g"], "dashed", colour=colour))
        fds.append(Series(name, hz, channel["fds"], colour=colour))
    plots = [
        spectrum_plot("Power spectral density", "PSD", "g²/Hz", psd),
        spectrum_plot("Shock and extreme response", "Acceleration", "g", srs),
        spectrum_plot("Fatigue damage spectrum", "FDS", fds_unit(b), fds),
    ]
    return [plot for plot in plots if plot.series]
