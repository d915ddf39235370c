"""Lives with their units, modes and stresses, from any number of tables and run files."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.life.data import Array, Lives
from rig.errors import InputError
from rig.result import Source
from rig.units import convert


@dataclass
class StressLevels:
    """One stress, with a value for each row."""

    values: Array
    unit: str | None  # always K for a temperature
    name: str


@dataclass
class LifeDataset:
    lives: Lives
    time_unit: str | None
    modes: NDArray[np.object_]  # a text for each row; empty where none is named
    sources: list[Source]
    levels: dict[str, StressLevels] = field(default_factory=dict)  # "stress", "temperature"

    @property
    def mode_names(self) -> list[str]:
        return sorted(set(self.modes[self.lives.failed]))


def merge(parts: list[LifeDataset]) -> LifeDataset:
    """Join the datasets, in the units of the first."""
    first = parts[0]
    for part in parts[1:]:
        if part.levels.keys() != first.levels.keys():
            raise InputError(
                f"{part.sources[0].path} and {first.sources[0].path} do not state the same "
                "stresses, so their lives cannot be analysed together."
            )

    def joined(arrays: list[Array], units: list[str | None], what: str) -> Array:
        converted = []
        for values, unit, part in zip(arrays, units, parts, strict=True):
            try:
                same = unit == units[0]
                converted.append(values if same else convert(values, unit or "?", units[0] or "?"))
            except InputError:
                raise InputError(
                    f"{part.sources[0].path}: its {what} is in {unit or 'no stated unit'}, but "
                    f"that of {first.sources[0].path} is in {units[0] or 'no stated unit'}."
                ) from None
        return np.concatenate(converted)

    time_units = [part.time_unit for part in parts]
    lives = Lives(
        joined([part.lives.lower for part in parts], time_units, "time"),
        joined([part.lives.upper for part in parts], time_units, "time"),
        np.concatenate([part.lives.count for part in parts]),
    )
    levels = {}
    for role, level in first.levels.items():
        each = [part.levels[role] for part in parts]
        values = joined([one.values for one in each], [one.unit for one in each], role)
        levels[role] = StressLevels(_rounded(values), level.unit, level.name)
    modes = np.concatenate([part.modes for part in parts])
    return LifeDataset(lives, first.time_unit, modes, [part.sources[0] for part in parts], levels)


def _rounded(values: Array) -> Array:
    """Round the levels, so that a conversion's last digit does not split one in two."""
    distinct, index = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.9g}") for value in distinct])[index]
