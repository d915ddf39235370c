"""Count the load cycles in a recording."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from analysis.fatigue.counting import CycleTally, LevelTally, count_cycles, find_reversals
from analysis.fatigue.rainflow import Cycles
from rig.config.exponent import exponent_on_grms
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import RecordingOptions
from rig.formats.recordings import open_recording
from rig.result import Result
from rig.studies.fatigue import rainflow_view
from rig.studies.signals.screening import channels_in, duration_s, screen_for_counting
from rig.studies.signals.settings import DEFAULT_B, B, Despike, Gate, ResidueRule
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
        rainflow_view.headline(channels, exponent),
        rainflow_view.tables(channels, exponent),
        [figure for c in channels if c["cycle_count"] for figure in rainflow_view.figures(c)],
        rainflow_view.method(method, residue),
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
