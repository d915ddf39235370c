"""Tables, plots and warnings of a test spec."""

import math
from collections.abc import Iterator
from typing import Any

from analysis.vibration.psd import Psd
from analysis.vibration.synthesis import TOLERANCE_DB
from rig.figures import Figure, Series
from rig.result import Table, Value
from rig.studies.vibration.display import (
    breakpoint_series,
    breakpoints_table,
    fds_unit,
    spectrum_plot,
    time_text,
)

Values = dict[str, Any]


def headline(channels: list[Values]) -> Iterator[Value]:
    for channel in channels[:6]:
        yield Value(f"Test level, {channel['name']}", channel["breakpoints_grms"], "g rms")
    yield Value("Test ERS over field SRS, at most", max(c["ers_over_srs_max"] for c in channels))


def summary(channels: list[Values]) -> Table:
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


def breakpoint_tables(channels: list[Values]) -> list[Table]:
    return [
        breakpoints_table(f"Breakpoints of {c['name']}", Psd.from_breakpoints(c["breakpoints"]))
        for c in channels
    ]


def figures(channel: Values, b: float) -> list[Figure]:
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


def method(name: str) -> list[str]:
    inversion = "The PSD is the closed form of Chang et al. (2009), eq. 2.14"
    refined = ", refined until its own FDS matches the target away from the band's edges"
    return [
        "The FDS is Σ n·z^b over the rainflow amplitudes of relative displacement z in metres. "
        "Over events, damage is summed and the SRS is enveloped. The test is taken as Gaussian.",
        f"{inversion}{refined if name == 'refined' else ''}. The breakpoints lie on or above it "
        "and reach the target at every frequency. The test's FDS and ERS are theirs, and all dB "
        "are in PSD terms.",
    ]


def warnings(channel: Values, duration_s: float) -> Iterator[str]:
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
