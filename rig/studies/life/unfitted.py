"""Gives lower bounds for lives that have no finite estimate."""

import math

import numpy as np

from analysis.life.bounds import Estimate
from analysis.life.data import Lives
from analysis.life.demonstration import binomial_bounds, weibayes_lower
from analysis.life.stress import LifeTest
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.life.fitting import FitRequest, keyed
from rig.studies.life.settings import heading, with_unit

_SHAPES = (1.0, 1.5, 2.0, 3.0, 4.0)


def add_what_remains(
    result: Result, test: LifeTest, request: FitRequest, reason: str, in_use: bool
) -> None:
    shape = request.model.fixed_shape or request.shape
    result.warnings.append(f"No finite estimate exists: {reason}.")
    result.values["no_estimate"] = reason
    result.headline.append(Value("No finite estimate", reason))
    if len(test.terms) or not in_use:
        result.warnings.append(
            "To get lower bounds, give the level in use and the law's coefficients (--exponent, "
            "--activation-energy). Give --shape too, if you know it."
        )
        return
    lives = test.moved()
    _add_binomial(result, lives, request)
    if not lives.has_intervals:
        _add_weibayes(result, lives, request, shape)
    if shape is None:
        result.warnings.append("If the Weibull shape is known from similar parts, give --shape.")


def _add_binomial(result: Result, lives: Lives, request: FitRequest) -> None:
    """Add a bound that assumes no distribution. A unit not known to have lasted is failed."""
    started = lives.lower[lives.lower > 0]
    time = request.at or (started.min() if len(started) else lives.upper.min())
    lasted = round(lives.count @ ((lives.lower > time) | ((lives.lower == time) & ~lives.exact)))
    lower = binomial_bounds(lives.units, lives.units - lasted, request.confidence).lower
    when = with_unit(time, request.time_unit)
    label = f"R({when}), binomial lower bound, {request.confidence}"
    result.headline.append(Value(label, lower))
    result.method.append(
        f"{lasted} of {lives.units} units are known to have lasted {when}. The binomial bound "
        "counts the rest as failed, and assumes no distribution."
    )
    if request.at is not None:
        result.values |= {"reliability_lower": lower, "bounds": "binomial"}


def _add_weibayes(result: Result, lives: Lives, request: FitRequest, held: float | None) -> None:
    unit, at, confidence = request.time_unit, request.at, request.confidence
    times = np.geomspace(lives.lower.max() / 100, max(lives.lower.max() * 3, at or 0), 100)
    rows, curves = [], []
    for shape in [held] if held else _SHAPES:
        worst = weibayes_lower(lives, shape, confidence)
        lows = {"scale": worst.scale}
        lows |= {f"b{percent:g}": worst.quantile(percent / 100) for percent in request.percents}
        lows |= {"mean_life": worst.mean()} | ({"reliability": worst.reliability(at)} if at else {})
        rows.append([shape, *lows.values()])
        curves.append(Series(f"Shape {shape:g}", times, worst.reliability(times)))
    names = ["Scale η", *(f"B{percent:g} life" for percent in request.percents), "Mean life"]
    columns = [heading(name, unit) for name in names]
    columns += [f"R({with_unit(at, unit)})"] if at else []
    title = f"Weibayes lower bounds, {confidence}"
    result.tables.append(Table(title, ["If the shape is", *columns], rows))
    result.figures.append(Plot(title, Axis("Time", unit or ""), Axis("Reliability"), curves))
    result.method.append(
        "Weibayes bounds are chi-squared bounds on time to the power of the shape."
    )
    if held:
        result.values |= {"shape": held, "bounds": "chi-squared"}
        for (key, low), column in zip(lows.items(), columns, strict=True):
            high = 1 if key == "reliability" else math.inf
            result.values |= keyed(key, Estimate(None, low, high))
            label = f"{column}, Weibayes lower bound, {confidence}"
            result.headline.append(Value(label, float(low)))
