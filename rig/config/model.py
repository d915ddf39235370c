"""The base class of every config model, and the functions that build one from a file."""

from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from rig.config.problems import explain
from rig.config.toml import read_toml
from rig.errors import InputError, nearest
from rig.result import Source


class Model(BaseModel):
    """Refuses an unknown key, NaN and infinity: a misspelt limit must not fail open."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    one_of: ClassVar[tuple[str, ...]] = ()  # keys of which exactly one must be given

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {nearest(str(key), known)}")
        return data

    @model_validator(mode="after")
    def _has_exactly_one(self) -> Self:
        if self.one_of and sum(bool(getattr(self, key)) for key in self.one_of) != 1:
            *first, last = (f"'{key}'" for key in self.one_of)
            raise ValueError(f"give one of {', '.join(first)} and {last}.")
        return self


M = TypeVar("M", bound=BaseModel)


def load(path: str | Path, model: type[M]) -> tuple[M, Source]:
    data, source = read_toml(path)
    return validate(data, model, str(path)), source


def validate(data: Any, model: type[M], where: str) -> M:
    """Build `model` from a file's data, or raise InputError with `where` before each cause."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        lines = [f"{where}: {line}" for line in explain(error.errors(), data)]
        raise InputError("\n".join(lines)) from None
