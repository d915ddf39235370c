"""The life of a component: as its file states it, or from another study."""

import math
from pathlib import Path

from analysis.life.distribution import Distribution
from analysis.life.models import LOGNORMAL, NORMAL
from analysis.systems.lives import ConstantRate, FixedProbability, Life, distributed
from rig import registry
from rig.config.system import Component
from rig.config.toml import read_toml
from rig.errors import InputError
from rig.result import Result
from rig.units import converts, factor


def component_life(component: Component, folder: Path) -> tuple[Life, Result | None]:
    """Give the component's life, and the result of any study that it came from."""
    result = None
    if component.source is None:
        life = _stated(component)
    else:
        path = folder / component.source.replace("\\", "/")
        name = component.study or _study_for(path)
        result = registry.studies.find(name)(path, **component.settings)
        if component.usage_per_hour and name != "life":
            raise InputError("'usage_per_hour' is only for a life fit.")
        life = _fitted(result, component.usage_per_hour) if name == "life" else _worked_out(result)
    if component.mttr or component.dormant_failure_rate:
        if not isinstance(life, ConstantRate):
            raise InputError("'mttr' and 'dormant_failure_rate' need a constant failure rate.")
        repair_rate = 1 / component.mttr if component.mttr else 0.0
        life = ConstantRate(life.rate, repair_rate, component.dormant_failure_rate or 0.0)
    return life, result


def _stated(component: Component) -> Life:
    if component.reliability is not None:
        return FixedProbability(1 - component.reliability)
    if component.failure_probability is not None:
        return FixedProbability(component.failure_probability)
    if component.failure_rate is not None:
        return ConstantRate(component.failure_rate)
    if component.mtbf:
        return ConstantRate(1 / component.mtbf)
    if weibull := component.weibull:
        return distributed(Distribution.weibull(weibull.shape, weibull.scale, weibull.location))
    if lognormal := component.lognormal:
        return distributed(Distribution(LOGNORMAL, math.log(lognormal.median), lognormal.sigma))
    if normal := component.normal:
        return distributed(Distribution(NORMAL, normal.mean, normal.sd))
    return FixedProbability(math.nan)


def _study_for(path: Path) -> str:
    if path.suffix.lower() != ".toml":
        return "life"
    return "part" if "variables" in read_toml(path)[0] else "predict"


def _worked_out(result: Result) -> Life:
    key = "failure_rate_fpmh" if result.study == "predict" else "failure_probability"
    value = result.values.get(key)
    if value is None or not math.isfinite(value):
        raise InputError(f"rig {result.study} gives no {key}. {' '.join(result.warnings)}".strip())
    return ConstantRate(value * 1e-6) if result.study == "predict" else FixedProbability(value)


def _fitted(result: Result, usage_per_hour: float | None) -> Life:
    if result.values.get("mu") is None:
        raise InputError(
            "the life fit gives no single distribution. For several stress levels, write "
            f"settings = {{ use_stress = ... }}. {' '.join(result.warnings)}".strip()
        )
    unit = result["time_unit"]
    if not usage_per_hour and not converts(unit, "h"):
        raise InputError(
            f"the lives are in {unit or 'no stated unit'}. Give 'usage_per_hour': the amount of "
            "that unit in one hour of service."
        )
    hours = 1 / usage_per_hour if usage_per_hour else factor(unit, "h")
    model = registry.life_models[result["distribution"]]
    fit = Distribution(model, result["mu"], result["sigma"], result["location"]).stretched(hours)
    return ConstantRate(1 / float(fit.scale)) if model.fixed_shape == 1 else distributed(fit)
