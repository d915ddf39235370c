"""Life distributions and accelerated tests."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Unpack

import numpy as np

from analysis.life.bounds import Confidence
from rig import registry
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.formats.options import TableOptions
from rig.formats.tables import read_table
from rig.result import Result
from rig.store.reader import is_run_file
from rig.studies.life import settings
from rig.studies.life.columns import LifeOptions
from rig.studies.life.dataset import LifeDataset, merge
from rig.studies.life.fitting import PARAMETERS, FitRequest
from rig.studies.life.from_run import lives_in_run
from rig.studies.life.from_table import lives_in_table
from rig.studies.life.stresses import settle_stresses
from rig.studies.life.summary import summarise
from rig.studies.study import File, study

_FITTED = ",".join(PARAMETERS)
_PER_GROUP = ",".join(p.key for m in registry.life_models.values() for p in m.base.parameters)


@study(
    outputs=f"{{{_FITTED},exponent}}{{,_lower,_upper}} {{levels,modes}}.{{{_PER_GROUP}}} "
    """activation_energy{,_lower,_upper}_ev {,levels.}{specimen,failure}_count at confidence
    {,competing.}{b10,mean_life,reliability,hazard}{,_lower,_upper} log_likelihood correlation
    use_{stress,temperature_k} {common_shape,law_fit}{,.chi_squared,.degrees_of_freedom,.p_value}
    levels{,.stress,.temperature_k,.model_b10,.model_median,.acceleration_factor} shape_unbiased
    modes.{failure_count,b10} models.{parameter_count,log_likelihood,aicc,b10}
    law exponent_basis stress_unit no_estimate"""
)
def life(
    *files: File,
    at: Annotated[
        str | None, Setting('Give the reliability and hazard rate at this time, such as "8 h".')
    ] = None,
    b_life: Annotated[
        Sequence[float],
        Setting(
            "Another B-life, such as 1 for B1. Repeatable.", label="B-life", above=0, below=100
        ),
    ] = (),
    distribution: Annotated[
        Literal[*registry.life_models],  # type: ignore[valid-type]
        Setting("Life distribution. weibull3 adds a first period with no failures."),
    ] = "weibull",
    method: Annotated[
        Literal["mle", "rrx", "rry"],
        Setting("Fitting method: maximum likelihood (mle), or rank regression on X or on Y."),
    ] = "mle",
    shape: Annotated[settings.Shape, Setting("Known Weibull shape, not fitted (Weibayes).")] = None,
    unbias: Annotated[bool, Setting("Correct the Weibull shape for few failures.")] = False,
    mode: Annotated[
        Sequence[str], Setting("Failure mode to count. Others count as not failed. Repeatable.")
    ] = (),
    bounds: Annotated[
        Literal["likelihood", "fisher", "conditional"] | None,
        Setting(
            "Kind of confidence bounds. Use conditional if there are few failures. "
            "Default: likelihood, or fisher from 100 failures on."
        ),
    ] = None,
    confidence: settings.Level = 0.9,
    sides: settings.Sides = "one",
    law: settings.Law = None,
    use_stress: Annotated[
        str | None, Setting('Stress level in normal use, such as "2.02 g".')
    ] = None,
    exponent: settings.Exponent = None,
    use_temperature: settings.UseTemperature = None,
    activation_energy: settings.ActivationEnergy = None,
    **reading: Unpack[LifeOptions],
) -> Result:
    """Fit a life distribution, or the model of an accelerated test.

    FILE is a life table or a run file. A table needs a time column, or a start and an end. It may
    also have a status (F failed, S suspended), a count, a failure mode, a stress and a temperature.
    With several levels, a life-stress law is fitted too, unless you give its coefficients, and the
    results are for the level in use. A time or stress without a unit takes the table's unit.

    Example:
      rig life life/headlamp.csv --use-stress "2.02 g" --exponent 3.78 --at "8 h"
    """
    level = Confidence(confidence, sides == "two")
    model, life_law = registry.life_models[distribution], registry.life_laws.get(law or "")
    is_power = settings.form_of(life_law, "stress") == "power"
    dataset = _read(files, reading, exponent if is_power else None)
    if mode:
        dataset = _only(dataset, mode)
    acceleration = settle_stresses(
        dataset,
        life_law,
        uses={"stress": use_stress, "temperature": use_temperature},
        coefficients={"stress": exponent, "temperature": activation_energy},
    )
    time = None if at is None else _time(at, dataset, acceleration.notes, acceleration.warnings)
    percents = sorted({10.0, *b_life})
    request = FitRequest(
        model, method, shape, unbias, bounds, level, time, percents, dataset.time_unit
    )
    result = summarise(dataset, acceleration, request)
    result.title += f", mode {' and '.join(mode)}" if mode else ""
    return result


def _read(files: Sequence[File], reading: LifeOptions, exponent: float | None) -> LifeDataset:
    for_tables: Any = {key: v for key, v in reading.items() if key in TableOptions.__annotations__}
    parts, seen = [], set()
    for path in map(str, files):
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{path}: given twice, which would count each life twice.")
        seen.add(real)
        if is_run_file(path):
            parts.append(lives_in_run(path, reading.get("step"), exponent))
        else:
            parts.append(lives_in_table(read_table(path, **for_tables), reading))
    first_with: dict[str, str] = {}
    for source in (part.sources[0] for part in parts):
        if (twin := first_with.setdefault(source.sha256, source.path)) != source.path:
            source.warnings.append(f"it holds the same data as {twin}, so each life counts twice.")
    return merge(parts)


def _only(dataset: LifeDataset, modes: Sequence[str]) -> LifeDataset:
    known = [name for name in dataset.mode_names if name]
    for mode in modes:
        if mode not in known:
            raise InputError(f"--mode: no failure has the mode '{mode}'. {nearest(mode, known)}")
    chosen = np.isin(dataset.modes, modes)
    return replace(dataset, lives=dataset.lives.failing_only(chosen))


def _time(at: str, dataset: LifeDataset, notes: list[str], warnings: list[str]) -> float:
    given = settings.number_and_unit(at, "--at")[1]
    if not given:
        unit = f", {dataset.time_unit}" if dataset.time_unit else ""
        notes.append(f"--at {at} is read in the data's own unit of time{unit}.")
    elif not dataset.time_unit:
        # Not kept as the result's unit: only the table or --time-unit can vouch for that.
        warnings.append(f"The table states no unit of time, so {given} is assumed, as in --at.")
    return settings.positive(settings.in_unit(at, dataset.time_unit, "--at"), "--at")
