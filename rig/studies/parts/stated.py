"""Turns a variable's entry into numbers, in the unit that the model works in."""

from dataclasses import dataclass, field

from analysis.parts.variables import DistributionName, Variable, uniform_moments, weibull_moments
from rig.config.part import VariableEntry
from rig.errors import InputError
from rig.result import Source
from rig.units import convert, converts, factor, split_quantity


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
