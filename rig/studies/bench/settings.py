"""The settings that say how to read a curve."""

from typing import Annotated

from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import RunOptions
from rig.units import quantity

Size = Annotated[str | None, Setting(unit="mm", above=0)]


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
