"""Open-PSA's stochastic layer: the expressions that give an event its probability."""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from analysis.systems.lives import FixedProbability, Life, hazard_of
from analysis.systems.logic import CycleError, depth_first
from rig.studies.systems.system.xml_tree import XmlElement

_MENDED = ("GLM", "periodic-test")


def _glm(demand: Any, rate: Any, repair: Any, time: Any) -> Any:
    total = rate + repair
    return demand * np.exp(-total * time) - rate / total * np.expm1(-total * time)


def _periodic_test(rate: Any, interval: Any, first: Any, time: Any) -> Any:
    tests = np.ceil((time - first) / interval)
    since = np.where(time > first, time - first - (tests - 1) * interval, time)
    return -np.expm1(-rate * since)


def _folded(function: Any) -> Callable[..., Any]:
    return lambda first, *rest: reduce(function, rest, first)


# By tag and number of arguments; None is any number. A random deviate counts as its mean.
_FUNCTIONS: dict[tuple[str, int | None], Callable[..., Any]] = {
    ("exponential", 2): lambda rate, time: -np.expm1(-rate * time),
    ("Weibull", 4): lambda a, b, shift, time: -np.expm1(-((np.maximum(time - shift, 0) / a) ** b)),
    ("GLM", 4): _glm,
    ("periodic-test", 4): _periodic_test,
    ("neg", 1): np.negative,
    ("abs", 1): np.abs,
    ("exp", 1): np.exp,
    ("log", 1): np.log,
    ("log10", 1): np.log10,
    ("sqrt", 1): np.sqrt,
    ("pow", 2): np.power,
    ("add", None): _folded(np.add),
    ("sub", None): _folded(np.subtract),
    ("mul", None): _folded(np.multiply),
    ("div", None): _folded(np.divide),
    ("min", None): _folded(np.minimum),
    ("max", None): _folded(np.maximum),
    ("mean", None): lambda *values: sum(values) / len(values),
    ("uniform-deviate", 2): lambda low, high: (low + high) / 2,
    ("normal-deviate", 2): lambda mean, sd: mean,
    ("lognormal-deviate", 3): lambda mean, error_factor, level: mean,
    ("lognormal-deviate", 2): lambda mu, sigma: np.exp(mu + sigma**2 / 2),
    ("gamma-deviate", 2): lambda shape, scale: shape * scale,
    ("beta-deviate", 2): lambda a, b: a / (a + b),
}


class ExpressionEvaluator:
    """Evaluates expressions. `parameter_of` gives the name that a <parameter> refers to."""

    def __init__(
        self,
        parameters: dict[str, XmlElement],
        parameter_of: Callable[[XmlElement], str],
        time: float,
    ) -> None:
        self.parameter_of, self.time = parameter_of, np.array([time])
        self.formulas = {name: one.only("expression") for name, one in parameters.items()}
        try:
            self.order = depth_first(parameters, lambda name: self._uses(self.formulas[name]))
        except CycleError as error:
            parameters[error.name].refuse(str(error))
        self.tags: dict[str, set[str]] = {}
        for name in self.order:
            self.tags[name] = self._tags(self.formulas[name])
        self._known: tuple[np.ndarray, dict[str, Any]] = (np.zeros(0), {})

    def probability(self, name: str, formula: XmlElement) -> float:
        """Evaluate a probability at the mission time. NaN if that time is needed and not given."""
        value = float(np.ravel(self.at(formula, self.time))[0])
        waits = math.isnan(self.time[0]) and "system-mission-time" in self._tags(formula)
        if not (0 <= value <= 1 or waits):
            formula.refuse(f"the probability of '{name}' is {value:g}, outside 0 to 1.")
        return value

    def life(self, name: str, formula: XmlElement, share: float = 1.0) -> Life:
        probability, tags = self.probability(name, formula), self._tags(formula)
        if "system-mission-time" not in tags:
            return FixedProbability(share * probability)
        return _TimedProbability(
            lambda time: share * self.at(formula, time), not tags.isdisjoint(_MENDED)
        )

    def at(self, formula: XmlElement, time: np.ndarray) -> Any:
        with np.errstate(all="ignore"):
            if self._known[0] is not time:
                self._known = (time, {})
                for name in self.order:
                    self._known[1][name] = self._value(self.formulas[name])
            return self._value(formula)

    def _value(self, formula: XmlElement) -> Any:
        tag, count = formula.tag, len(formula.content)
        if tag in ("float", "int"):
            try:
                return np.float64(formula["value"])
            except ValueError:
                formula.refuse(f"'{formula['value']}' is not a number.")
        if tag == "system-mission-time":
            return self._known[0]
        if tag == "parameter":
            return self._known[1][self.parameter_of(formula)]
        function = _FUNCTIONS.get((tag, count)) or (count and _FUNCTIONS.get((tag, None)))
        if not function:
            formula.refuse(f"the expression <{tag}> with {count} arguments is not supported.")
        return function(*map(self._value, formula.content))

    def _uses(self, formula: XmlElement) -> list[str]:
        return [self.parameter_of(one) for one in _within(formula) if one.tag == "parameter"]

    def _tags(self, formula: XmlElement) -> set[str]:
        own = {one.tag for one in _within(formula)}
        return own.union(*(self.tags[name] for name in self._uses(formula)))


class _TimedProbability(Life):
    """A probability that varies with time. With repair or tests it is an unavailability."""

    def __init__(self, probability: Callable[[np.ndarray], Any], mended: bool) -> None:
        self.probability, self.mended = probability, mended

    @property
    def repaired(self) -> bool:
        return self.mended

    def state(self, time: np.ndarray) -> np.ndarray:
        fails = np.clip(self.probability(time), 0, 1)
        return np.array([1 - fails, fails])

    def hazard(self, time: np.ndarray) -> np.ndarray:
        return np.full(len(time), math.nan) if self.mended else hazard_of(self.state(time))


def _within(formula: XmlElement) -> Iterator[XmlElement]:
    yield formula
    for child in formula.content:
        yield from _within(child)
