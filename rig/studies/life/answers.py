"""A fit's parameters and answers, as values and as a table."""

from typing import Any, NamedTuple

from analysis.life.bounds import Bounds, Confidence, Estimate
from analysis.life.competing import CompetingModes
from rig.result import Table
from rig.studies.life.question import Question, Solution
from rig.studies.life.settings import heading, with_unit

ANSWERS = ("shape", "scale", "mu", "sigma", "b10", "mean_life", "reliability", "hazard")
MODEL_NAMES = {
    "weibull": "Weibull",
    "weibull3": "Three-parameter Weibull",
    "lognormal": "Lognormal",
    "exponential": "Exponential",
    "normal": "Normal",
}
UNKNOWN = Estimate(None, None, None)


class Answer(NamedTuple):
    key: str
    label: str
    estimate: Estimate
    unit: str | None = None


def keyed(key: str, estimate: Estimate) -> dict[str, Any]:
    stem, unit = (key.removesuffix("_ev"), "_ev") if key.endswith("_ev") else (key, "")
    names = (key, f"{stem}_lower{unit}", f"{stem}_upper{unit}")
    return {name: x if x is None else float(x) for name, x in zip(names, estimate, strict=True)}


def parameters(solution: Solution, question: Question) -> list[Answer]:
    """As people name them, which for a Weibull is not mu and sigma."""
    bounds, unit = solution.bounds, question.time_unit
    if not solution.distribution.has_shape:
        if solution.model == "normal":
            labels = ("Mean μ", "Standard deviation σ")
        else:
            labels, unit = ("μ, mean of ln life", "σ, standard deviation of ln life"), None
        return [
            Answer("mu", labels[0], bounds.mu(), unit),
            Answer("sigma", labels[1], bounds.sigma(), unit),
        ]
    shape = Answer("shape", "Shape β", bounds.shape())
    if 0 not in solution.fit.free:
        shape = Answer("shape", "Shape β, held", Estimate(question.shape or 1.0, None, None))
    found = [shape, Answer("scale", "Scale η", bounds.scale(), unit)]
    if solution.model == "weibull3":
        found.append(Answer("location", "Location γ", bounds.location(), unit))
    return found


def lives_and_chances(bounds: Bounds | CompetingModes, question: Question) -> list[Answer]:
    unit = question.time_unit
    found = [
        Answer(f"b{percent:g}", f"B{percent:g} life", bounds.quantile(percent / 100), unit)
        for percent in question.percents
    ]
    found.append(Answer("mean_life", "Mean life", bounds.mean(), unit))
    if question.at is not None:
        when, rate = with_unit(question.at, unit), unit and f"1/{unit}"
        found.append(Answer("reliability", f"R({when})", bounds.reliability(question.at)))
        found.append(Answer("hazard", f"Hazard at {when}", bounds.hazard(question.at), rate))
    return found


def values_of(answers: list[Answer]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for answer in answers:
        values |= keyed(answer.key, answer.estimate)
    return values


def bounds_table(title: str, answers: list[Answer], confidence: Confidence) -> Table:
    return Table(
        title,
        ["Quantity", "Estimate", f"Lower, {confidence}", f"Upper, {confidence}"],
        [[heading(a.label, a.unit), *keyed(a.key, a.estimate).values()] for a in answers],
    )
