"""Puts the life study's Result together, with lower bounds where no finite estimate exists."""

import math
from typing import Any

import numpy as np

from analysis.life.bounds import Estimate
from analysis.life.conditional import obstacle
from analysis.life.data import Lives, NoEstimate
from analysis.life.demonstration import binomial_bounds, weibayes_lower
from analysis.life.fit import unbiasing_factor
from analysis.life.stress import COEFFICIENTS, LifeTest
from rig.figures import Axis, Plot, Series
from rig.progress import report_progress
from rig.result import Result, Table, Value
from rig.studies.life import fitting, levels, plots
from rig.studies.life.comparisons import add_models, add_modes
from rig.studies.life.dataset import LifeDataset
from rig.studies.life.fitting import FitRequest, LifeSolution, keyed
from rig.studies.life.settings import heading, is_psd, with_unit
from rig.studies.life.stresses import AccelerationModel

_METHODS = {
    "mle": "maximum likelihood",
    "rrx": "rank regression on X",
    "rry": "rank regression on Y",
}
_BOUNDS = {
    "likelihood": "likelihood-ratio",
    "fisher": "Fisher-matrix",
    "conditional": "conditional",
}
_OF_THE_LAW = [key for key, _, _ in COEFFICIENTS.values()]
_SAME_AT_EVERY_LEVEL = ("shape", "sigma", *_OF_THE_LAW)
_FEW_FAILURES = 30
_SHAPES = (1.0, 1.5, 2.0, 3.0, 4.0)


def summarise(dataset: LifeDataset, acceleration: AccelerationModel, request: FitRequest) -> Result:
    lives, in_use = dataset.lives, not acceleration.unstated
    test = LifeTest(lives, tuple(acceleration.stresses.values()))
    request.check(test)
    where = f" at {acceleration.in_use}" if acceleration.stresses and in_use else ""
    result = Result(
        f"Life{where}",
        _blank_values(dataset, acceleration, request),
        [Value("Specimens", lives.units), Value("Failures", lives.failures)],
        method=[levels.describe_law(acceleration)] if acceleration.stresses else [],
        warnings=list(acceleration.warnings),
        inputs=dataset.sources,
    )
    if not in_use:
        flags = " and ".join(f"--use-{role}" for role in acceleration.unstated)
        result.warnings.append(
            f"The lives are at several levels, but the level in use is not known. Give {flags}."
        )
    report_progress("Fitting lives", 0, 2)
    try:
        solution = fitting.solve(test, request)
    except NoEstimate as reason:
        add_what_remains(result, test, request, str(reason), in_use)
    else:
        result.title = f"{solution.model.label} life{where}"
        _add_answers(result, solution, acceleration, request)
        _add_small_sample(result, solution, request)
        result.figures += plots.at_use(solution, request, where) if in_use else []
        if acceleration.stresses:
            levels.add_levels(result, solution, acceleration, request)
            result.figures += plots.by_level(solution, acceleration, request)
        if len(dataset.mode_names) > 1:
            add_modes(result, dataset, test, request, in_use)
        report_progress("Fitting lives", 1, 2)
        add_models(result, solution, request, in_use)
    report_progress("Fitting lives", 2, 2)
    result.method += acceleration.notes
    return result


def _blank_values(
    dataset: LifeDataset, acceleration: AccelerationModel, request: FitRequest
) -> dict[str, Any]:
    """Start the result's values with every key, as None where it has no value yet."""
    stresses, unit = acceleration.stresses, acceleration.units.get("stress")
    uses = {role: s.use for role, s in stresses.items() if role not in acceleration.unstated}
    given = {role: stress.coefficient for role, stress in stresses.items()}
    values: dict[str, Any] = {
        "distribution": request.model.base.name,
        "method": request.method,
        "time_unit": dataset.time_unit,
        "specimen_count": dataset.lives.units,
        "failure_count": dataset.lives.failures,
        "at": request.at,
        **fitting.confidence_values(request.confidence),
    }
    for key in (*fitting.PARAMETERS, "b10", "mean_life", "reliability", "hazard", *_OF_THE_LAW):
        values |= fitting.keyed(key, fitting.UNKNOWN)
    values |= dict.fromkeys(["bounds", "log_likelihood", "correlation", "shape_unbiased"])
    values |= dict.fromkeys(["no_estimate", "common_shape", "law_fit", "competing"])
    return values | {
        "law": acceleration.law.name if stresses else None,
        "exponent": given.get("stress"),
        "exponent_basis": ("psd" if is_psd(unit) else "stress") if "stress" in stresses else None,
        "activation_energy_ev": given.get("temperature"),
        "use_stress": uses.get("stress"),
        "stress_unit": unit,
        "use_temperature_k": uses.get("temperature"),
        "levels": [],
        "modes": [],
        "models": [],
    }


def _add_answers(
    result: Result, solution: LifeSolution, acceleration: AccelerationModel, request: FitRequest
) -> None:
    bounds, confidence, kind = solution.bounds, request.confidence, solution.bounds.kind
    found = fitting.parameters(solution, request) + levels.coefficients(solution, acceleration)
    if acceleration.unstated:
        found = [answer for answer in found if answer.key in _SAME_AT_EVERY_LEVEL]
    else:
        found += fitting.lives_and_chances(bounds, request)
        result.values |= fitting.keyed("mu", bounds.mu()) | {"location": 0.0}
    result.values |= fitting.keyed("sigma", bounds.sigma()) | fitting.values_of(found)
    result.values |= {
        "bounds": kind,
        "log_likelihood": solution.log_likelihood,
        "correlation": solution.correlation,
    }
    for key, label, estimate, unit in found:
        if key != "hazard":
            result.headline.append(Value(label, float(estimate.value), unit or ""))
        if key == "reliability":
            result.headline.append(
                Value(f"{label}, lower bound, {confidence}", float(estimate.lower))
            )
    result.headline.append(Value("Log-likelihood", result["log_likelihood"]))
    if solution.correlation is not None:
        result.headline.append(Value("Correlation on the paper", solution.correlation))
    title = f"Estimates with {_BOUNDS[kind]} bounds"
    result.tables.append(fitting.bounds_table(title, found, confidence))
    result.method.insert(0, _method(solution, request, kind))
    result.warnings += solution.warnings
    fallen = solution.fit.log_likelihood + solution.test.jacobian() - result["log_likelihood"]
    if request.method != "mle" and fallen > confidence.z**2 / 2:
        result.warnings.append("Rank regression is outside the bounds. Prefer --method mle.")
    longest = solution.test.moved(solution.fit.coefficients).last_seen.max()
    if request.at is not None and request.at > 2 * longest and not acceleration.unstated:
        result.warnings.append(
            f"--at is {request.at / longest:.3g} times the longest time observed, so the result "
            "depends strongly on the chosen distribution."
        )


def _method(solution: LifeSolution, request: FitRequest, kind: str) -> str:
    text = f"Fitted by {_METHODS[request.method]}"
    text += f", with the shape held at {request.shape:g} (Weibayes)." if request.shape else "."
    text += f" The bounds are {_BOUNDS[kind]}, {request.confidence}"
    text += "." if request.confidence.two_sided else ": each holds alone at that confidence."
    if kind == "conditional":
        text += " Those on the mean life and the hazard are approximate."
    if request.method != "mle" or request.unbias:
        text += " They lie about the uncorrected maximum-likelihood fit."
    if request.method != "mle" and len(solution.test.terms):
        text += " The law is fitted by maximum likelihood, and moves the lives for the regression."
    ranks = "Bernard's median ranks, adjusted for suspensions by Johnson's method"
    points = "Turnbull's estimate" if solution.test.lives.has_intervals else ranks
    return f"{text} Points are {points}."


def _add_small_sample(result: Result, solution: LifeSolution, request: FitRequest) -> None:
    failures = solution.test.lives.failures
    if failures < _FEW_FAILURES and solution.bounds.kind != "conditional":
        blocked = obstacle(solution.test.lives, solution.fit, request.confidence)
        advice = "use --bounds conditional"
        if blocked or request.model.has_location:
            advice = "leave a margin or raise --confidence"
        result.warnings.append(
            f"With {failures} failure(s) the bounds are approximate, and may be too narrow. "
            f"To prove a requirement, {advice}."
        )
    if not solution.model.takes_shape or request.shape is not None or request.method != "mle":
        return
    factor = unbiasing_factor(failures, len(solution.test.terms))
    if factor is None:
        result.warnings.append("Too few failures for a good shape. If known, give --shape.")
        return
    plain = float(solution.fit.distribution.shape)
    result.values["shape_unbiased"] = plain * factor
    if request.unbias:
        result.method.append(
            f"The shape {plain:.4g} is corrected for small-sample bias by Ross's factor, "
            f"{factor:.3f}, and the scale is fitted again."
        )
    elif factor < 1 / 1.1:
        result.warnings.append(
            f"From {failures} failures, maximum likelihood overstates the shape by about "
            f"{100 / factor - 100:.0f} %, so early life looks too good. --unbias gives "
            f"{plain * factor:.3g}."
        )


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
