"""Fatigue of a spring or a contact on the Goodman diagram, after Y.-W. Chang (NCTU, 2006).

Lengths in mm, forces in N, stresses and moduli in MPa.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import optimize

from analysis.materials import elasticity
from analysis.parts.first_order import Function, index, moments, ratio
from analysis.parts.models import PartModel
from analysis.parts.variables import Numbers, Values, Variable, Variables, means


@dataclass(frozen=True)
class GoodmanPoint:
    """Holds a working point, and the intercepts of the Goodman line and the yield line."""

    mean: Numbers
    amplitude: Numbers
    endurance: Numbers
    ultimate: Numbers
    yielding: Numbers

    def intercepts(self, line: str) -> tuple[Numbers, Numbers]:
        """Return where the line meets the axes of mean stress and of amplitude."""
        return (self.ultimate, self.endurance) if line == "goodman" else (self.yielding,) * 2

    def safety_factor(self, line: str) -> Numbers:
        across, up = self.intercepts(line)
        return 1 / (self.mean / across + self.amplitude / up)

    def distance(self, line: str) -> Numbers:
        across, up = self.intercepts(line)
        return (across * up - up * self.mean - across * self.amplitude) / np.hypot(across, up)

    def strength(self, line: str) -> Numbers:
        return self.intercepts(line)[1]

    def stress(self, line: str) -> Numbers:
        """Return the peak stress for yield, or else the equivalent fully reversed amplitude."""
        if line == "yield":
            return self.mean + self.amplitude
        left = 1 - self.mean / self.ultimate
        return self.amplitude / np.where(left > 0, left, np.nan)


@dataclass(frozen=True)
class GoodmanModel(PartModel):
    """Judges a part on the Goodman diagram. Its strengths are ratios to the tensile strength."""

    endurance: float
    ultimate: float
    yielding: float
    yield_in_use: ClassVar[float] = 1.0  # of a measured tensile yield strength

    def stress_at(self, values: Values, travel: Numbers) -> Numbers:
        raise NotImplementedError

    def state(self, values: Values) -> GoodmanPoint:
        high = self.stress_at(values, values["travel"])
        low = self.stress_at(values, values.get("min_travel", 0.0))
        strength = values["tensile_strength"]
        yielding = self.yielding * strength
        if "yield_strength" in values:
            yielding = self.yield_in_use * values["yield_strength"]
        limits = self.endurance * strength, self.ultimate * strength, yielding
        # A mean below zero is no relief: the other face is in tension, and shear has no sign.
        return GoodmanPoint(np.abs(high + low) / 2, np.abs(high - low) / 2, *limits)

    def line(self, variables: Variables) -> str:
        """Name the limit that the load line through the mean working point meets first."""
        return min(("goodman", "yield"), key=self.state(means(variables)).safety_factor)

    def margins(self) -> Sequence[Function]:
        return [
            lambda values: self.state(values).distance("goodman"),
            lambda values: self.state(values).distance("yield"),
        ]

    def interference(self, variables: Variables) -> tuple[Variable, Variable]:
        """Return the stress and the strength that the stress-strength index compares."""
        line = self.line(variables)
        return (
            Variable(*moments(lambda values: self.state(values).stress(line), variables)),
            Variable(*moments(lambda values: self.state(values).strength(line), variables)),
        )

    def indices(self, variables: Variables) -> dict[str, float]:
        line, state = self.line(variables), self.state
        stress, strength = self.interference(variables)
        spread = math.hypot(stress.sd, strength.sd)
        return {
            "stress_strength": ratio(strength.mean - stress.mean, spread),
            "safety_factor": index(lambda v: state(v).safety_factor(line) - 1, variables),
            "goodman_distance": index(lambda v: state(v).distance(line), variables),
        }

    def correlated_index(self, variables: Variables) -> float:
        """Return the stress-strength index, allowing for the Rm that is in both of them."""
        line, state = self.line(variables), self.state
        return index(lambda v: state(v).strength(line) - state(v).stress(line), variables)


@dataclass(frozen=True)
class HelicalSpring(GoodmanModel):
    endurance: float = 0.25
    ultimate: float = 0.67
    yielding: float = 0.375
    yield_in_use: ClassVar[float] = 0.5  # the maximum shear stress theory

    def stress_at(self, values: Values, travel: Numbers) -> Numbers:
        """Return the shear stress at the inside of the coil, with Wahl's factor."""
        wire, coil = values["wire_diameter"], values["coil_diameter"]
        stiffness = values["shear_modulus"] * elasticity.helical(wire, coil, values["turns"])
        force = stiffness * travel + values.get("initial_tension", 0.0)
        c = np.where(coil > wire, coil / wire, np.nan)
        wahl = (4 * c - 1) / (4 * c - 4) + 0.615 / c
        return wahl * 8 * coil * force / (math.pi * wire**3)


@dataclass(frozen=True)
class Card:
    """Describes a card as a simply supported strip. Lengths are in mm, the modulus in MPa."""

    modulus: float
    span: float
    width: float
    thickness: float
    rows: tuple[float, ...]  # distances from one support
    contacts_per_row: int
    interference: float  # the card's deflection plus a contact's travel


def row_forces(card: Card, contact_stiffness: float) -> Numbers:
    """Return the force in N on each row, as card and contacts bend and share the interference."""
    rows = np.array(card.rows)
    near, far = np.minimum.outer(rows, rows), card.span - np.maximum.outer(rows, rows)
    rigidity = card.modulus * card.width * card.thickness**3 / 12
    give = near * far * (card.span**2 - near**2 - far**2) / (6 * rigidity * card.span)
    give += np.eye(len(rows)) / (card.contacts_per_row * contact_stiffness)
    # The forces minimise the complementary energy. A row that the card lifts off cannot pull.
    root = np.linalg.cholesky(give)
    return optimize.nnls(root.T, np.linalg.solve(root, np.full(len(rows), card.interference)))[0]


@dataclass(frozen=True)
class CantileverContact(GoodmanModel):
    endurance: float = 0.375
    ultimate: float = 1.0
    yielding: float = 0.9
    card: Card | None = None  # it shares the interference, and so sets the travel

    def stress_at(self, values: Values, travel: Numbers) -> Numbers:
        """Return the bending stress at the root."""
        return 1.5 * values["modulus"] * travel * values["thickness"] / values["length"] ** 2

    def stiffness(self, variables: Variables) -> float:
        sizes = (variables[name].mean for name in ("length", "width", "thickness"))
        return float(variables["modulus"].mean * elasticity.cantilever(*sizes))

    def settle(self, variables: Variables) -> Variables:
        if self.card is None:
            return variables
        stiffness = self.stiffness(variables)
        force = row_forces(self.card, stiffness).max() / self.card.contacts_per_row
        return {**variables, "travel": Variable(float(force / stiffness))}
