"""The study that predicts a failure rate from a design."""

import math
from pathlib import Path
from typing import Annotated, Any, Unpack

from rig.config.model import load, validate
from rig.config.prediction import (
    ActiveElements,
    AnyPrediction,
    Edition,
    PartsList,
    PartsMethod,
    PredictionFile,
    SimilarEquipment,
)
from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.options import TableOptions
from rig.result import Result, Source, Value
from rig.studies.study import File, located, positive, study
from rig.studies.systems.prediction import similar
from rig.studies.systems.prediction.catalogue import RateCatalogue
from rig.studies.systems.prediction.parts import add_parts
from rig.units import converts, quantity, split_quantity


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
        rate = similar.add_similar_equipment(result, plan)
    elif isinstance(plan, ActiveElements):
        rate = similar.add_active_elements(result, plan)
    else:
        rate = similar.add_similar_function(result, plan)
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
