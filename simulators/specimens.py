"""Springs, contacts, wires and strips: each has a load curve, remembers it, and knows its truth.

Means and spreads are those measured in a thesis on the reliability of a card reader, for its
SUS304 tension spring and its phosphor-bronze terminal. Ductility, relaxation and wear are made up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

_GF = 0.00980665  # N
_KGF_PER_MM2 = 9.80665  # MPa
_RELAXATION_S = 60.0
_WORN_OHM = 0.1
FREE_LENGTH_MM = 100.0
GAUGE_LENGTH_MM = 50.0


@dataclass
class SpecimenWear:
    furthest_mm: float = 0.0
    loaded_s: float = 0.0
    cycles: int = 0


@dataclass
class SpecimenTwin:
    """Loads along its curve, unloads along its stiffness, and breaks past `break_mm`."""

    sense: int  # 1 if it is loaded by moving up, -1 by moving down
    slack_mm: float
    curve_mm: ArrayLike
    curve_n: ArrayLike
    stiffness: float  # N/mm
    truth: dict[str, float]
    break_mm: float = math.inf
    history: SpecimenWear = field(default_factory=SpecimenWear)
    force_n: float = 0.0
    stretch_mm: float = 0.0

    def load(self, travel_mm: float, elapsed_s: float) -> None:
        """Go straight to `travel_mm` from where it was fitted."""
        past, was_loaded = self.history, self.force_n > 0
        deflection = self.sense * travel_mm - self.slack_mm
        past.furthest_mm = max(past.furthest_mm, deflection)
        if past.furthest_mm > self.break_mm:
            self.force_n = 0.0
            return
        elastic = self._curve(past.furthest_mm) - self.stiffness * (past.furthest_mm - deflection)
        force = max(min(self._curve(deflection), elastic), 0.0)
        past.loaded_s += elapsed_s if was_loaded else 0.0
        past.cycles += force > 0 and not was_loaded
        decades = math.log10(1 + past.loaded_s / _RELAXATION_S)
        self.force_n = force * (1 - self.truth.get("relaxation_per_decade", 0.0) * decades)
        self.stretch_mm = max(deflection, 0.0)

    def resistance_ohm(self) -> float:
        """Return a pressed contact's resistance, which grows with wear, or else infinity."""
        if self.force_n <= 0 or "new_resistance_ohm" not in self.truth:
            return math.inf
        new = self.truth["new_resistance_ohm"]
        wear = self.history.cycles / self.truth["cycles_to_100_milliohm"]
        return new + (_WORN_OHM - new) * wear**4

    def _curve(self, deflection_mm: float) -> float:
        return float(np.interp(deflection_mm, self.curve_mm, self.curve_n))  # type: ignore[arg-type]


def _spring(
    rng: np.random.Generator, sense: int, stiffness: float, limit_mm: float, preload_n: float
) -> SpecimenTwin:
    """Make a spring. Its hooks, fifteen times as stiff as the coils, take up the preload."""
    taken_up = preload_n / (14 * stiffness)
    at_limit = preload_n + stiffness * limit_mm
    truth = {
        "stiffness_n_per_mm": stiffness,
        "linear_limit_mm": limit_mm,
        "initial_tension_n": preload_n,
        "slack_mm": rng.uniform(0.2, 0.6),
        "relaxation_per_decade": rng.normal(0.008, 0.001),
    }
    curve_mm = np.array([0.0, taken_up, limit_mm, 11 * limit_mm])
    curve_n = np.array([0.0, 15 * stiffness * taken_up, at_limit, at_limit * (1 + 10 * 0.35)])
    return SpecimenTwin(sense, truth["slack_mm"], curve_mm, curve_n, stiffness, truth)


def _tension_spring(rng: np.random.Generator) -> SpecimenTwin:
    return _spring(rng, 1, rng.normal(10.932, 0.2148) * _GF, 15.0, rng.normal(12, 1) * _GF)


def _contact_terminal(rng: np.random.Generator) -> SpecimenTwin:
    terminal = _spring(rng, -1, rng.normal(76.02, 2.0859) * _GF, 1.2, 0.0)
    terminal.truth["new_resistance_ohm"] = rng.normal(0.020, 0.001)
    terminal.truth["cycles_to_100_milliohm"] = 400 * rng.weibull(5)
    return terminal


def _bar(
    rng: np.random.Generator,
    area: float,
    modulus: float,
    proof: float,
    ultimate: float,
    uniform: float,
) -> SpecimenTwin:
    """Make a bar that hardens up to the plastic strain `uniform`, then necks. Stresses in MPa."""
    elastic_limit = 0.85 * proof
    share = (proof - elastic_limit) / (ultimate - elastic_limit)
    power = math.log(math.asin(share) / (math.pi / 2)) / math.log(0.002 / uniform)
    plastic = np.union1d(uniform * np.linspace(0, 1, 80) ** 3, [0.002])
    hardening = np.sin(math.pi / 2 * (plastic / uniform) ** power)
    stress = np.r_[0.0, elastic_limit + (ultimate - elastic_limit) * hardening, 0.93 * ultimate]
    strain = np.r_[0.0, plastic, 1.2 * uniform] + stress / modulus
    truth = {
        "tensile_strength_mpa": ultimate,
        "yield_strength_mpa": proof,
        "modulus_gpa": modulus / 1000,
        "total_elongation_percent": 100 * float(strain[-1]),
        "area_mm2": area,
        "slack_mm": rng.uniform(0.05, 0.15),
    }
    curve_mm, stiffness = strain * FREE_LENGTH_MM, modulus * area / FREE_LENGTH_MM
    curve_n, slack_mm = stress * area, truth["slack_mm"]
    return SpecimenTwin(1, slack_mm, curve_mm, curve_n, stiffness, truth, curve_mm[-1])


def _wire(rng: np.random.Generator) -> SpecimenTwin:
    proof, ultimate = rng.normal([141.93, 187.04], [5.430, 6.788]) * _KGF_PER_MM2
    area = math.pi / 4 * 0.23**2
    return _bar(rng, area, rng.normal(193e3, 2e3), proof, ultimate, rng.normal(0.015, 0.001))


def _strip(rng: np.random.Generator) -> SpecimenTwin:
    modulus, proof, ultimate = (
        rng.normal([8703.822, 51.40, 56.86], [238.81, 0.3705, 0.4065]) * _KGF_PER_MM2
    )
    return _bar(rng, 0.6 * 0.3, modulus, proof, ultimate, rng.normal(0.05, 0.003))


KINDS: dict[str, Callable[[np.random.Generator], SpecimenTwin]] = {
    "tension-spring": _tension_spring,
    "contact-terminal": _contact_terminal,
    "wire": _wire,
    "strip": _strip,
}


def make_specimen(kind: str, name: str, seed: int) -> SpecimenTwin:
    return KINDS[kind](np.random.default_rng([seed, *f"{kind} {name}".encode()]))
