"""Predicts a failure rate from a design: from its parts, or from similar equipment."""

import math
from pathlib import Path
from statistics import geometric_mean
from typing import Annotated, Any, Unpack

from analysis.errors import AnalysisError
from analysis.prediction.similarity import active_element_rate, computer_log_rate, radar_log_parts
from rig.config.model import load, validate
from rig.config.prediction import (
    ActiveElements,
    AnyPrediction,
    Computer,
    Edition,
    PartsList,
    PartsMethod,
    PredictionFile,
    Radar,
    SimilarEquipment,
    SimilarFunction,
)
from rig.config.setting import Setting
from rig.config.toml import read_toml
from rig.errors import InputError, nearest
from rig.figures import Axis, Plot, Series
from rig.formats.options import TableOptions
from rig.result import Result, Source, Table, Value
from rig.studies.study import File, located, positive, study
from rig.studies.systems.prediction.catalogue import DATA, RateCatalogue
from rig.studies.systems.prediction.parts import add_contributors, add_parts
from rig.units import converts, quantity, split_quantity

_HANDBOOK = "H.-L. Peng's Reliability Technology Handbook (2000)"
_REGRESSION_YEAR = 1974


@study(outputs=None)
def predict(
    file: File | None = None,
    *,
    method: Annotated[
        PartsMethod | None, Setting("Method for a list of parts. Default: parts-count.")
    ] = None,
    environment: Annotated[
        str | None, Setting("Environment for parts without one, such as GB, GF or GM.")
    ] = None,
    quality: Annotated[
        str | None, Setting("Quality level, or quality factor, for parts without one.")
    ] = None,
    edition: Annotated[
        Edition | None, Setting("Edition of MIL-HDBK-217. Default: 217F, before Notice 2.")
    ] = None,
    rates: Annotated[
        str | None, Setting("Your own table of failure rates, instead of --edition.", path="read")
    ] = None,
    at: Annotated[
        str | None, Setting('Give the reliability at this time, such as "100 h".', "h", above=0)
    ] = None,
    allocation: Annotated[
        str | None, Setting('Required MTBF or failure rate, such as "200 h" or "50 fpmh".')
    ] = None,
    list_types: Annotated[bool, Setting("List the part types and their quality levels.")] = False,
    **reading: Unpack[TableOptions],
) -> Result:
    """Predict the failure rate of electronic equipment.

    FILE is a bill of materials (CSV or xlsx), or a TOML file that names its method:
    similar-equipment, active-elements, similar-function, parts-count or part-stress. An option
    replaces the same key in the file. Rates are in failures per million hours (fpmh). The exit
    status is 1 if the margin over the allocation is too small.

    Example:
      rig predict predictions/controller.csv --environment GM --allocation "10000 h"
    """
    if list_types:
        return RateCatalogue(edition, rates).listing()
    if file is None:
        raise InputError("Give a bill of materials or a prediction file, or else --list-types.")
    path = Path(file)
    flags = {"method": method, "environment": environment, "quality": quality}
    flags |= {"edition": edition, "rates": rates, "at": at, "allocation": allocation}
    plan, inputs = _read_plan(path, {key: value for key, value in flags.items() if value})
    result = Result(f"Prediction for {plan.name or path.stem}", {}, inputs=inputs)
    if isinstance(plan, PartsList):
        rate = add_parts(result, plan, path, reading)
    elif isinstance(plan, SimilarEquipment):
        rate = add_similar_equipment(result, plan)
    elif isinstance(plan, ActiveElements):
        rate = add_active_elements(result, plan)
    else:
        rate = add_similar_function(result, plan)
    result.values |= {"method": plan.method, "failure_rate_fpmh": rate, "mtbf_h": 1e6 / rate}
    result.headline[:0] = [Value("Failure rate", rate, "fpmh"), Value("MTBF", 1e6 / rate, "h")]
    if plan.at is not None:
        hours = positive(quantity(plan.at, "h", f"{path}: at"), f"{path}: at")
        result.values |= {"at_h": hours, "reliability": math.exp(-rate * 1e-6 * hours)}
        result.headline.append(Value(f"Reliability at {plan.at}", result["reliability"]))
    if plan.allocation is not None:
        where = "--allocation" if allocation else f"{path}: allocation"
        _add_margin(result, _allocated_rate(plan.allocation, where), plan.required_margin)
    result.method.append(
        "Rates are constant, in failures per million hours (fpmh), and any part's failure counts. "
        "A prediction compares designs; it is not a forecast of the field."
    )
    return result


def _read_plan(path: Path, flags: dict[str, Any]) -> tuple[AnyPrediction, list[Source]]:
    if path.suffix.lower() != ".toml":
        keys = {"method": "parts-count", "bill_of_materials": str(path)} | flags
        return validate(keys, PartsList, str(path)), []
    loaded, source = load(path, PredictionFile)
    plan = loaded.root
    if isinstance(plan, PartsList):
        for key in ("bill_of_materials", "rates"):
            if name := getattr(plan, key):
                plan = plan.model_copy(update={key: str(path.parent / name)})
        if "edition" in flags or "rates" in flags:
            flags = {"edition": None, "rates": None} | flags
    elif unusable := [key for key in flags if key not in ("at", "allocation")]:
        raise InputError(f"{path}: --{unusable[0]} is for a list of parts, not for {plan.method}.")
    return plan.model_copy(update=flags), [source]


def _allocated_rate(text: str, where: str) -> float:
    with located(where):
        is_rate = converts(split_quantity(text)[1], "fpmh")
    value = positive(quantity(text, "fpmh" if is_rate else "h", where), where)
    return value if is_rate else 1e6 / value


def _add_margin(result: Result, allocated: float, required: float) -> None:
    margin = allocated / result["failure_rate_fpmh"]
    result.values |= {"allocation_fpmh": allocated, "margin": margin, "required_margin": required}
    result.headline.append(Value(f"Margin over allocation ({required:g} needed)", margin))
    result.method.append("The margin is the predicted MTBF over the allocated one.")
    result.passed = margin >= required * (1 - 1e-12)
    if not result.passed:
        result.warnings.append(
            f"For a margin of {required:g}, the rate must fall to {allocated / required:.5g} fpmh."
        )


def add_similar_equipment(result: Result, plan: SimilarEquipment) -> float:
    known = [(one.name, 1e6 / one.fpmh, one.factor) for one in plan.references]
    if plan.equipment:
        achieved = read_toml(DATA / "equipment.toml")[0]["achieved"]
        if plan.equipment not in achieved:
            hint = nearest(plan.equipment, achieved)
            raise AnalysisError(f"equipment: there is no '{plan.equipment}'. {hint}")
        low, high = achieved[plan.equipment]
        known = [(f"{plan.equipment}, low", low, 1), (f"{plan.equipment}, high", high, 1)]
        result.method.append(f"The range is what RADC reported in 1988, from {_HANDBOOK}, table 1.")
    mtbfs = [mtbf / factor for _, mtbf, factor in known]
    result.values |= {"mtbf_low_h": min(mtbfs), "mtbf_high_h": max(mtbfs)}
    result.headline += [Value("Lowest MTBF", min(mtbfs), "h"), Value("Highest", max(mtbfs), "h")]
    columns = ["Equipment", "MTBF (h)", "Factor on its rate", "Adjusted MTBF (h)"]
    rows = [[*one, mtbf] for one, mtbf in zip(known, mtbfs, strict=True)]
    result.tables.append(Table("Similar equipment", columns, rows))
    names = Axis("Equipment", ticks=[(place, one[0][:28]) for place, one in enumerate(known)])
    bars = Series("", list(range(len(mtbfs))), mtbfs, "bars")
    result.figures.append(Plot("Similar equipment", names, Axis("Adjusted MTBF", "h"), [bars]))
    result.method.append("Similar equipment: the geometric mean of the adjusted MTBFs.")
    return 1e6 / geometric_mean(mtbfs)


def add_active_elements(result: Result, plan: ActiveElements) -> float:
    curve = sorted((point.active_elements, point.fpmh) for point in plan.curve)
    count = plan.active_elements
    rate = active_element_rate(count, curve)
    if not curve[0][0] <= count <= curve[-1][0]:
        result.warnings.append(
            f"{count} active elements lie outside the curve, so the failure rate is scaled in "
            "proportion from its nearest point."
        )
    result.headline.append(Value("Active elements", count))
    counts, mtbfs = [point[0] for point in curve], [1e6 / point[1] for point in curve]
    rows = [list(point) for point in zip(counts, mtbfs, strict=True)]
    result.tables.append(Table("Curve", ["Active elements", "MTBF (h)"], rows))
    series = [
        Series("Curve", counts, mtbfs, "line" if len(curve) > 1 else "open-points"),
        Series("This design", [count], [1e6 / rate], "points"),
    ]
    axes = Axis("Active elements", log=True), Axis("MTBF", "h", log=True)
    result.figures.append(Plot("MTBF against complexity", *axes, series))
    result.method.append("Active-element count: read from the given curve on log-log scales.")
    return rate


def add_similar_function(result: Result, plan: SimilarFunction) -> float:
    design = plan.radar or plan.computer
    assert design
    result.method.append(f"Similar function: the regression of RADC-TR-74-235, from {_HANDBOOK}.")
    if design.design_year > _REGRESSION_YEAR:
        result.warnings.append(
            f"The regression dates from {_REGRESSION_YEAR}. For a design of {design.design_year}, "
            "use it only to compare options."
        )
    return _radar(result, design) if isinstance(design, Radar) else _computer(result, design)


def _radar(result: Result, radar: Radar) -> float:
    log_parts = radar_log_parts(
        radar.design_year, radar.detection_range, radar.dynamic_range_db,
        radar.target_resolution, radar.pulse_width, radar.beam_width,
    )  # fmt: skip
    count = math.exp(log_parts)
    lines = []
    for name, kind in read_toml(DATA / "equipment.toml")[0]["radar"].items():
        parts = count * kind["share"]
        rate = parts * kind["rate"] * kind[radar.environment]
        lines.append({"name": name, "count": round(parts), "failure_rate_fpmh": rate})
    total = sum(line["failure_rate_fpmh"] for line in lines)
    add_contributors(result, lines, total)
    result.values |= {"part_count": round(count), "part_rate_fpmh": total / count}
    result.headline += [Value("Parts", round(count)), Value("Each", total / count, "fpmh")]
    return total


def _computer(result: Result, one: Computer) -> float:
    result.warnings.append(
        "The source gives no unit for the computer's regression. It is read as failures per "
        "million hours, as all its other rates are."
    )
    design = one.design_year, one.add_time, one.power, one.instructions, one.memory_time
    return math.exp(computer_log_rate(*design))
