"""Finds the force, travel and extensometer among a table's columns, as the settings say."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.datatable import Column, DataTable, find_column, pick_column
from rig.formats.headings import names_match
from rig.formats.options import RunOptions
from rig.recording import Samples
from rig.units import converts, quantity

Size = Annotated[str | None, Setting(unit="mm", above=0)]
# Names only break a tie between columns of one dimension, or stand in where there is no unit.
_FORCE = (
    "force", "load", "kraft", "standardkraft", "last", "charge", "fuerza", "carga", "forza",
    "siła", "f", "荷重", "力", "負荷", "载荷", "試験力",
)  # fmt: skip
_STRESS = ("stress", "spannung", "contrainte", "naprężenie", "應力", "应力", "応力")
_CROSSHEAD = ("crosshead", "traverse", "stroke", "trawersa", "course", "行程", "ストローク")
_TRAVEL = (
    *_CROSSHEAD, "displacement", "travel", "deflection", "extension", "position", "elongation",
    "weg", "standardweg", "déplacement", "allongement", "desplazamiento", "przemieszczenie",
    "x", "位移", "變位", "変位",
)  # fmt: skip
_EXTENSOMETER = (
    "extensometer", "extensomètre", "ekstensometr", "strain 1", "ext 1", "ext 2", "ave 2",
    "引伸計", "引伸计", "伸び計",
)  # fmt: skip
_STRAIN = (
    *_EXTENSOMETER, "strain", "dehnung", "déformation", "odkształcenie", "應變", "应变", "ひずみ",
)  # fmt: skip


class CurveOptions(RunOptions, total=False):
    force_column: Annotated[str | None, Setting("Column that holds the force.")]
    travel_column: Annotated[str | None, Setting("Column that holds the travel.")]
    force_unit: Annotated[str | None, Setting("Unit of the force, if the file has none.")]
    travel_unit: Annotated[str | None, Setting("Unit of the travel, if the file has none.")]


class TensileOptions(CurveOptions, total=False):
    strain_column: Annotated[str | None, Setting("Extensometer column, or 'none' to ignore it.")]
    strain_unit: Annotated[
        str | None, Setting("Extensometer unit, if the file has none: %, mm/mm, mm.")
    ]


def optional(text: str | None, unit: str) -> float | None:
    return None if text is None else quantity(text, unit)


def fit_range(low: str | None, high: str | None, unit: str) -> tuple[float | None, float | None]:
    start, end = optional(low, unit), optional(high, unit)
    if start is not None and end is not None and start >= end:
        raise InputError(f"--fit-from ({low}) must be below --fit-to ({high}).")
    return start, end


def spring_channels(table: DataTable, options: CurveOptions) -> dict[str, Samples]:
    """Read force and displacement, or force and time if nothing moves."""
    force = _force(table, options)
    channels = {"force": force.numbers("N", given=options.get("force_unit"), flag="--force-unit")}
    others = [column for column in table.columns if column is not force and column.is_numeric]
    time = next((column for column in others if converts(column.unit, "s")), None)
    if time is None or others != [time]:
        travel = _travel(table, options, [force], _TRAVEL) or _need_travel(table, [force])
        channels["displacement"] = _millimetres(travel, options)
    if time is not None and _stands_still(channels.get("displacement", np.zeros(1))):
        table.source.notes.append(f"a hold, with time in column '{time.name}'")
        return {"force": channels["force"], "time": time.numbers("s")}
    return channels


def _stands_still(travel: Samples) -> bool:
    """Say whether the travel is constant, allowing for flicker in the gauge's last digit."""
    readings = np.unique(travel)
    flickers = len(readings) <= min(5, len(travel) / 10) and np.ptp(readings) < 0.05
    return len(readings) == 1 or bool(flickers)


def tensile_channels(table: DataTable, options: TensileOptions) -> dict[str, Samples]:
    """Read force or stress, and any displacement, extension or strain in the table."""
    channels, taken = _load(table, options)
    gauge = _extensometer(table, options, taken)
    ignored = [c for c in table.columns if names_match(c.name, _EXTENSOMETER)]
    if travel := _travel(table, options, [*taken, gauge, *ignored], _CROSSHEAD, _TRAVEL):
        channels["displacement"] = _millimetres(travel, options)
    if gauge is None:
        return channels
    given = options.get("strain_unit")
    if not given and gauge.heading.endswith(("(-)", "[-]")):
        given = "mm/mm"
    if converts(given or gauge.unit, "mm"):
        channels["extension"] = gauge.numbers("mm", given=given, flag="--strain-unit")
        return channels
    strain = gauge.numbers("mm/mm", given=given, flag="--strain-unit")
    derived = not names_match(gauge.name, _EXTENSOMETER) and _follows(strain, channels)
    if derived:
        table.source.notes.append(f"'{gauge.name}' is the crosshead's travel, rescaled")
    return channels | {"crosshead_strain" if derived else "strain": strain}


def _force(table: DataTable, options: CurveOptions) -> Column:
    chosen = options.get("force_column")
    named = [column for column in table.columns if names_match(column.name, _FORCE)]
    if not chosen and len(named) == 1 and not any(converts(c.unit, "N") for c in table.columns):
        chosen = named[0].name  # converting it names a unit that is missing or wrong
    return pick_column(table, "force", unit="N", names=_FORCE, flag="--force-column", chosen=chosen)


def _load(table: DataTable, options: CurveOptions) -> tuple[dict[str, Samples], list[Column]]:
    """Read the force, the stress or both, and give the columns that they came from."""
    chosen, given = options.get("force_column"), options.get("force_unit")
    stresses = [column for column in table.columns if converts(column.unit, "MPa")]
    forces = [column for column in table.columns if converts(column.unit, "N")]
    if table[chosen] in stresses if chosen else stresses and not forces and not given:
        column = pick_column(
            table, "stress", unit="MPa", names=_STRESS, flag="--force-column", chosen=chosen
        )
        return {"stress": column.numbers("MPa")}, [column]
    force = _force(table, options)
    if converts(given, "MPa"):
        return {"stress": force.numbers("MPa", given=given, flag="--force-unit")}, [force]
    channels = {"force": force.numbers("N", given=given, flag="--force-unit")}
    if len(stresses) == 1:
        channels["stress"] = stresses[0].numbers("MPa")
    return channels, [force]


def _extensometer(table: DataTable, options: TensileOptions, taken: list[Column]) -> Column | None:
    chosen = options.get("strain_column")
    if chosen == "none":
        return None
    if travel := options.get("travel_column"):
        taken = [*taken, table[travel]]
    named = [c for c in table.columns if c not in taken and names_match(c.name, _EXTENSOMETER)]
    if len(named) == 1 and not chosen:
        chosen = named[0].name
    ratios = [column for column in table.columns if converts(column.unit, "%")]
    return find_column(
        table, "strain", unit="%", names=_EXTENSOMETER if ratios else _STRAIN,
        flag="--strain-column", chosen=chosen, exclude=taken,
    )  # fmt: skip


def _travel(
    table: DataTable, options: CurveOptions, taken: list[Column | None], *names: Sequence[str]
) -> Column | None:
    """Find the travel column, using the first list of `names` that matches any column."""
    free = [column for column in table.columns if column not in taken]
    known = (words for words in names if any(names_match(c.name, words) for c in free))
    return find_column(
        table, "travel", unit="mm", names=next(known, ()), flag="--travel-column",
        chosen=options.get("travel_column"), exclude=taken,
    )  # fmt: skip


def _need_travel(table: DataTable, taken: list[Column]) -> Column:
    for column in table.columns:
        if column not in taken and names_match(column.name, _TRAVEL):
            return column  # converting it names its wrong unit
    raise InputError(f"{table.source.path}: no travel column. Name it with --travel-column.")


def _millimetres(travel: Column, options: CurveOptions) -> Samples:
    return travel.numbers("mm", given=options.get("travel_unit"), flag="--travel-unit")


def _follows(strain: Samples, channels: dict[str, Samples]) -> bool:
    """Say whether the strain is the travel over a length, in the elastic rise as much as later."""
    travel, load = channels.get("displacement"), channels.get("force", channels.get("stress"))
    if travel is None or load is None or not np.isfinite([strain, travel, load]).all():
        return False
    peak = int(np.argmax(np.abs(load)))
    early = int(np.argmax(np.abs(load) >= 0.4 * abs(load[peak])))
    strains, travels = strain[[early, peak]] - strain[0], travel[[early, peak]] - travel[0]
    return bool(travels.all() and np.ptp(strains / travels) <= 0.02 * abs(strains[1] / travels[1]))
