"""Reports an accelerated test's law and levels, and tests the law's assumptions."""

from dataclasses import asdict

import numpy as np

from analysis.life import compare
from analysis.life.bounds import Estimate
from analysis.life.data import NoEstimate
from analysis.life.stress import COEFFICIENTS, FORMULAS, term
from rig.result import Result, Table
from rig.studies.life.fitting import FitRequest, LifeSolution, NamedEstimate
from rig.studies.life.settings import exponent_basis, heading, is_psd
from rig.studies.life.stresses import AccelerationModel

MOST_LEVELS = 30  # more are a scatter of stresses, with no groups to compare
_SIGNIFICANT = 0.05
_LONG_FACTOR = 30


def coefficients(solution: LifeSolution, acceleration: AccelerationModel) -> list[NamedEstimate]:
    found, fitted = [], 0
    for role, stress in acceleration.stresses.items():
        estimate, how = Estimate(stress.coefficient, None, None), "given"
        if stress.coefficient is None:
            estimate, how, fitted = solution.bounds.coefficient(fitted), "fitted", fitted + 1
        key, label, unit = COEFFICIENTS[role]
        found.append(NamedEstimate(key, f"{label}, {how}", estimate, unit))
    return found


def describe_law(acceleration: AccelerationModel) -> str:
    forms = [stress.form for stress in acceleration.stresses.values()]
    formula = " · ".join(FORMULAS[form] for form in forms)
    basis = exponent_basis(acceleration.units["stress"]) if "power" in forms else ""
    name = acceleration.law.label
    return f"{name}: life ∝ {formula}, with one shape at every level. {basis}".rstrip()


def add_levels(
    result: Result, solution: LifeSolution, acceleration: AccelerationModel, request: FitRequest
) -> None:
    test = solution.test
    factors = test.acceleration(solution.fit.coefficients)
    result.warnings += _doubts(solution, acceleration, float(factors[test.lives.failed].min()))
    level = test.level_of_rows()
    if level.max() >= MOST_LEVELS:
        result.warnings.append(f"With over {MOST_LEVELS} levels, they are not compared one by one.")
        return
    model = solution.model.base
    alone, weibull = compare.fit_levels(test, model), solution.distribution.has_shape
    own = [parameter.key for parameter in model.parameters]
    rows = []
    for index in range(level.max() + 1):
        row, lives = int(np.argmax(level == index)), test.lives.rows(level == index)
        modelled = solution.distribution.stretched(1 / factors[row])
        keys = {"stress": "stress", "temperature": "temperature_k"}
        entry = {keys[role]: s.levels[row] for role, s in acceleration.stresses.items()}
        entry |= {"specimen_count": lives.units, "failure_count": lives.failures}
        for key in own:
            entry[key] = getattr(alone[index].distribution, key) if index in alone else None
        entry["model_b10"], entry["model_median"] = modelled.quantile(np.array([0.1, 0.5]))
        entry["acceleration_factor"] = None if acceleration.unstated else factors[row]
        result.values["levels"].append(entry)
        rows.append([acceleration.of_row(row), *list(entry.values())[len(test.stresses) :]])
    unit = request.time_unit
    own_names = ["Own shape", heading("Own scale", unit)] if weibull else ["Own μ", "Own σ"]
    modelled_names = [heading(f"Model's {what}", unit) for what in ("B10", "median")]
    columns = ["Level", "Specimens", "Failures", *own_names, *modelled_names, "Acceleration factor"]
    result.tables.append(Table("Levels", columns, rows))
    _add_checks(result, solution, request)


def _add_checks(result: Result, solution: LifeSolution, request: FitRequest) -> None:
    test, model = solution.test, solution.model.base
    try:
        shared = compare.common_shape_test(test, model)
    except NoEstimate:
        shared = None
    law = compare.law_test(test, model, request.shape)
    checks = (
        ("common_shape", "The levels share one shape", shared, "The failure mode may differ."),
        ("law_fit", "The levels follow the law", law, "Do not use it for other levels."),
    )
    rows = []
    for key, claim, outcome, advice in checks:
        if outcome is not None:
            rejected = outcome.p_value < _SIGNIFICANT
            result.values[key] = asdict(outcome)
            rows.append([claim, *result[key].values(), "rejected" if rejected else "not rejected"])
            if rejected:
                p = f"p = {outcome.p_value:.2g}"
                result.warnings.append(f"The data reject that {claim.lower()} ({p}). {advice}")
    if rows:
        columns = ["Assumption", "χ²", "Degrees of freedom", "p", "At 5 %"]
        result.tables.append(Table("Likelihood-ratio tests", columns, rows))
    if shared is None and not model.fixed_shape and test.level_of_rows().max():
        result.method.append("Too few levels have a shape of their own to test that they share it.")


def _doubts(
    solution: LifeSolution, acceleration: AccelerationModel, least_factor: float
) -> list[str]:
    test, doubts, reasons = solution.test, [], []
    values = test.coefficients(solution.fit.coefficients)
    for (role, stress), value in zip(acceleration.stresses.items(), values, strict=True):
        if value <= 0:
            doubts.append(
                f"The fitted life grows with {role}, which is not expected. Check the data."
            )
        tested = term(stress.form, stress.levels[test.lives.failed])
        use = term(stress.form, stress.use)
        beyond, span = max(use - tested.max(), tested.min() - use), np.ptp(tested)
        if 0 < span < beyond:
            reasons.append(
                f"the {role} in use is outside the levels with failures by {beyond / span:.2g} "
                "times their span"
            )
    if least_factor > _LONG_FACTOR:
        reasons.append(f"the lowest acceleration factor with a failure is {least_factor:.4g}")
    if reasons and not acceleration.unstated:
        doubts.append(
            f"The extrapolation is long: {', and '.join(reasons)}. The bounds assume the law."
        )
    if any(stress.coefficient is not None for stress in test.stresses):
        doubts.append("The bounds assume that the given coefficient is exact.")
    if is_psd(acceleration.units.get("stress")) and "stress" in acceleration.stresses:
        doubts.append(exponent_basis("g^2/Hz"))
    return doubts
