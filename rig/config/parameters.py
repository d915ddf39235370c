"""Reads a function's settings from its signature, and checks what users give for them."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.units import has_unit, quantity


@dataclass(frozen=True)
class Parameter:
    """One setting of a study, as read from its signature."""

    name: str
    type: type  # of one value: str, float, int or bool
    choices: tuple[str, ...]
    repeatable: bool
    required: bool
    default: Any
    setting: Setting

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


@functools.cache
def parameters(function: Callable[..., object]) -> list[Parameter]:
    hints = get_type_hints(function, include_extras=True)
    found = []
    for name, declared in inspect.signature(function).parameters.items():
        if declared.kind is declared.KEYWORD_ONLY:
            found.append(_parameter(name, hints[name], declared.default))
        elif declared.kind is declared.VAR_KEYWORD:
            shared = get_type_hints(get_args(hints[name])[0], include_extras=True)
            found += [_parameter(key, hint, None) for key, hint in shared.items()]
    return found


def check_settings(function: Callable[..., object], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The given settings in their declared types. None stands for a setting left out."""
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
            value = _validator(parameter.type)(_path_as_text(given))
        if parameter.choices and value not in parameter.choices:
            raise InputError(f"'{value}' is not valid. {nearest(value, parameter.choices)}")
        number = quantity(value, unit) if unit and parameter.type is str else value
        parameter.setting.check_range(number, given)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input", "it", 1)
        raise InputError(f"{parameter.flag}: {cause}, not {given!r}.") from None
    except InputError as error:
        raise InputError(f"{parameter.flag}: {error}") from None
    return value


def _path_as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@functools.cache
def _validator(kind: type) -> Callable[[Any], Any]:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)
    return TypeAdapter(kind, config=config).validate_python


def _parameter(name: str, hint: Any, default: Any) -> Parameter:
    kind, setting, repeatable = hint, Setting(), False
    while (origin := get_origin(kind)) in (Annotated, Union, UnionType, Sequence, list):
        for inner in reversed(get_args(kind)):
            setting = setting.over(inner) if isinstance(inner, Setting) else setting
        repeatable |= origin in (Sequence, list)
        kind = next(option for option in get_args(kind) if option is not NoneType)
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    required = default is inspect.Parameter.empty
    kind = str if choices or setting.path else kind
    return Parameter(
        name, kind, choices, repeatable, required, None if required else default, setting
    )
