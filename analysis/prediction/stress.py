"""The part-stress models of MIL-HDBK-217. Their constants come from a table of rates.

A model gives its base rate and its own factors by name. Their product, times the factors for
quality and environment, is the part's failure rate. The handbook's 0 °C is 273 K.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.errors import AnalysisError

Factors = dict[str, float]


class PartConditions:
    """Holds a part's working conditions in °C, V, W, Ω, F and K/W, and refuses an overstress."""

    def __init__(self, known: Mapping[str, Any]) -> None:
        self.known = {name: value for name, value in known.items() if value is not None}
        for name, unit in (("voltage", "V"), ("power", "W"), ("temperature", "°C")):
            self._within_rating(name, self.known.get(name, -math.inf), unit)
        if self.known.get("stress", 0) > 1:
            raise AnalysisError(f"its stress of {self['stress']:g} is past its rating. Use 0 to 1.")

    def __getitem__(self, name: str) -> Any:
        if name not in self.known:
            raise AnalysisError(f"its stress model needs its {name}.")
        return self.known[name]

    def ratio(self, name: str) -> float:
        """Return the applied voltage or power over its rating."""
        if name in self.known and f"rated_{name}" in self.known:
            ratio = self[name] / self[f"rated_{name}"]
            if abs(self.known.get("stress", ratio) - ratio) > 0.005:
                raise AnalysisError(f"its stress is not its {name} over its rated_{name}.")
            return ratio
        if "stress" not in self.known:
            raise AnalysisError(f"its stress model needs {name} and rated_{name}, or stress.")
        return self["stress"]

    def ambient_k(self) -> float:
        self._within_rating("temperature", self["temperature"], "°C", needed=True)
        return self["temperature"] + 273

    def junction_k(self) -> float:
        if "junction_temperature" in self.known:
            junction = self["junction_temperature"]
        elif {"temperature", "power", "thermal_resistance"} <= self.known.keys():
            junction = self["temperature"] + self["thermal_resistance"] * self["power"]
        else:
            raise AnalysisError(
                "its stress model needs junction_temperature, or else temperature, power and "
                "thermal_resistance."
            )
        self._within_rating("junction temperature", junction, "°C", needed=True)
        return junction + 273

    def choose(self, name: str, factors: Mapping[str, float]) -> float:
        if (word := self.known.get(name, "").lower()) not in factors:
            raise AnalysisError(f"its {name} must be one of: {', '.join(factors)}.")
        return factors[word]

    def _within_rating(self, what: str, value: float, unit: str, needed: bool = False) -> None:
        key = f"rated_{what.split()[-1]}"
        rating = self[key] if needed else self.known.get(key, math.inf)
        if value > rating + 1e-9 * abs(rating):  # a change of unit may round
            raise AnalysisError(
                f"its {what} of {value:g} {unit} is past its rating of {rating:g} {unit}, "
                "so no model applies. Check the value, or choose a part with a higher rating."
            )


@dataclass(frozen=True)
class _Junction:
    base: float
    activation: float  # energy over Boltzmann's constant, K

    def factors(self, part: PartConditions) -> Factors:
        warmth = 1 / 298 - 1 / part.junction_k()
        return {"base": self.base, "temperature": math.exp(self.activation * warmth)}


@dataclass(frozen=True)
class DiodeModel(_Junction):
    voltage_exponent: float = 0  # 0 for parts that work in breakdown

    def factors(self, part: PartConditions) -> Factors:
        stress = part.ratio("voltage") if self.voltage_exponent else 1.0
        return super().factors(part) | {
            "voltage": max(stress, 0.3) ** self.voltage_exponent,
            "construction": part.choose("construction", {"bonded": 1.0, "unbonded": 2.0}),
        }


@dataclass(frozen=True)
class Fet(_Junction):
    application: dict[str, float]

    def factors(self, part: PartConditions) -> Factors:
        return super().factors(part) | {"application": part.choose("application", self.application)}


@dataclass(frozen=True)
class Bipolar(Fet):
    def factors(self, part: PartConditions) -> Factors:
        return super().factors(part) | {
            "rating": max(part["rated_power"], 0.1) ** 0.37,
            "voltage": 0.045 * math.exp(3.1 * part.ratio("voltage")),
        }


@dataclass(frozen=True)
class Resistor:
    base: float
    b: float
    reference: float  # K
    g: float
    stress_scale: float
    h: float
    up_to_ohm: list[float]
    resistance_factors: list[float]  # one for each band, and one for all above

    def factors(self, part: PartConditions) -> Factors:
        kelvin = part.ambient_k()
        heat = self.b * (kelvin / self.reference) ** self.g
        load = (part.ratio("power") / self.stress_scale * kelvin / 273) ** self.h
        return {
            "base": self.base * math.exp(heat + load),
            "resistance": _banded(part["resistance"], self.up_to_ohm, self.resistance_factors),
        }


@dataclass(frozen=True)
class Capacitor:
    base: float
    stress_scale: float
    h: float
    b: float
    g: float
    size_scale: float
    size_exponent: float
    size_unit_farad: float
    up_to_ohm_per_volt: tuple[float, ...] = ()
    series_factors: tuple[float, ...] = ()

    def factors(self, part: PartConditions) -> Factors:
        heat = self.b * (part.ambient_k() / (part["rated_temperature"] + 273)) ** self.g
        load = (part.ratio("voltage") / self.stress_scale) ** self.h + 1
        size = (part["capacitance"] / self.size_unit_farad) ** self.size_exponent
        factors = {"base": self.base * load * math.exp(heat), "capacitance": self.size_scale * size}
        if self.series_factors:
            per_volt = part["series_resistance"] / part["voltage"] if part["voltage"] else math.inf
            factors["series"] = _banded(per_volt, self.up_to_ohm_per_volt, self.series_factors)
        return factors


@dataclass(frozen=True)
class Group1Transistor:
    """Models a transistor as edition E does: full power heats the junction by `rise`."""

    base: float
    n_t: float
    t_m: float
    p: float
    rise: float
    hottest: float  # °C

    def factors(self, part: PartConditions) -> Factors:
        junction = part["temperature"] + self.rise * part.ratio("power")
        if junction > self.hottest + 1e-9:
            raise AnalysisError(
                f"its temperature and power take the junction to {junction:g} °C, past the "
                f"rating of {self.hottest:g} °C, so no model applies. Reduce one of them."
            )
        kelvin = junction + 273
        return {"base": self.base * math.exp(self.n_t / kelvin + (kelvin / self.t_m) ** self.p)}


@dataclass(frozen=True)
class LearningFactor:
    """Raises the failure rate of a microcircuit that is new in production."""

    scale: float
    intercept: float
    per_year: float
    mature_years: float

    def factor(self, years: float) -> float:
        if years >= self.mature_years:
            return 1.0
        return self.scale * math.exp(self.intercept - self.per_year * years)


def _banded(value: float, tops: Sequence[float], factors: Sequence[float]) -> float:
    if len(factors) != len(tops) + 1:
        raise AnalysisError("its model in the rate table needs one more factor than band limits.")
    return factors[bisect_left(tops, value * (1 - 1e-9))]
