"""The settings that say how to read a curve."""

from typing import Annotated

from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import RunOptions
from rig.units import quantity


class CurveOptions(RunOptions, total=False):
    force_column: Annotated[str | None, Setting("Column that holds the force.")]
    travel_column: Annotated[str | None, Setting("Column that holds the travel.")]
    force_unit: Annotated[str | None, Setting("Unit of the force, where the file does not say.")]
    travel_unit: Annotated[str | None, Setting("Unit of the travel, where the file does not say.")]


class TensileOptions(CurveOptions, total=False):
    strain_column: Annotated[
        str | None, Setting("Column of the extensometer: a strain or a length. 'none' ignores it.")
    ]
    strain_unit: Annotated[
        str | None, Setting("Unit of that column, where the file does not say: %, mm/mm, mm.")
    ]


def optional(text: str | None, unit: str) -> float | None:
    return None if text is None else quantity(text, unit)


def size(text: str | None, unit: str, flag: str) -> float | None:
    """A dimension of a specimen, which cannot be zero."""
    value = optional(text, unit)
    if value is not None and value <= 0:
        raise InputError(f"{flag} must be above zero, not {text}.")
    return value


def fit_range(low: str | None, high: str | None, unit: str) -> tuple[float | None, float | None]:
    start, end = optional(low, unit), optional(high, unit)
    if start is not None and end is not None and start >= end:
        raise InputError(f"--fit-from ({low}) must be below --fit-to ({high}).")
    return start, end
