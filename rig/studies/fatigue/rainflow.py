"""Counts the load cycles in a recording, and shows them as tables and plots."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from analysis.fatigue.counting import CycleTally, LevelTally, count_cycles, find_reversals
from analysis.fatigue.rainflow import Cycles
from rig.config.exponent import exponent_on_grms
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Figure, Heatmap, Plot, Series
from rig.formats.options import RecordingOptions
from rig.formats.recordings import open_recording
from rig.result import Result, Table, Value
from rig.studies.signals.screening import channels_in, duration_s, screen_for_counting
from rig.studies.signals.settings import DEFAULT_B, RESIDUE_RULES, B, Despike, Gate, ResidueRule
from rig.studies.study import File, study

MOST_LISTED = 1_000_000


@study(
    outputs="""b channels.{duration_s,mean,cycle_count,range_max,pseudo_damage}
    channels.{range,level}_edges channels.{range_mean,from_to}_matrix
    channels.{crossing,peak}_counts channels.cycles.{range,mean,count}"""
)
def rainflow(
    file: File,
    *,
    residue: ResidueRule = "half",
    b: B = DEFAULT_B,
    gate: Gate = 0.0,
    method: Annotated[
        Literal["rainflow", "range-pair", "simple-range"], Setting("Counting method.")
    ] = "rainflow",
    bins: Annotated[int, Setting("Number of classes in matrices and plots.", min=2, max=256)] = 32,
    cycles: Annotated[bool, Setting("List every cycle.")] = False,
    despike: Despike = False,
    **reading: Unpack[RecordingOptions],
) -> Result:
    """Count the load cycles in a recording, by ASTM E1049.

    Each cycle is counted exactly, not rounded to a class. Also gives the range-mean and from-to
    matrices, level crossings and peaks. Values stay in the channel's own unit.

    Example:
        rig rainflow recordings/bracket-strain.csv --b 5 --plot rainflow.png
    """
    exponent = exponent_on_grms(b, "--b")
    if method != "rainflow" and residue != "half":
        raise InputError(f"--residue is only for --method rainflow, not for {method}.")
    channels = []
    with open_recording(file, **reading) as recording:
        for channel in channels_in(recording, [], reading.get("channel")):
            signal = screen_for_counting(channel, recording.source, despike)
            tally = CycleTally(signal.low, signal.high, bins)
            levels = LevelTally(tally.level_edges, signal.mean)
            reversals = levels.watch(find_reversals(signal.blocks(), gate))
            counted = _tally(count_cycles(reversals, method, residue), tally, exponent, cycles)
            about = {"name": channel.name, "unit": channel.unit, "duration_s": duration_s(channel)}
            by_level = {"crossing_counts": levels.crossings, "peak_counts": levels.peaks}
            channels.append(about | {"mean": signal.mean} | counted | by_level)
    return Result(
        f"Cycles in {Path(file).name}",
        {"channels": channels, "b": exponent, "residue": residue},
        _headline(channels, exponent),
        _tables(channels, exponent),
        [figure for c in channels if c["cycle_count"] for figure in _figures(c)],
        _method(method, residue),
        inputs=[recording.source],
    )


def _tally(counted: Iterable[Cycles], tally: CycleTally, b: float, listing: bool) -> dict[str, Any]:
    damage = 0.0
    listed: list[dict[str, float]] = []
    for some in counted:
        tally.add(some)
        with np.errstate(over="ignore"):
            damage += some.pseudo_damage(b)
        if listing:
            if len(listed) + len(some.start) > MOST_LISTED:
                raise InputError(
                    f"--cycles: more than {MOST_LISTED:,} cycles, which is the limit. "
                    "Give a --gate, or choose a part with --start and --end."
                )
            pairs = zip(some.range.tolist(), some.mean.tolist(), strict=True)
            listed += [{"range": size, "mean": mean, "count": some.count} for size, mean in pairs]
    return {
        "cycle_count": tally.total,
        "range_max": tally.range_max,
        "pseudo_damage": damage,
        "range_edges": tally.range_edges,
        "level_edges": tally.level_edges,
        "range_mean_matrix": tally.range_mean,
        "from_to_matrix": tally.from_to,
    } | ({"cycles": listed} if listing else {})


def _headline(channels: list[dict[str, Any]], b: float) -> list[Value]:
    values = []
    for channel in channels[:3]:
        of = f", {channel['name']}" if len(channels) > 1 else ""
        values += [
            Value(f"Cycles{of}", channel["cycle_count"]),
            Value(f"Largest range{of}", channel["range_max"], channel["unit"] or ""),
            Value(f"Pseudo-damage{of}", channel["pseudo_damage"]),
        ]
    return [*values, Value("S-N slope b, on amplitude", b)]


def _method(name: str, residue: str) -> list[str]:
    rule = f" {RESIDUE_RULES[residue]}" if name == "rainflow" else ""
    return [
        f"{name.capitalize()} counting by ASTM E1049, without binning.{rule} Pseudo-damage is "
        "Σ n·amplitude^b, and an amplitude is half a range. Level crossings are upwards at or "
        "above the mean and downwards below it; peaks count above the mean and valleys below it."
    ]


def _tables(channels: list[dict[str, Any]], b: float) -> list[Table]:
    keys = ["name", "unit", "cycle_count", "range_max", "pseudo_damage"]
    columns = ["Channel", "Unit", "Cycles", "Largest range", f"Pseudo-damage (unit^{b:.5g})"]
    found = [Table("Channels", columns, [[c[key] for key in keys] for c in channels])]
    for channel in channels:
        unit = f" ({channel['unit']})" if channel["unit"] else ""
        if "cycles" in channel:
            columns = [f"Range{unit}", f"Mean{unit}", "Count"]
            rows = [list(cycle.values()) for cycle in channel["cycles"]]
        else:
            columns = [f"Range from{unit}", f"To{unit}", "Cycles"]
            edges, counts = channel["range_edges"], channel["range_mean_matrix"].sum(axis=1)
            rows = np.column_stack([edges[:-1], edges[1:], counts])[counts > 0].tolist()
        found.append(Table(f"Cycles of {channel['name']}", columns, rows))
    return found


def _figures(channel: dict[str, Any]) -> list[Figure]:
    name, unit = channel["name"], channel["unit"] or ""
    ranges, levels = channel["range_edges"], channel["level_edges"]
    exceeding = np.cumsum(channel["range_mean_matrix"].sum(axis=1)[::-1])[::-1]
    cycles = Axis("Cycles", log=True)
    by_level = [
        Series("Level crossings", _drawn(channel["crossing_counts"]), levels),
        Series("Peaks", _drawn(channel["peak_counts"]), (levels[1:] + levels[:-1]) / 2, "points"),
    ]
    return [
        Plot(
            f"Range spectrum, {name}",
            Axis("Cycles of at least this range", log=True),
            Axis("Range", unit),
            [Series("", _drawn(exceeding), ranges[:-1])],
        ),
        Heatmap(
            f"Range-mean matrix, {name}",
            Axis("Mean", unit),
            Axis("Range", unit),
            levels,
            ranges,
            _drawn(channel["range_mean_matrix"]),
            cycles,
        ),
        Heatmap(
            f"From-to matrix, {name}",
            Axis("To", unit),
            Axis("From", unit),
            levels,
            levels,
            _drawn(channel["from_to_matrix"]),
            cycles,
        ),
        Plot(f"Levels, {name}", Axis("Count", log=True), Axis("Level", unit), by_level),
    ]


def _drawn(counts: Any) -> Any:
    """Replace zeros with NaN, which a logarithmic scale leaves out."""
    return np.where(counts > 0, counts, np.nan)
