"""Turns a variable's entry into numbers: as typed, or from the study that measures it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from analysis.parts.variables import DistributionName, Variable, uniform_moments, weibull_moments
from rig.config.part import VariableEntry
from rig.errors import InputError, nearest
from rig.formats.tables import read_table
from rig.result import Result, Source
from rig.studies.bench.specimens import measured as filled
from rig.studies.bench.spring import spring
from rig.studies.bench.tensile import tensile
from rig.units import convert, converts, factor, split_quantity

# What can be measured: by which study, in which of its lists, under which key, in which unit.
_VALUES: dict[str, tuple[Callable[..., Result], str, str, str]] = {
    "stiffness": (spring, "specimens", "stiffness_n_per_mm", "N/mm"),
    "hysteresis": (spring, "specimens", "hysteresis_percent", "%"),
    "relaxation": (spring, "holds", "relaxation_percent", "%"),
    "maximum_force": (tensile, "specimens", "maximum_force_n", "N"),
    "tensile_strength": (tensile, "specimens", "tensile_strength_mpa", "MPa"),
    "yield_strength": (tensile, "specimens", "yield_strength_mpa", "MPa"),
    "upper_yield_strength": (tensile, "specimens", "upper_yield_strength_mpa", "MPa"),
    "lower_yield_strength": (tensile, "specimens", "lower_yield_strength_mpa", "MPa"),
    "modulus": (tensile, "specimens", "modulus_gpa", "GPa"),
    "uniform_elongation": (tensile, "specimens", "uniform_elongation_percent", "%"),
    "total_elongation": (tensile, "specimens", "total_elongation_percent", "%"),
}


@dataclass(frozen=True)
class InputVariable:
    """A variable in its user's unit, and where it came from."""

    variable: Variable
    unit: str
    origin: str = "typed"
    sources: list[Source] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def in_unit(self, unit: str) -> Variable:
        own = self.variable
        mean, sd = restated(own.mean, self.unit, unit), own.sd * step(self.unit, unit)
        if own.distribution in ("lognormal", "weibull") and mean <= sd / 1e6:
            raise InputError(f"a {own.distribution} variable needs a mean well above zero.")
        return Variable(mean, sd, own.distribution, own.specimen_count)


def restated(number: float, given: str, unit: str) -> float:
    """Convert a number between units, where "" is the unit of a plain number."""
    if not given and unit and not converts(unit, "m/m"):
        raise InputError(f'{number:g} has no unit. Write it like "{number:g} {unit}".')
    if given and not unit and not converts(given, "m/m"):
        raise InputError(f"'{given}' has the wrong dimension: a plain number is needed.")
    if given and unit and not converts(given, unit) and converts(unit, given):
        return number / factor(unit, given)  # kg/mm^2 reads as a stress only on the given side
    return float(convert(number, given or "m/m", unit or "m/m"))


def step(given: str, unit: str) -> float:
    """Convert a difference of one `given` to `unit`."""
    return restated(1, given, unit) - restated(0, given, unit)


def amount(text: str | None, unit: str) -> float:
    return restated(*split_quantity(text), unit)


def stated(entry: VariableEntry) -> InputVariable:
    first, unit = split_quantity(entry.mean or entry.scale or entry.min)
    distribution: DistributionName = entry.distribution or "normal"
    if entry.shape is not None:
        distribution, (mean, sd) = "weibull", weibull_moments(entry.shape, first)
    elif entry.min is not None:
        if (last := amount(entry.max, unit)) <= first:
            raise InputError("max must be above min.")
        distribution, (mean, sd) = "uniform", uniform_moments(first, last)
    elif entry.tolerance is not None:
        mean, half = first, _spread(entry.tolerance.removeprefix("±"), first, unit)
        sd = uniform_moments(-half, half)[1] if distribution == "uniform" else half / 3
    else:
        mean, sd = first, 0.0 if entry.sd is None else _spread(entry.sd, first, unit)
    return InputVariable(Variable(mean, sd, distribution, entry.specimens), unit)


def _spread(text: str, mean: float, unit: str) -> float:
    number, given = split_quantity(text)
    if number < 0:
        raise InputError(f"a spread cannot be negative, as {text} is.")
    if given == "%" != unit:
        return number / 100 * abs(mean)
    if number and not given:
        restated(number, given, unit)  # names the number that lacks its unit
    return number and number * step(given, unit)


def measured(value: str, entry: VariableEntry, folder: Path) -> InputVariable:
    """Take a variable from its files. `value` names what is measured, unless the entry does."""
    paths = [folder / file for file in entry.files or ()]
    if entry.column is not None:
        numbers, unit, sources = _column(paths, entry.column, entry.settings)
        return _batch(numbers, unit, f"column '{entry.column}'", entry, sources, [])
    value = entry.value or value
    if value not in _VALUES:
        raise InputError(
            f"no study measures '{value}'. Name a table's column with 'column', or what a study "
            f"measures with 'value'. {nearest(value, _VALUES)}"
        )
    study, group, key, unit = _VALUES[value]
    result = study(*paths, **entry.settings)
    if value == "modulus" and result["modulus_apparent"]:
        raise InputError("its modulus is apparent, from crosshead travel. Use an extensometer.")
    # How strain was measured has no bearing on a strength.
    of_force = value in ("tensile_strength", "maximum_force")
    own = {f"{source.path}: {text}" for source in result.inputs for text in source.warnings}
    warnings = [w for w in result.warnings if w not in own and (not of_force or "Rm" in w)]
    return _batch(filled(result[group], key), unit, value, entry, result.inputs, warnings)


def _column(
    paths: list[Path], name: str, options: Mapping[str, Any]
) -> tuple[list[float], str, list[Source]]:
    """Read a column of readings that were written down, such as a calliper's."""
    if unknown := set(options) - {"encoding", "delimiter", "decimal", "sheet", "header"}:
        raise InputError(f"settings: reading a column has no setting '{min(unknown)}'.")
    tables = [read_table(path, **options) for path in paths]
    unit = tables[0][name].unit
    numbers = np.concatenate([table[name].numbers(unit) for table in tables])
    return numbers[np.isfinite(numbers)].tolist(), unit or "", [table.source for table in tables]


def _batch(
    numbers: list[float],
    unit: str,
    what: str,
    entry: VariableEntry,
    sources: list[Source],
    warnings: list[str],
) -> InputVariable:
    files = ", ".join(entry.files or ())
    if len(numbers) < 2:
        raise InputError(
            f"{len(numbers)} specimen(s) in {files} give {what}; at least 2 are needed."
        )
    mean, sd = float(np.mean(numbers)), float(np.std(numbers, ddof=1))
    if min(numbers) == max(numbers):
        sd = 0.0  # and not the rounding of their mean
        warnings = [*warnings, f"{files}: {what} never varies, so it is given no scatter."]
    variable = Variable(mean, sd, entry.distribution or "normal", len(numbers))
    return InputVariable(variable, unit, f"{what} from {files}", sources, warnings)
