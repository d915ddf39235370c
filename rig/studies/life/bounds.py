"""Confidence bounds from a count of failures."""

import math
from typing import Annotated, Literal

import numpy as np

from analysis.life.bounds import Confidence, Estimate
from analysis.life.demonstration import binomial_bounds, mtbf_bounds
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.result import Result, Value
from rig.studies.life import settings
from rig.studies.life.fitting import confidence_values, keyed
from rig.studies.study import study
from rig.units import converts, quantity

_LEVELS = np.linspace(0.5, 0.995, 100)


@study(outputs="{reliability,mtbf}{,_lower,_upper} at confidence")
def bounds(
    *,
    failures: Annotated[settings.Failures, Setting("Number of failures in the test.")],
    specimens: Annotated[
        int | None, Setting("Number of specimens in a go/no-go test.", min=1)
    ] = None,
    total_time: Annotated[
        str | None, Setting('Test time of all units added together, such as "5000 h".')
    ] = None,
    ended: Annotated[
        Literal["time", "failure"], Setting("Whether the test ended at a set time or at a failure.")
    ] = "time",
    at: Annotated[str | None, Setting("Also give the reliability at this time.")] = None,
    confidence: settings.Level = 0.9,
    sides: settings.Sides = "one",
) -> Result:
    """Give confidence bounds on a reliability or an MTBF, from a count of failures.

    With --specimens, gives exact binomial bounds on the fraction that passes. With --total-time,
    gives chi-squared bounds on the mean time between failures (MTBF).

    Example:
      rig bounds --failures 0 --specimens 22
      rig bounds --failures 3 --total-time "5000 h" --sides two
    """
    level = Confidence(confidence, sides == "two")
    if total_time is not None and specimens is None:
        return _mtbf(total_time, failures, ended == "failure", at, level)
    if specimens is None or total_time is not None:
        raise InputError("Give either --specimens, for a go/no-go test, or --total-time.")
    if at is not None:
        raise InputError("--at needs --total-time: a go/no-go test has no time in it.")
    return _go_no_go(specimens, failures, level)


def _go_no_go(specimens: int, failures: int, level: Confidence) -> Result:
    if failures > specimens:
        raise InputError(f"--failures is {failures}, more than the {specimens} specimens.")
    found = binomial_bounds(specimens, failures, level)
    lower = [binomial_bounds(specimens, failures, Confidence(c)).lower for c in _LEVELS]
    return Result(
        f"Go/no-go test: {failures} of {specimens} failed",
        keyed("reliability", found) | confidence_values(level),
        _lines("Reliability", found, "", level),
        figures=[_against_confidence(Axis("Reliability"), lower)],
        method=["Exact binomial (Clopper-Pearson) bounds, for independent specimens."],
    )


def _mtbf(text: str, failures: int, at_failure: bool, at: str | None, level: Confidence) -> Result:
    total, unit = settings.time_and_unit(text, "--total-time")
    if converts(unit, "h"):
        total, unit = quantity(text, "h"), "h"
    if at_failure and not failures:
        raise InputError("--ended failure needs at least one failure.")
    found = mtbf_bounds(total, failures, level, at_failure)
    lower = [mtbf_bounds(total, failures, Confidence(c), at_failure).lower for c in _LEVELS]
    result = Result(
        f"MTBF from {failures} failure(s) in {settings.with_unit(total, unit)}",
        keyed("mtbf", found) | {"time_unit": unit} | confidence_values(level),
        _lines("MTBF", found, unit, level),
        figures=[_against_confidence(Axis("MTBF", unit), lower)],
        method=[
            "Chi-squared bounds, which hold only at a constant failure rate. The test ended at a "
            f"{'failure' if at_failure else 'set time'}, so the lower bound has "
            f"{2 * failures + 2 * (not at_failure)} degrees of freedom."
        ],
    )
    if not failures:
        result.warnings.append("With no failure, the MTBF has only a lower bound.")
    if at is not None:
        time = settings.time_in(at, unit, "--at")
        survival = found.through(lambda mtbf: math.exp(-time / mtbf))
        result.values |= {"at": time} | keyed("reliability", survival)
        result.headline += _lines(f"R({settings.with_unit(time, unit)})", survival, "", level)
    return result


def _lines(name: str, found: Estimate, unit: str, level: Confidence) -> list[Value]:
    labels = (name, f"{name}, lower bound, {level}", f"{name}, upper bound, {level}")
    pairs = zip(labels, found, strict=True)
    return [Value(label, float(value), unit) for label, value in pairs if math.isfinite(value)]


def _against_confidence(axis: Axis, lower: list[float]) -> Plot:
    line = Series("One-sided lower bound", 100 * _LEVELS, lower)
    return Plot("What the test shows", Axis("Confidence", "%"), axis, [line])
