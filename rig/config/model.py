"""The base of every config model: strict keys, quantities with units, errors that help."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from rig.config.setting import Setting
from rig.config.toml import read_toml
from rig.errors import InputError, nearest
from rig.result import Source


class Model(BaseModel):
    """Refuses an unknown key, NaN and infinity: a misspelt limit must not fail open."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {nearest(key, known)}")
        return data


M = TypeVar("M", bound=BaseModel)


def in_unit(unit: str) -> Setting:
    """For `Annotated[float, in_unit("mm")]`: the file says "0.5 in", the model holds 12.7."""
    return Setting(unit=unit)


def load(path: str | Path, model: type[M]) -> tuple[M, Source]:
    data, source = read_toml(path)
    return validate(data, model, str(path)), source


def validate(data: Any, model: type[M], where: str) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = [f"{where}: {_explain(problem, data)}" for problem in error.errors()]
        raise InputError("\n".join(list(dict.fromkeys(lines))[:10])) from None


def _explain(problem: Mapping[str, Any], data: Any) -> str:
    context, kind = problem.get("ctx", {}), problem["type"]
    key = _key(problem["loc"], data, missing=kind == "missing")
    if kind == "missing":
        return f"the key '{key}' is missing."
    if kind in ("literal_error", "union_tag_invalid"):
        given = str(context.get("tag", problem["input"]))
        valid = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        cause = f"'{given}' is not valid. {nearest(given, valid) if valid else problem['msg']}"
    elif kind == "union_tag_not_found":
        cause = f"the key {context['discriminator']} is missing."
    elif kind == "value_error":
        cause = str(context["error"])
    else:
        cause = f"{problem['msg'].replace('Input', 'it', 1)}, not {problem['input']!r:.60}."
    return f"{key}: {cause}" if key else cause


def _key(location: tuple[str | int, ...], data: Any, *, missing: bool) -> str:
    """The path as it stands in the file: lists count from 1, pydantic's union tags go."""
    key = ""
    for index, part in enumerate(location):
        if isinstance(part, int) and isinstance(data, list | tuple) and part < len(data):
            key, data = f"{key}[{part + 1}]", data[part]
        elif isinstance(data, dict) and part in data:
            key, data = f"{key}.{part}", data[part]
        elif missing and index == len(location) - 1:
            key = f"{key}.{part}"
    return key.removeprefix(".")
