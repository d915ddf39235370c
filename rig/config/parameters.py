"""Describes the settings of a study or a config model, and checks those given to a study."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from rig.config.problems import explain
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.units import has_unit, quantity

_NEEDED = inspect.Parameter.empty  # in place of a default


@dataclass(frozen=True)
class Parameter:
    """One keyword of a study or one key of a model, as flags, forms and the manual show it."""

    name: str
    type: Any  # of one value: str, float, int, bool, or the model of a nested table
    choices: tuple[Any, ...]
    repeatable: bool
    named: bool  # a table whose keys the user chooses, each with one such value
    bare: bool  # in a file, a number that is written without its unit
    required: bool
    default: Any
    setting: Setting

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def label(self) -> str:
        return self.setting.label or self.name.replace("_", " ")

    @property
    def allowed(self) -> str:
        """The range with its unit, or else the unit alone, in words."""
        limits, unit = self.setting.useful_range, self.setting.unit
        if limits or not unit:
            return limits
        return f"with a unit like '{unit}'" if self.type is str else f"in {unit}"


@functools.cache
def parameters(source: Any) -> list[Parameter]:
    """Describe the keywords of a function, or the keys of a pydantic model."""
    found = []
    if hasattr(source, "model_fields"):
        for name, field in source.model_fields.items():
            hint = field.rebuild_annotation()
            default = (
                _NEEDED if field.is_required() else field.get_default(call_default_factory=True)
            )
            found.append(_parameter(field.alias or name, hint, default))
        return found
    hints = get_type_hints(source, include_extras=True)
    for name, declared in inspect.signature(source).parameters.items():
        if declared.kind is declared.KEYWORD_ONLY:
            found.append(_parameter(name, hints[name], declared.default))
        elif declared.kind is declared.VAR_KEYWORD:
            shared = get_type_hints(get_args(hints[name])[0], include_extras=True)
            found += [_parameter(key, hint, None) for key, hint in shared.items()]
    return found


def check_settings(function: Callable[..., object], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings in their declared types, or raise InputError. None means left out."""
    known = {parameter.name: parameter for parameter in parameters(function)}
    checked: dict[str, Any] = {}
    for name, value in settings.items():
        if name not in known:
            raise InputError(f"{function.__name__} has no setting '{name}'. {nearest(name, known)}")
        several = isinstance(value, list | tuple)
        if value is None or (several and not value):
            continue
        if known[name].repeatable:
            checked[name] = [_check(known[name], one) for one in (value if several else [value])]
        else:
            checked[name] = _check(known[name], value)
    for parameter in known.values():
        if parameter.required and parameter.name not in checked:
            raise InputError(f"{parameter.flag} is needed. {parameter.setting.help}")
    return checked


def _check(parameter: Parameter, given: Any) -> Any:
    from pydantic import ValidationError

    unit = parameter.setting.unit
    try:
        if unit and parameter.type is float and has_unit(given):
            value: Any = quantity(given, unit)
        else:
            raw = os.fspath(given) if isinstance(given, os.PathLike) else given
            value = _validator(parameter.type)(raw)
        if parameter.choices and value not in parameter.choices:
            raise InputError(f"'{value}' is not valid. {nearest(value, parameter.choices)}")
        number = quantity(value, unit) if unit and parameter.type is str else value
        parameter.setting.check_range(number, given)
    except ValidationError as error:
        raise InputError(f"{parameter.flag}: {explain(error.errors(), given)[0]}") from None
    except InputError as error:
        raise InputError(f"{parameter.flag}: {error}") from None
    return value


@functools.cache
def _validator(kind: type) -> Callable[[Any], Any]:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)
    return TypeAdapter(kind, config=config).validate_python


def _parameter(name: str, kind: Any, default: Any) -> Parameter:
    """Unwrap a type hint down to the type of one value, and combine the Settings on the way."""
    setting, strict, containers = Setting(), False, []
    while (origin := get_origin(kind)) not in (None, Literal):
        inner = [each for each in get_args(kind) if each not in (NoneType, ...)]
        if origin is tuple and inner[0] != inner[-1]:
            break  # a pair such as a frequency and a level has no one unit
        for each in reversed(inner):
            setting = setting.over(each) if isinstance(each, Setting) else setting
            strict |= getattr(each, "strict", None) is True
        containers += [origin] if origin in (Sequence, list, dict) else []
        tables = [each for each in inner if hasattr(each, "model_fields")]
        kind = inner[-1] if origin is dict else (tables or inner)[0]
    choices = get_args(kind) if origin is Literal else ()
    kind = type(choices[0]) if choices else str if setting.path else kind
    several, named = any(each is not dict for each in containers), containers[:1] == [dict]
    bare, required = strict or kind is int, default is _NEEDED
    default = None if required else default
    return Parameter(name, kind, choices, several, named, bare, required, default, setting)
