"""What the user asks of the lives, and how to answer it."""

from dataclasses import dataclass, field

from analysis.life.bounds import Bounds, Confidence, likelihood_edge
from analysis.life.compare import NOT_LOG_LINEAR, fit_model
from analysis.life.conditional import ConditionalBounds, obstacle
from analysis.life.data import NoEstimate
from analysis.life.distribution import Distribution
from analysis.life.fit import Fit, fit, unbiasing_factor
from analysis.life.likelihood import Likelihood
from analysis.life.location import edge_with_location
from analysis.life.ranks import rank_regression, regression_with_location
from analysis.life.stress import LifeTest
from rig.errors import InputError
from rig.studies.life.settings import check_shape

FISHER_FROM_FAILURES = 100


@dataclass(frozen=True)
class Question:
    model: str
    method: str
    shape: float | None
    unbias: bool
    bounds: str | None  # None leaves the choice to the number of failures
    confidence: Confidence
    at: float | None
    percents: list[float]
    time_unit: str | None

    def check(self, test: LifeTest) -> None:
        plain_weibull = self.model == "weibull" and self.shape is None
        if self.shape is not None and self.model != "weibull":
            raise InputError("--shape holds the shape of --distribution weibull, and no other.")
        check_shape(self.shape)
        if self.unbias and not (plain_weibull and self.method == "mle"):
            raise InputError(
                "--unbias corrects a two-parameter Weibull's maximum-likelihood shape."
            )
        if self.bounds == "conditional" and self.model == "weibull3":
            raise InputError("--distribution weibull3 has no conditional bounds.")
        if not all(0 < percent < 100 for percent in self.percents):
            raise InputError("--b-life is a percentage between 0 and 100, such as 1 for B1.")
        if self.model in NOT_LOG_LINEAR and len(test.terms):
            raise InputError(
                f"A life-stress law cannot be fitted with --distribution {self.model}. "
                "Use weibull, lognormal or exponential, or give the law's coefficients."
            )


@dataclass
class Solution:
    model: str  # weibull, where the weibull3 asked for has no estimate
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
        """Of the estimate, for the times as they were observed."""
        lives = self.test.moved(self.fit.coefficients)
        jacobian = self.test.jacobian(self.fit.coefficients)
        location = self.distribution.location
        likelihood = Likelihood(lives.after(location), self.distribution.name)
        return likelihood.of(self.distribution) + jacobian


def solve(test: LifeTest, question: Question) -> Solution:
    """Raises NoEstimate where there is none."""
    model, warnings = question.model, []
    try:
        best = fit_model(test, model, question.shape)
    except NoEstimate as reason:
        if model != "weibull3":
            raise
        model, best = "weibull", test.fit("weibull")
        warnings.append(
            f"No three-parameter estimate exists: {reason}. This is the two-parameter fit."
        )
    estimate, correlation = _estimate(test, best, model, question)
    if model == "weibull3" and question.bounds == "fisher":
        warnings.append("Fisher bounds take the location as known, so they are too narrow.")
    if model == "weibull3" and estimate.location == 0:
        warnings.append("The best location is zero: the data show no time free of failures.")
    bounds = _bounds(test, best, estimate, model, question)
    return Solution(model, test, bounds, correlation, warnings)


def _bounds(
    test: LifeTest, best: Fit, estimate: Distribution, model: str, question: Question
) -> Bounds:
    confidence = question.confidence
    if question.bounds == "conditional":
        if reason := obstacle(test.lives, best, confidence):
            raise InputError(f"--bounds: conditional bounds {reason}.")
        return ConditionalBounds(best, confidence, estimate)
    many = test.lives.failures >= FISHER_FROM_FAILURES and model != "weibull3"
    if question.bounds == "fisher" or (question.bounds is None and many):
        edge = None
    elif model == "weibull3":
        edge = edge_with_location(test.moved(), best, confidence)
    else:
        edge = likelihood_edge(best, confidence)
    return Bounds(best, confidence, edge, estimate)


def _estimate(
    test: LifeTest, best: Fit, model: str, question: Question
) -> tuple[Distribution, float | None]:
    if question.method != "mle":
        lives, on_x = test.moved(best.coefficients), question.method == "rrx"
        try:
            if model == "weibull3":
                return regression_with_location(lives, on_x)
            return rank_regression(lives, model, on_x, question.shape)
        except NoEstimate as reason:
            raise NoEstimate(f"{reason}; --method mle has an estimate") from None
    if question.unbias:
        factor = unbiasing_factor(test.lives.failures, len(test.terms))
        if factor is None:
            raise InputError(f"--unbias needs at least {3 + len(test.terms)} failures.")
        shape = best.distribution.shape * factor
        return fit(test.moved(best.coefficients), "weibull", shape).distribution, None
    return best.distribution, None
