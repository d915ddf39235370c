"""Fits the life model that the user asks for, and lists its estimates with their bounds."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.life.bounds import Bounds, Confidence, Estimate, likelihood_edge
from analysis.life.compare import fit_model
from analysis.life.competing import CompetingModes
from analysis.life.conditional import ConditionalBounds, obstacle
from analysis.life.data import NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit, fit, unbiasing_factor
from analysis.life.likelihood import Likelihood
from analysis.life.location import edge_with_location
from analysis.life.models import LifeModel
from analysis.life.ranks import rank_regression, regression_with_location
from analysis.life.stress import LifeTest
from rig import registry
from rig.errors import InputError
from rig.result import Table
from rig.studies.life.settings import heading, with_unit

FISHER_FROM_FAILURES = 100
# The result keys of the fitted parameters, whichever the model.
PARAMETERS = list(dict.fromkeys(p.key for m in registry.life_models.values() for p in m.parameters))
UNKNOWN = Estimate(None, None, None)


@dataclass(frozen=True)
class FitRequest:
    """What the user asks for: the model, the method, the bounds and the values to report."""

    model: LifeModel
    method: str
    shape: float | None
    unbias: bool
    bounds: str | None  # None leaves the choice to the number of failures
    confidence: Confidence
    at: float | None
    percents: list[float]
    time_unit: str | None

    def check(self, test: LifeTest) -> None:
        plain_weibull = self.model.takes_shape and self.shape is None
        if self.shape is not None and not self.model.takes_shape:
            raise InputError("--shape is only for --distribution weibull.")
        if self.unbias and not (plain_weibull and self.method == "mle"):
            raise InputError(
                "--unbias is only for a two-parameter Weibull by mle, with no --shape."
            )
        if self.bounds == "conditional" and self.model.has_location:
            raise InputError(f"--distribution {self.model.name} has no conditional bounds.")
        if len(test.terms) and not self.model.takes_law:
            usable = ", ".join(m.name for m in registry.life_models.values() if m.takes_law)
            raise InputError(
                f"A life-stress law cannot be fitted with --distribution {self.model.name}. "
                f"Give the law's coefficients, or use one of: {usable}."
            )


@dataclass
class LifeSolution:
    """A fitted life model with its confidence bounds."""

    model: LifeModel  # without its location, if that has no estimate
    test: LifeTest
    bounds: Bounds
    correlation: float | None  # of a rank regression
    warnings: list[str] = field(default_factory=list)

    @property
    def fit(self) -> Fit:
        return self.bounds.fit

    @property
    def distribution(self) -> Distribution:
        return self.bounds.estimate

    @property
    def log_likelihood(self) -> float:
        """The estimate's log-likelihood, for the times as they were observed."""
        lives = self.test.moved(self.fit.coefficients)
        jacobian = self.test.jacobian(self.fit.coefficients)
        location = self.distribution.location
        likelihood = Likelihood(lives.after(location), self.distribution.model)
        return likelihood.of(self.distribution) + jacobian


def solve(test: LifeTest, request: FitRequest) -> LifeSolution:
    """Fit the requested model. Raise NoEstimate if the lives give no finite estimate."""
    model, warnings = request.model, []
    try:
        best = fit_model(test, model, request.shape)
    except NoEstimate as reason:
        if not model.has_location:
            raise
        model, best = model.base, test.fit(model.base)
        warnings.append(
            f"No three-parameter estimate exists: {reason}. This is the two-parameter fit."
        )
    estimate, correlation = _estimate(test, best, model, request)
    if model.has_location and request.bounds == "fisher":
        warnings.append("Fisher bounds assume a known location, so they are too narrow.")
    if model.has_location and estimate.location == 0:
        warnings.append("The best location is zero: the data show no time free of failures.")
    bounds = _bounds(test, best, estimate, model, request)
    return LifeSolution(model, test, bounds, correlation, warnings)


def _bounds(
    test: LifeTest, best: Fit, estimate: Distribution, model: LifeModel, request: FitRequest
) -> Bounds:
    confidence = request.confidence
    if request.bounds == "conditional":
        if reason := obstacle(test.lives, best, confidence):
            raise InputError(f"--bounds: conditional bounds {reason}.")
        return ConditionalBounds(best, confidence, estimate)
    many = test.lives.failures >= FISHER_FROM_FAILURES and not model.has_location
    if request.bounds == "fisher" or (request.bounds is None and many):
        edge = None
    elif model.has_location:
        edge = edge_with_location(test.moved(), best, confidence)
    else:
        edge = likelihood_edge(best, confidence)
    return Bounds(best, confidence, edge, estimate)


def _estimate(
    test: LifeTest, best: Fit, model: LifeModel, request: FitRequest
) -> tuple[Distribution, float | None]:
    if request.method != "mle":
        lives, on_x = test.moved(best.coefficients), request.method == "rrx"
        try:
            if model.has_location:
                return regression_with_location(lives, on_x)
            return rank_regression(lives, model, on_x, request.shape)
        except NoEstimate as reason:
            raise NoEstimate(f"{reason}; --method mle has an estimate") from None
    if request.unbias:
        factor = unbiasing_factor(test.lives.failures, len(test.terms))
        if factor is None:
            raise InputError(f"--unbias needs at least {3 + len(test.terms)} failures.")
        shape = best.distribution.shape * factor
        return fit(test.moved(best.coefficients), model, shape).distribution, None
    return best.distribution, None


class NamedEstimate(NamedTuple):
    key: str
    label: str
    estimate: Estimate
    unit: str | None = None


def keyed(key: str, estimate: Estimate) -> dict[str, Any]:
    stem, unit = (key.removesuffix("_ev"), "_ev") if key.endswith("_ev") else (key, "")
    names = (key, f"{stem}_lower{unit}", f"{stem}_upper{unit}")
    return {name: x if x is None else float(x) for name, x in zip(names, estimate, strict=True)}


def confidence_values(confidence: Confidence) -> dict[str, Any]:
    return {"confidence": confidence.level, "sides": "two" if confidence.two_sided else "one"}


def parameters(solution: LifeSolution, request: FitRequest) -> list[NamedEstimate]:
    """Give the model's parameters with their bounds."""
    found = []
    for key, label, is_time in solution.model.parameters:
        if key == "shape" and 0 not in solution.fit.free:
            held = Estimate(request.shape or solution.model.fixed_shape, None, None)
            found.append(NamedEstimate(key, f"{label}, held", held))
        else:
            unit = request.time_unit if is_time else None
            found.append(NamedEstimate(key, label, getattr(solution.bounds, key)(), unit))
    return found


def lives_and_chances(bounds: Bounds | CompetingModes, request: FitRequest) -> list[NamedEstimate]:
    unit = request.time_unit
    found = [
        NamedEstimate(f"b{percent:g}", f"B{percent:g} life", bounds.quantile(percent / 100), unit)
        for percent in request.percents
    ]
    found.append(NamedEstimate("mean_life", "Mean life", bounds.mean(), unit))
    if request.at is not None:
        when, rate = with_unit(request.at, unit), unit and f"1/{unit}"
        found.append(NamedEstimate("reliability", f"R({when})", bounds.reliability(request.at)))
        found.append(NamedEstimate("hazard", f"Hazard at {when}", bounds.hazard(request.at), rate))
    return found


def values_of(answers: list[NamedEstimate]) -> dict[str, Any]:
    return {key: x for one in answers for key, x in keyed(one.key, one.estimate).items()}


def bounds_table(title: str, answers: list[NamedEstimate], confidence: Confidence) -> Table:
    return Table(
        title,
        ["Quantity", "Estimate", f"Lower, {confidence}", f"Upper, {confidence}"],
        [[heading(a.label, a.unit), *keyed(a.key, a.estimate).values()] for a in answers],
    )
