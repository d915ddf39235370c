"""What a part's model gives, and the handbook's general models."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis.parts.first_order import Function, index
from analysis.parts.variables import Variable, Variables


class PartModel:
    """A part fails when any of its margins falls below zero."""

    def margins(self) -> Sequence[Function]:
        raise NotImplementedError

    def indices(self, variables: Variables) -> dict[str, float]:
        """Return β by each method but FORM. The key "exact" marks one with no approximation."""
        return {"second_moment": min(index(margin, variables) for margin in self.margins())}

    def settle(self, variables: Variables) -> Variables:
        """Update the variables that follow from the means of the others."""
        return variables


@dataclass(frozen=True)
class LimitStates(PartModel):
    functions: Sequence[Function]

    def margins(self) -> Sequence[Function]:
        return self.functions


class StressStrength(PartModel):
    def margins(self) -> Sequence[Function]:
        return [lambda values: values["strength"] - values["stress"]]

    def indices(self, variables: Variables) -> dict[str, float]:
        exact = interference(variables["stress"], variables["strength"])
        return super().indices(variables) | {"exact": exact}


@dataclass(frozen=True)
class Specification(PartModel):
    """The variable `value` must stay within its limits."""

    lower: float | None
    upper: float | None

    def margins(self) -> Sequence[Function]:
        sides: list[tuple[float | None, Function]] = [
            (self.lower, lambda values: values["value"] - self.lower),
            (self.upper, lambda values: self.upper - values["value"]),
        ]
        return [margin for limit, margin in sides if limit is not None]

    def indices(self, variables: Variables) -> dict[str, float]:
        value = variables["value"]
        below = -math.inf if self.lower is None else special.log_ndtr(value.standard(self.lower))
        above = -math.inf if self.upper is None else special.log_ndtr(-value.standard(self.upper))
        return super().indices(variables) | {"exact": _beta(np.logaddexp(below, above))}


def interference(stress: Variable, strength: Variable) -> float:
    """Return β for the probability that stress exceeds strength, for any two distributions."""
    if stress.distribution == strength.distribution == "normal":
        return (strength.mean - stress.mean) / math.hypot(stress.sd, strength.sd)
    # Integrating over the narrower variable keeps the integrand smooth.
    u, step = np.linspace(-38, 38, 15_201, retstep=True)
    if stress.sd <= strength.sd:
        fails = special.log_ndtr(strength.standard(stress.at(u)))
    else:
        fails = special.log_ndtr(-stress.standard(strength.at(u)))
    return _beta(special.logsumexp(fails - u**2 / 2) + math.log(step / math.sqrt(2 * math.pi)))


def _beta(log_failure: float) -> float:
    return float(-special.ndtri_exp(min(log_failure, 0.0)))
