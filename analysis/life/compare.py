"""Which model the data prefer, and whether an accelerated test's assumptions hold."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analysis.life.data import Lives, NoEstimate, Numbers
from analysis.life.fit import Fit, fit
from analysis.life.location import fit_with_location
from analysis.life.models import LifeModel
from analysis.life.stress import LifeTest, Stress


@dataclass(frozen=True)
class RankedModel:
    model: LifeModel
    fit: Fit
    parameters: int
    log_likelihood: float
    aicc: float  # infinite where there are too few units for so many parameters


@dataclass(frozen=True)
class RatioTest:
    chi_squared: float
    degrees_of_freedom: int
    p_value: float


def fit_model(test: LifeTest, model: LifeModel, shape: float | None = None) -> Fit:
    return fit_with_location(test.moved()) if model.has_location else test.fit(model, shape)


def rank_models(test: LifeTest, models: Iterable[LifeModel]) -> list[RankedModel]:
    """Fit every model that has an estimate, and rank them by AICc, best first."""
    ranked = []
    for model in models:
        if len(test.terms) and not model.takes_law:
            continue
        with suppress(NoEstimate):
            found = fit_model(test, model)
            k, value = len(found.free) + model.has_location, found.log_likelihood + test.jacobian()
            spare = test.lives.units - k - 1
            aicc = 2 * k - 2 * value + 2 * k * (k + 1) / spare if spare > 0 else math.inf
            ranked.append(RankedModel(model, found, k, value, aicc))
    return sorted(ranked, key=lambda one: one.aicc)


def fit_levels(test: LifeTest, model: LifeModel) -> dict[int, Fit]:
    """Fit each stress level on its own, leaving out those that have no estimate."""
    level, fits = test.level_of_rows(), {}
    for index in range(level.max() + 1):
        with suppress(NoEstimate):
            fits[index] = fit(test.lives.rows(level == index), model)
    return fits


def common_shape_test(test: LifeTest, model: LifeModel) -> RatioTest | None:
    """Test whether the stress levels share one shape. Each level keeps its own scale."""
    alone = fit_levels(test, model)
    if len(alone) < 2 or model.fixed_shape:
        return None
    level = test.level_of_rows()
    used = np.isin(level, list(alone))
    shared = _fit_free_scales(test.lives.rows(used), level[used], model, None)
    gain = sum(one.log_likelihood for one in alone.values()) - shared.log_likelihood
    return _ratio_test(gain, len(alone) - 1)


def law_test(test: LifeTest, model: LifeModel, shape: float | None = None) -> RatioTest | None:
    """Test whether the life-stress law fits as well as a free scale at each level."""
    level = test.level_of_rows()
    used = np.isin(level, level[test.lives.failed])
    stresses: tuple[Stress, ...] = tuple(replace(s, levels=s.levels[used]) for s in test.stresses)
    part = LifeTest(test.lives.rows(used), stresses)
    freedom = len(np.unique(level[used])) - 1 - len(test.terms)
    if freedom < 1:
        return None
    try:
        free = _fit_free_scales(part.lives, level[used], model, shape)
        lawful = part.fit(model, shape)
    except NoEstimate:
        return None
    return _ratio_test(free.log_likelihood - lawful.log_likelihood - part.jacobian(), freedom)


def _fit_free_scales(lives: Lives, level: Numbers, model: LifeModel, shape: float | None) -> Fit:
    return fit(lives, model, shape, (np.unique(level)[1:, None] == level).astype(float))


def _ratio_test(gain: float, freedom: int) -> RatioTest:
    from scipy.special import chdtrc

    statistic = max(2 * gain, 0.0)
    return RatioTest(statistic, freedom, float(chdtrc(freedom, statistic)))
