"""Fits the same lives with every model, and each failure mode on its own."""

from dataclasses import replace

from analysis.life.compare import rank_models
from analysis.life.competing import CompetingModes
from analysis.life.data import NoEstimate
from analysis.life.stress import LifeTest
from rig import registry
from rig.result import Result, Table
from rig.studies.life import fitting, plots
from rig.studies.life.dataset import LifeDataset
from rig.studies.life.fitting import FitRequest, LifeSolution
from rig.studies.life.settings import heading

_MOST_MODES = 30
_CLEARLY_BETTER = 4.0  # in AICc


def add_models(result: Result, solution: LifeSolution, request: FitRequest, in_use: bool) -> None:
    ranked, rows = rank_models(solution.test, registry.life_models.values()), []
    for one in ranked:
        fitted = one.fit.distribution
        entry = {
            "distribution": one.model.name,
            "parameter_count": one.parameters,
            "log_likelihood": one.log_likelihood,
            "aicc": one.aicc,
            "b10": fitted.quantile(0.1) if in_use else None,
        }
        result.values["models"].append(entry)
        rows.append([one.model.label, *list(entry.values())[1:]])
    columns = ["Model", "Parameters", "Log-likelihood", "AICc", heading("B10", request.time_unit)]
    result.tables.append(Table("Models by maximum likelihood, best first", columns, rows))
    chosen = next((one for one in ranked if one.model == solution.model), None)
    if chosen and request.shape is None and solution.test.lives.failures >= 10:
        gap = chosen.aicc - ranked[0].aicc
        if gap > _CLEARLY_BETTER:
            result.warnings.append(
                f"--distribution {ranked[0].model.name} fits clearly better, by {gap:.1f} in AICc."
            )


def add_modes(
    result: Result, dataset: LifeDataset, test: LifeTest, request: FitRequest, in_use: bool
) -> None:
    names = dataset.mode_names
    if len(names) > _MOST_MODES:
        result.warnings.append(f"With over {_MOST_MODES} modes none is fitted alone. Use --mode.")
        return
    # A location for each mode is more than a mode's few failures can carry.
    model = request.model.base
    fits, rows = {}, []
    own = [parameter.key for parameter in model.parameters]
    for name in names:
        alone = replace(test, lives=test.lives.failing_only(dataset.modes == name))
        label = name or "not named"
        entry = {"mode": name, "failure_count": alone.lives.failures} | dict.fromkeys([*own, "b10"])
        try:
            fits[label] = alone.fit(model, request.shape)
        except NoEstimate as reason:
            result.warnings.append(
                f"The mode '{label}' has no estimate ({reason}), so the modes are not combined."
            )
        else:
            fitted = fits[label].distribution
            known = own if in_use else [key for key in own if key in ("shape", "sigma")]
            entry |= {key: getattr(fitted, key) for key in known}
            entry["b10"] = fitted.quantile(0.1) if in_use else None
        result.values["modes"].append(entry)
        rows.append([label, *list(entry.values())[1:]])
    unit = request.time_unit
    own_names = ["Shape β", heading("Scale η", unit)] if own[0] == "shape" else ["μ", "σ"]
    columns = ["Mode", "Failures", *own_names, heading("B10", unit)]
    result.tables.append(Table("Failure modes, each with the others as suspensions", columns, rows))
    result.method.append(
        "The main fit takes every failure alike, whatever its mode. The competing modes are taken "
        "as independent, and are fitted by maximum likelihood. --mode analyses one of them in full."
    )
    if in_use and len(fits) == len(names):
        together = CompetingModes(list(fits.values()), request.confidence)
        found = fitting.lives_and_chances(together, request)
        result.values["competing"] = fitting.values_of(found)
        title = "Competing modes together, with Fisher bounds"
        result.tables.append(fitting.bounds_table(title, found, request.confidence))
        each = {label: fit.distribution for label, fit in fits.items()}
        result.figures.append(plots.competing_modes(each, together, request))
