"""A fit's parameters, lives and reliabilities with their bounds, as values and as a table."""

from typing import Any, NamedTuple

from analysis.life.bounds import Bounds, Confidence, Estimate
from analysis.life.competing import CompetingModes
from rig import registry
from rig.result import Table
from rig.studies.life.fitting import FitRequest, LifeSolution
from rig.studies.life.settings import heading, with_unit

# The result keys of the fitted parameters, whichever the model.
PARAMETERS = list(dict.fromkeys(p.key for m in registry.life_models.values() for p in m.parameters))
UNKNOWN = Estimate(None, None, None)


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
