"""A material's fatigue properties. Inside, stresses are in MPa."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, StrictFloat, model_validator

from analysis.fatigue.strain_life import StrainLife
from analysis.fatigue.stress_life import SnCurve
from rig.config.model import Model
from rig.config.setting import Setting

Stress = Annotated[float, Setting(unit="MPa", above=0)]
Positive = Annotated[StrictFloat, Setting(above=0)]
CurveExponent = Annotated[StrictFloat, Setting(min=-2, max=-0.01)]


class SnPoint(Model):
    amplitude: Stress
    cycles: Positive
    runout: bool = False


class StressLifeTable(Model):
    """Two points give the line through them; more are test results to fit."""

    points: list[SnPoint] = Field(min_length=2)
    knee_cycles: Positive | None = None
    b_after_knee: Positive | None = None
    endurance_limit: Stress | None = None

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if self.b_after_knee and not self.knee_cycles:
            raise ValueError("'b_after_knee' needs 'knee_cycles'.")
        if not 1 <= (b := self.curve().b) <= 100:
            raise ValueError(f"the points give a slope b of {b:.3g}; it must be from 1 to 100.")
        return self

    def curve(self) -> SnCurve:
        stress, cycles, failed = zip(
            *((p.amplitude, p.cycles, not p.runout) for p in self.points), strict=True
        )
        return replace(
            SnCurve.fit(stress, cycles, failed),
            knee_cycles=self.knee_cycles,
            b_after_knee=self.b_after_knee,
            endurance_limit=self.endurance_limit or 0.0,
        )


class StrainLifeTable(Model):
    fatigue_strength_coefficient: Stress
    fatigue_strength_exponent: CurveExponent
    fatigue_ductility_coefficient: Positive
    fatigue_ductility_exponent: CurveExponent
    cyclic_strength_coefficient: Stress | None = None
    cyclic_hardening_exponent: Annotated[StrictFloat, Setting(min=0.01, below=1)] | None = None

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if bool(self.cyclic_strength_coefficient) != bool(self.cyclic_hardening_exponent):
            raise ValueError("give both cyclic keys, or neither to derive them.")
        return self

    def curve(self, modulus: float) -> StrainLife:
        strength, b = self.fatigue_strength_coefficient, self.fatigue_strength_exponent
        ductility, c = self.fatigue_ductility_coefficient, self.fatigue_ductility_exponent
        hardening = self.cyclic_hardening_exponent or b / c
        cyclic = self.cyclic_strength_coefficient or strength / ductility**hardening
        return StrainLife(modulus, strength, b, ductility, c, cyclic, hardening)


class Material(Model):
    name: str = ""
    source: str = ""
    simulated: bool = False  # the values come from no real test
    modulus: Stress | None = None
    tensile_strength: Stress | None = None
    yield_strength: Stress | None = None
    stress_life: StressLifeTable | None = None
    strain_life: StrainLifeTable | None = None

    @model_validator(mode="after")
    def _has_a_curve(self) -> Self:
        if not (self.stress_life or self.strain_life):
            raise ValueError("give a [stress_life] or a [strain_life] table.")
        if self.strain_life and not self.modulus:
            raise ValueError("[strain_life] needs the key 'modulus'.")
        return self
