"""Finds a part's reliability index from its scatter, with its bound, sizes and sensitivities."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.errors import AnalysisError
from analysis.parts import design
from analysis.parts.design import PartDesign
from analysis.parts.goodman import CantileverContact, GoodmanModel, row_forces
from analysis.parts.sampling import sample
from analysis.parts.variables import means, scattering, values_at
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.figures import Axis, Plot, Series
from rig.progress import report_progress
from rig.result import Result, Table, Value
from rig.studies.parts.loading import LoadedPart, load_part
from rig.studies.parts.plots import model_plots
from rig.studies.study import File, study

_SCALES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0)
_METHODS = {
    "stress_strength": "1: stress against strength",
    "safety_factor": "2: safety factor",
    "goodman_distance": "3: distance to the line",
    "second_moment": "Second moment",
    "form": "FORM",
    "exact": "Exact",
}
_CRITERIA = (
    "Criteria 1 to 3 describe one failure line, but the second-moment method linearises each at "
    "the means, far from that line, so its β depends on how the criterion is written: as a "
    "difference, a ratio or a distance. Criterion 1 also takes stress and strength as independent, "
    "though both can hold the tensile strength. FORM linearises at the likeliest point on the line "
    "itself, which is the same however it is written, so it gives one β for all three."
)
_GENERAL = (
    "The second-moment method linearises at the means and uses only means and sds, so its β "
    "depends on how the limit state is written. FORM linearises at the likeliest point of failure, "
    "with the full distributions, and does not."
)
_ASSUMPTIONS = (
    "Variables are independent. Sampling checks FORM without linearising. A probability far out "
    "in a tail rests on the shape assumed for it."
)


@study(outputs=None)
def part(
    file: File,
    *,
    size: Annotated[str | None, Setting("Variable to size, to reach --reliability.")] = None,
    reliability: Annotated[
        float | None,
        Setting("Target, such as 0.9999. The part is judged or sized by it.", above=0, below=1),
    ] = None,
    confidence: Annotated[
        float, Setting("Confidence of the lower bound.", min=0.5, max=0.999)
    ] = 0.9,
    samples: Annotated[int, Setting("Number of random samples.", min=1000, max=10**9)] = 200_000,
    seed: Annotated[int, Setting("Seed of the random samples.", min=0)] = 0,
) -> Result:
    """Find a part's reliability from the scatter of its sizes, strengths and loads.

    FILE describes a helical spring, a cantilever contact, stress against strength, a specification
    or your own limit state. Type in its variables, or name the runs that measured them. Gives the
    reliability index β by the second-moment and first-order (FORM) methods, checks it by random
    sampling, and shows which variables matter most.

    Example:
      rig part parts/tension-spring.toml
      rig part parts/contact-terminal.toml --size thickness --reliability 0.9999
    """
    if size is not None and reliability is None:
        raise InputError("--size needs a target, such as --reliability 0.9999.")
    loaded, model = load_part(Path(file))
    if size is not None and size not in model.variables:
        raise InputError(
            f"--size: {file} has no variable '{size}'. {nearest(size, model.variables)}"
        )
    title = f"Part: {loaded.file.name or Path(file).stem}"
    result = Result(
        title, {"kind": loaded.file.kind}, inputs=loaded.sources, warnings=loaded.warnings
    )
    _add_indices(result, model, samples, seed)
    goodman = model.model if isinstance(model.model, GoodmanModel) else None
    result.method += [_CRITERIA if goodman else _GENERAL, _ASSUMPTIONS]
    result.figures += model_plots(model, next(iter(loaded.inner.values())))
    _add_bound(result, model, confidence)
    if goodman:
        _add_goodman(result, model, goodman)
    if size is not None and reliability is not None:
        _add_sizing(result, model, loaded, size, reliability)
    elif reliability is not None:
        result.passed = _reaches(result, reliability)
    _add_variables(result, model, loaded)
    _add_spreads(result, model)
    return result


def _reaches(result: Result, target: float) -> bool:
    """Judge by the lower bound if there is one. Fail if sampling clearly misses the target."""
    lower, drawn = result["reliability_lower"], result["sampling"]
    if drawn["failure_probability"] * (1 - 3 * drawn["relative_error"]) > 1 - target:
        return False
    return bool((result["reliability"] if lower is None else lower) >= target)


def _add_indices(result: Result, part: PartDesign, samples: int, seed: int) -> None:
    beta = part.betas[part.best_method]
    drawn = sample(
        part.model.margins(), part.variables, part.design_points, samples, seed,
        lambda done: report_progress("Sampling", done, samples),
    )  # fmt: skip
    result.values |= {
        "beta": part.betas,
        "reliability": float(ndtr(beta)),
        "failure_probability": float(ndtr(-beta)),
        "sampling": asdict(drawn),
    }
    result.headline += [
        Value(f"Reliability index β ({_METHODS[part.best_method]})", beta),
        Value("Reliability", result["reliability"]),
        Value("Failure probability", result["failure_probability"]),
    ]
    rows = [[_METHODS[key], value, float(ndtr(-value))] for key, value in part.betas.items()]
    error = f", ±{100 * drawn.relative_error:.2g} %" if drawn.failure_probability else ""
    rows.append([f"Check by {drawn.method}{error}", drawn.beta, drawn.failure_probability])
    result.tables.append(Table("Reliability index", ["Method", "β", "Failure probability"], rows))
    apart = abs(math.log(max(drawn.failure_probability, 1e-300) / max(ndtr(-beta), 1e-300)))
    if drawn.failure_probability and apart > 0.25 + 3 * drawn.relative_error:
        result.warnings.append(
            f"Sampling gives a failure probability of {drawn.failure_probability:.3g}, against "
            f"{ndtr(-beta):.3g}: the limit state is curved, or the part fails in more than one way."
        )
    if drawn.undefined_count:
        result.warnings.append(
            f"{drawn.undefined_count} samples gave no number, and count as failures."
        )
    if beta < 0:
        result.warnings.append("β is negative: most such parts fail.")
    elif math.isinf(beta):
        result.warnings.append("No failure was found among the values that the variables can take.")


def _add_bound(result: Result, part: PartDesign, confidence: float) -> None:
    bound = part.lower_bound(confidence)
    lower = None if bound is None else float(ndtr(bound))
    result.values |= {"confidence": confidence, "beta_lower": bound, "reliability_lower": lower}
    if bound is not None:
        result.headline += [
            Value(f"Lower bound on β at {100 * confidence:g} %", bound),
            Value("  as a reliability", lower),
        ]
        fewest = min(v.specimen_count for v in part.variables.values() if v.specimen_count)
        result.method.append(
            "The lower bound allows for means and sds that come from few specimens, and takes the "
            "other variables as known. It trusts the distributions' shapes: with no shape assumed, "
            f"{fewest} specimens that all pass show a reliability of only "
            f"{(1 - confidence) ** (1 / fewest):.3f}."
        )


def _add_goodman(result: Result, part: PartDesign, model: GoodmanModel) -> None:
    state, line = model.state(means(part.variables)), model.line(part.variables)
    correlated = model.correlated_index(part.variables)
    result.values["goodman"] = {
        "line": line,
        "mean_stress_mpa": float(state.mean),
        "amplitude_mpa": float(state.amplitude),
        "endurance_limit_mpa": float(state.endurance),
        "safety_factor": float(state.safety_factor(line)),
        "beta_stress_strength_correlated": correlated,
    }
    result.headline += [
        Value("Mean stress", float(state.mean), "MPa"),
        Value("Stress amplitude", float(state.amplitude), "MPa"),
        Value(f"Safety factor, on the {line.title()} line", float(state.safety_factor(line))),
    ]
    row = ["1, with their correlation", correlated, float(ndtr(-correlated))]
    result.tables[0].rows.insert(1, row)
    if isinstance(model, CantileverContact) and model.card:
        stiffness = model.stiffness(part.variables)
        forces = row_forces(model.card, stiffness)
        travels = forces / model.card.contacts_per_row / stiffness
        rows = np.column_stack([model.card.rows, forces, travels]).tolist()
        keys = ("position_mm", "force_n", "travel_mm")
        result.values["card_rows"] = [dict(zip(keys, row, strict=True)) for row in rows]
        columns = ["Row at (mm)", "Force on the row (N)", "Contact travel (mm)"]
        result.tables.append(Table("Load sharing with the card", columns, rows))


def _add_variables(result: Result, part: PartDesign, loaded: LoadedPart) -> None:
    point = part.design_points[0]
    shares = dict(zip(scattering(part.variables), point.shares.tolist(), strict=True))
    likeliest = values_at(part.variables, point.u[None, :])
    entries: dict[str, dict[str, Any]] = {}
    for done, name in enumerate(part.variables, start=1):
        given = loaded.given[name]
        slopes = design.sensitivity(part, name)
        failing = loaded.shown(name, likeliest[name][0]) if math.isfinite(point.beta) else None
        entries[name] = asdict(given.variable) | {
            "unit": given.unit,
            "origin": given.origin,
            "design_point": failing,
            "variance_share": shares.get(name, 0.0),
            "sensitivity": {key: slope * loaded.per_shown(name) for key, slope in slopes.items()},
        }
        report_progress("Sensitivities", done, len(part.variables))
    result.values["variables"] = entries
    rows = [
        [
            name, e["unit"], e["distribution"] if e["sd"] else "fixed", e["mean"], e["sd"],
            e["specimen_count"], e["design_point"], round(100 * e["variance_share"], 2),
            e["origin"],
        ]
        for name, e in entries.items()
    ]  # fmt: skip
    columns = ["Variable", "Unit", "Distribution", "Mean", "Sd", "Specimens", "Design point"]
    result.tables.append(Table("Variables", [*columns, "Variance (%)", "Origin"], rows))
    rows = [[name, e["unit"], *e["sensitivity"].values()] for name, e in entries.items()]
    title = "Sensitivity: change of β for each unit of the mean"
    result.tables.append(Table(title, ["Variable", "Unit", *_labels(part)], rows))
    if len(shares) > 1 and math.isfinite(point.beta):
        result.figures.append(_share_plot(shares))


def _add_spreads(result: Result, part: PartDesign) -> None:
    scaled = [part.with_spreads(scale) for scale in _SCALES]
    betas = [{method: one.beta(method) for method in part.betas} for one in scaled]
    pairs = list(zip(_SCALES, betas, strict=True))
    result.values["spreads"] = [{"scale": scale, "beta": beta} for scale, beta in pairs]
    rows = [[scale, *beta.values()] for scale, beta in pairs]
    result.tables.append(Table("β as every sd is scaled", ["Factor", *_labels(part)], rows))
    series = [Series(_METHODS[key], _SCALES, [row[key] for row in betas]) for key in part.betas]
    axes = Axis("Factor on every sd"), Axis("β")
    result.figures.append(Plot("β as the spreads are scaled", *axes, series))


def _add_sizing(
    result: Result, part: PartDesign, loaded: LoadedPart, name: str, target: float
) -> None:
    beta, unit = float(ndtri(target)), loaded.given[name].unit
    sizes: dict[str, float | None] = {}
    for method in part.betas:
        try:
            sizes[method] = loaded.shown(name, design.size(part, name, beta, method))
        except AnalysisError as error:
            if method == part.best_method:
                raise AnalysisError(
                    f"a reliability of {target} cannot be reached: {error}."
                ) from None
            sizes[method] = None
    result.values["sizing"] = {"variable": name, "unit": unit, "reliability": target, "mean": sizes}
    result.headline.append(Value(f"{name} for R = {target}", sizes[part.best_method], unit))
    rows = [[_METHODS[method], mean] for method, mean in sizes.items()]
    columns = ["Method", f"{name} ({unit})" if unit else name]
    result.tables.append(Table(f"Size for R = {target} (β = {beta:.4g})", columns, rows))


def _labels(part: PartDesign) -> list[str]:
    return [_METHODS[method] for method in part.betas]


def _share_plot(shares: dict[str, float]) -> Plot:
    largest = sorted(shares, key=lambda name: -shares[name])[:8]
    ticks = [(float(index), name.replace("_", "\n")) for index, name in enumerate(largest)]
    bars = Series("", list(range(len(largest))), [100 * shares[n] for n in largest], "bars")
    return Plot("Share of the variance", Axis("Variable", ticks=ticks), Axis("Share", "%"), [bars])
