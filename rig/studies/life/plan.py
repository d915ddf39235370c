"""The size of a test that demonstrates a reliability."""

import math
from dataclasses import dataclass
from typing import Annotated

from analysis.life import demonstration
from analysis.life.stress import FORMULAS, LifeLaw, Stress
from rig import registry
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.life import settings
from rig.studies.study import study
from rig.units import quantity


@dataclass(frozen=True)
class _ReliabilityTarget:
    reliability: float
    confidence: float
    shape: float
    mission: float  # one mission's worth of time, at the test level

    def unreliability(self, duration: float) -> float:
        lives = duration / self.mission
        return demonstration.unreliability_in_test(self.reliability, lives, self.shape)

    def specimens(self, duration: float, failures: int) -> int:
        chance = self.unreliability(duration)
        return demonstration.specimens_needed(chance, self.confidence, failures)

    def duration(self, specimens: int, failures: int) -> float:
        return self.mission * demonstration.lives_needed(
            self.reliability, self.confidence, failures, specimens, self.shape
        )


@study(
    outputs="""specimen_count failure_count duration total_time at reliability shape
    {,achieved_}confidence acceleration_factor"""
)
def plan(
    *,
    reliability: Annotated[float, Setting("Reliability to show, such as 0.95.", above=0, below=1)],
    confidence: settings.Level = 0.9,
    failures: Annotated[settings.Failures, Setting("Number of failures allowed.")] = 0,
    at: Annotated[str | None, Setting('Length of one mission, such as "8 h".')] = None,
    specimens: Annotated[int | None, Setting("Number of specimens that you have.", min=1)] = None,
    duration: Annotated[str | None, Setting("Test time for each specimen.")] = None,
    shape: Annotated[settings.Shape, Setting("Known Weibull shape of the lives.")] = None,
    law: settings.Law = None,
    test_stress: Annotated[
        str | None, Setting('Stress level in the test, such as "3.5 g".')
    ] = None,
    use_stress: Annotated[str | None, Setting('Stress level in use, such as "2.02 g".')] = None,
    exponent: settings.Exponent = None,
    test_temperature: Annotated[str | None, Setting("Temperature in the test.", "K")] = None,
    use_temperature: settings.UseTemperature = None,
    activation_energy: settings.ActivationEnergy = None,
) -> Result:
    """Plan a reliability demonstration test.

    Gives the number of specimens needed if each is tested for one mission. With --shape and
    --duration, gives the number for that test time. With --shape and --specimens, gives the test
    time. With all three, says whether that plan is enough.

    Example:
      rig plan --reliability 0.9 --confidence 0.9
      rig plan --reliability 0.99 --at "8 h" --specimens 6 --shape 1.64
        --test-stress "3.5 g" --use-stress "2.02 g" --exponent 3.78
    """
    if specimens is not None and specimens <= failures:
        raise InputError(f"--specimens must be more than the {failures} failures allowed.")
    if duration is not None and at is None:
        raise InputError("--duration needs --at, the length of one mission.")
    if shape is None and (specimens is not None or duration is not None):
        raise InputError("--specimens and --duration need --shape. Give 1 for a constant rate.")
    mission, unit = settings.time_and_unit(at, "--at") if at else (1.0, "mission")
    levels = {
        "stress": (test_stress, use_stress, exponent),
        "temperature": (test_temperature, use_temperature, activation_energy),
    }
    factor, notes = _acceleration(registry.life_laws.get(law or ""), levels)
    claim = _ReliabilityTarget(reliability, confidence, shape or 1.0, mission / factor)

    if duration is not None:
        each = settings.time_in(duration, unit, "--duration")
    else:
        each = claim.duration(specimens, failures) if specimens else claim.mission
    count = specimens or claim.specimens(each, failures)
    result = _result(claim, count, failures, each, unit)
    result.title += f" at {at}" if at else ""
    result.values |= {"at": mission, "acceleration_factor": factor, "shape": shape}
    if notes:
        result.headline.append(Value("Acceleration factor", factor))
        result.method += notes
    if factor < 1:
        result.warnings.append(
            "The test is milder than use. Check that the levels are not swapped."
        )
    if specimens and duration:
        result.passed = result["achieved_confidence"] >= confidence - 1e-9
    if shape:
        result.method.append(f"Lives are taken as Weibull with shape {shape:g}.")
        result.figures.append(_trade(claim, count, failures, unit))
    if not math.isclose(each, claim.mission, rel_tol=0.01):
        side = "under" if each > claim.mission else "over"
        result.warnings.append(
            f"Each specimen runs for {each / claim.mission:.3g} missions, so the plan depends on "
            f"the shape: if it is really {side} {shape:g}, the test proves less than it claims."
        )
    return result


def _acceleration(
    law: LifeLaw | None, levels: dict[str, tuple[str | None, str | None, float | None]]
) -> tuple[float, list[str]]:
    """Give the acceleration factor of the test levels, and sentences that describe it."""
    given = {role: trio for role, trio in levels.items() if any(x is not None for x in trio)}
    if given or law:
        law = settings.settle_law(law, set(given))
    total, notes = 0.0, []
    for role, (test, use, coefficient) in given.items():
        flag = settings.COEFFICIENT_FLAGS[role]
        if test is None or use is None or coefficient is None:
            raise InputError(f"A raised {role} needs --test-{role}, --use-{role} and {flag}.")
        form = settings.form_of(law, role)
        if role == "temperature":
            raised, usual, basis = quantity(test, "K"), quantity(use, "K"), ""
        else:
            raised, unit = settings.number_and_unit(test, "--test-stress")
            settings.check_stress_unit(form, unit)
            usual = settings.in_unit(use, unit, "--use-stress")
            basis = settings.exponent_basis(unit) if form == "power" else ""
        if form != "exponential":
            settings.positive(min(raised, usual), f"The {role}")
        settings.positive(coefficient, flag)
        total += Stress(form, raised, usual, coefficient).log_acceleration()
        formula = f"life ∝ {FORMULAS[form]}, with {flag} {coefficient:g}"
        notes.append(f"Tested at {test} for use at {use}: {formula}. {basis}".rstrip())
    if abs(total) > 100:
        raise InputError("The acceleration factor is far too large or too small. Check the levels.")
    return math.exp(total), notes


def _result(claim: _ReliabilityTarget, count: int, failures: int, each: float, unit: str) -> Result:
    achieved = 1 - demonstration.chance_to_pass(count, failures, claim.unreliability(each))
    allowed = sorted({0, 1, 2, 3, failures})
    needed = [claim.specimens(each, r) for r in allowed]
    points = Series("", allowed, needed, "points")
    rows = [list(pair) for pair in zip(allowed, needed, strict=True)]
    return Result(
        f"Test to show R ≥ {claim.reliability:.10g} with {100 * claim.confidence:g} % confidence",
        {
            "specimen_count": count,
            "failure_count": failures,
            "duration": each,
            "total_time": count * each,
            "time_unit": unit,
            "reliability": claim.reliability,
            "confidence": claim.confidence,
            "achieved_confidence": achieved,
        },
        [
            Value("Specimens", count),
            Value("Duration of each", each, unit),
            Value("Failures allowed", failures),
            Value("Total time on test", count * each, unit),
            Value("Confidence on passing, one-sided", 100 * achieved, "%"),
        ],
        [Table("Specimens needed at this duration", ["Failures allowed", "Specimens"], rows)],
        [Plot("Specimens needed", Axis("Failures allowed"), Axis("Specimens"), [points])],
        ["Binomial: a product that only just meets the claim passes with at most 1 − confidence."],
    )


def _trade(claim: _ReliabilityTarget, count: int, failures: int, unit: str) -> Plot:
    sizes = sorted({max(failures + 1, round(count * 2 ** (k / 4))) for k in range(-12, 13)})
    curve = Series("Just enough", sizes, [claim.duration(size, failures) for size in sizes])
    axes = Axis("Specimens", log=True), Axis("Duration of each", unit, log=True)
    return Plot("Specimens against time", *axes, [curve])
