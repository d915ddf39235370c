"""The factor by which one recording's cycles match another's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Unpack

import numpy as np

from analysis.fatigue.counting import RangeSpectrum, count_cycles, find_reversals, overlay_factor
from analysis.vibration.screening import ScreenedSignal
from rig.config.exponent import exponent_on_grms
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.formats.options import RecordingOptions
from rig.formats.recordings import need_unit, open_recording
from rig.recording import Channel, Recording
from rig.result import Result, Table, Value
from rig.studies.signals.screening import channels_in, duration_s, screen_for_counting, warn
from rig.studies.signals.settings import DEFAULT_B, RESIDUE_RULES, B, Despike, ResidueRule
from rig.studies.study import File, positive_quantity, study

_COLUMNS = {
    "name": "Channel",
    "factor": "Factor by damage",
    "overlay_factor": "By overlay",
    "time_factor": "Field hours per track hour",
    "distance_factor": "Field km per track km",
    "range_max_ratio": "Largest range, track / field",
}


@study(
    outputs="""b channels.{,overlay_,time_,distance_}factor channels.{range_max_ratio,ranges}
    channels.{track,field}_cycles_exceeding"""
)
def compare(
    track: File,
    field: File,
    *,
    b: B = DEFAULT_B,
    track_distance: Annotated[
        str | None, Setting("Distance in the first file.", "m", above=0)
    ] = None,
    field_distance: Annotated[
        str | None, Setting("Distance in the second file.", "m", above=0)
    ] = None,
    residue: ResidueRule = "repeat",
    despike: Despike = False,
    **reading: Unpack[RecordingOptions],
) -> Result:
    """Find how many times a track recording must repeat to do a field recording's damage.

    Give the track's file first, then the field's. With both distances, it also gives how many
    kilometres in the field equal one kilometre on the track.

    Example:
        rig compare recordings/track.csv recordings/highway.csv --b 4 --plot match.png
    """
    exponent, lengths = exponent_on_grms(b, "--b"), None
    if bool(track_distance) != bool(field_distance):
        raise InputError("Give both --track-distance and --field-distance, or neither.")
    if track_distance and field_distance:
        lengths = positive_quantity(field_distance, "m", "--field-distance")
        lengths /= positive_quantity(track_distance, "m", "--track-distance")
    channels = []
    with open_recording(track, **reading) as short, open_recording(field, **reading) as long:
        for ours, theirs in _pairs(short, long):
            both_unitless = not (ours.unit or theirs.unit)
            if not (both_unitless or ours.unit):
                need_unit(ours, short.source, str(theirs.unit))
            scale = 1.0 if both_unitless else need_unit(theirs, long.source, str(ours.unit))
            signals = [
                (screen_for_counting(ours, short.source, despike), 1.0),
                (screen_for_counting(theirs, long.source, despike), scale),
            ]
            if not (values := _match(signals, exponent, residue)):
                warn(short.source, ours, "left out, because one file has no cycle in it.")
                continue
            track_s, field_s = duration_s(ours), duration_s(theirs)
            values["time_factor"] = track_s and field_s and field_s / track_s / values["factor"]
            values["distance_factor"] = lengths and lengths / values["factor"]
            channels.append({"name": ours.name, "unit": ours.unit} | values)
    if not channels:
        raise InputError(f"{track} and {field}: no channel has cycles in both. Check --channel.")
    shown = {key: label for key, label in _COLUMNS.items() if any(c[key] for c in channels)}
    return Result(
        f"{Path(track).name} against {Path(field).name}",
        {"channels": channels, "b": exponent, "residue": residue},
        [
            *(Value(f"Factor by damage, {c['name']}", c["factor"]) for c in channels[:6]),
            Value("S-N slope b, on amplitude", exponent),
        ],
        [Table("Channels", list(shown.values()), [[c[key] for key in shown] for c in channels])],
        [_plot(channel) for channel in channels],
        [
            "The factor is the number of track recordings that have the field's pseudo-damage, "
            "Σ n·amplitude^b. The overlay factor lays one cumulative spectrum best over the other, "
            f"and needs no b. {RESIDUE_RULES[residue]}"
        ],
        [warning for channel in channels for warning in _warnings(channel)],
        [short.source, long.source],
    )


def _pairs(track: Recording, field: Recording) -> list[tuple[Channel, Channel]]:
    """Pair the two files' channels by name, unless each file has only one."""
    ours, theirs = channels_in(track, [], None), channels_in(field, [], None)
    if len(ours) == len(theirs) == 1:
        return [(ours[0], theirs[0])]
    names = {channel.name for channel in ours} & {channel.name for channel in theirs}
    if not names:
        raise InputError(f"{track.source.path} and {field.source.path} have no channel in common.")
    for recording in (track, field):
        if alone := [channel.name for channel in recording.channels if channel.name not in names]:
            recording.source.warnings.append(
                f"left out, because not in both files: {', '.join(alone)}."
            )
    return [(channel, field[channel.name]) for channel in ours if channel.name in names]


def _match(signals: list[tuple[ScreenedSignal, float]], b: float, residue: Any) -> dict[str, Any]:
    top = max((signal.high - signal.low) * scale for signal, scale in signals)
    ranges = np.linspace(0, top or 1.0, 257)
    track, field = (
        RangeSpectrum.of(
            count_cycles((p * scale for p in find_reversals(signal.blocks())), residue=residue),
            ranges,
            b,
        )
        for signal, scale in signals
    )
    if not (track.relative_damage and field.relative_damage):
        return {}
    return {
        "factor": field.relative_damage / track.relative_damage,
        "overlay_factor": overlay_factor(track, field),
        "range_max_ratio": track.range_max / field.range_max,
        "ranges": ranges,
        "track_cycles_exceeding": track.exceeding,
        "field_cycles_exceeding": field.exceeding,
    }


def _plot(channel: dict[str, Any]) -> Plot:
    ranges, factor = channel["ranges"], channel["factor"]
    track, field = channel["track_cycles_exceeding"], channel["field_cycles_exceeding"]
    return Plot(
        f"Range spectra, {channel['name']}",
        Axis("Cycles of at least this range", log=True),
        Axis("Range", channel["unit"] or ""),
        [
            Series("Field", field[field > 0], ranges[field > 0], colour=0),
            Series("Track", track[track > 0], ranges[track > 0], "dashed", colour=1),
            Series(f"Track × {factor:.3g}", factor * track[track > 0], ranges[track > 0], colour=1),
        ],
    )


def _warnings(channel: dict[str, Any]) -> Iterator[str]:
    where, overlay = f"Channel '{channel['name']}'", channel["overlay_factor"]
    if not (overlay and 0.5 <= overlay / channel["factor"] <= 2):
        yield f"{where}: the two spectra differ in shape, so the factor holds only for this b."
    if (ratio := channel["range_max_ratio"]) > 1.2:
        yield (
            f"{where}: the track's largest range is {ratio:.3g} times the field's, so it may cause "
            "failures that the field does not."
        )
