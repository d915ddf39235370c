"""Turns a typed function into a study, and checks what the study is given.

The signature is the one declaration behind the command's flags, the console's form and a
sequence's analyse step: positional parameters are input files, and keyword-only ones are
settings, each `Annotated` with a `Setting`. The docstring is the help and ends in an example.
"""

import functools
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec

from analysis.errors import AnalysisError
from rig.config.parameters import check_settings, parameters
from rig.errors import InputError
from rig.result import Result, plain
from rig.units import quantity

P = ParamSpec("P")
File = str | os.PathLike[str]  # inside a study it is always a str


def study(*, outputs: str | None) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Declare a study. Its files and settings are checked first, and recorded in its Result.

    `outputs` lists the result's keys that hold numbers, with shell-style braces, as in
    "stiffness{,_sd}_n_per_mm". It is None if the keys depend on the input.
    """

    def declare(function: Callable[P, Result]) -> Callable[P, Result]:
        @functools.wraps(function)
        def run(*files: Any, **settings: Any) -> Result:
            return _run(function, _files(function, files), check_settings(function, settings))

        vars(run)["outputs"] = outputs
        return run

    return declare


def _run(function: Callable[..., Result], files: list[str], settings: dict[str, Any]) -> Result:
    try:
        result = function(*files, **settings)
    except AnalysisError as error:
        names = ", ".join(files)
        raise InputError(f"{names}: {error}" if names else str(error)) from None
    defaults = {p.name: p.default for p in parameters(function) if p.default not in (None, ())}
    result.study = function.__name__
    result.settings = plain(defaults | settings)
    from_inputs = [f"{s.path}: {warning}" for s in result.inputs for warning in s.warnings]
    result.warnings = list(dict.fromkeys(from_inputs + result.warnings))
    return result


def file_count(function: Callable[..., Result]) -> tuple[int, int | None]:
    """Give the fewest and the most files that a study takes. None means any number."""
    signature = inspect.signature(function).parameters.values()
    single = [p for p in signature if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if any(p.kind is p.VAR_POSITIONAL for p in signature):
        return max(1, len(single)), None
    return sum(p.default is p.empty for p in single), len(single)


def _files(function: Callable[..., Result], given: tuple[Any, ...]) -> list[str]:
    """Give the paths of the files. Each item is a path, an open run or a list of them."""
    files = []
    for item in given:
        for file in item if isinstance(item, list | tuple | Iterator) else [item]:
            if not isinstance(file, str | os.PathLike):
                kind = type(file).__name__
                raise InputError(f"{function.__name__} takes the path of a file, not a {kind}.")
            files.append(os.fspath(file))
    fewest, most = file_count(function)
    if len(files) < fewest or (most is not None and len(files) > most):
        wanted = most if most == fewest else f"at most {most}" if files else f"at least {fewest}"
        raise InputError(f"{function.__name__} takes {wanted} file(s), not {len(files)}.")
    return files


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the flag, file or key in front of any error about the input."""
    try:
        yield
    except (InputError, AnalysisError) as error:
        raise InputError(f"{place}: {error}") from None


def positive(value: float, flag: str) -> float:
    if not value > 0:
        raise InputError(f"{flag} must be above zero, not {value:g}.")
    return value


def positive_quantity(text: str, unit: str, flag: str) -> float:
    """Give the value in `unit`, refusing one that would overflow under a fatigue exponent."""
    value = positive(quantity(text, unit, flag), flag)
    if not 1e-15 < value < 1e15:
        raise InputError(f"{flag}: {text} is far too small or too large. Check it and its unit.")
    return value
