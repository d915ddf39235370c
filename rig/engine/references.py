"""Finds the value that a later step names as "step.key". Both parts may hold dots."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from rig.engine.context import StepId
from rig.engine.step import CheckContext
from rig.errors import InputError, nearest
from rig.result import Result, plain


class ReferredValue(NamedTuple):
    name: str  # in full: "batch.specimens[S2].stiffness_n_per_mm"
    step: StepId
    members: tuple[str, ...]  # of the lists on the way: ("S2",)
    value: float | None


def check_reference(reference: str, setup: CheckContext) -> None:
    """Raise InputError unless exactly one earlier step can give this value."""
    if setup.resuming:  # it passed when the run began, perhaps under an earlier release
        return
    readings = _readings(reference, setup.earlier)
    fitting = [step for step, key in readings if is_declared(key, setup.earlier[step].result_keys)]
    if len(fitting) > 1:
        both = f"'{fitting[0]}' or of '{fitting[1]}'"
        raise InputError(f"'{reference}' could be a value of {both}. Rename one of these steps.")
    if fitting:
        return
    if reference in setup.earlier:
        raise InputError(f'name a key of its result too, as in "{reference}.key".')
    if not readings:
        step = reference.rsplit(".", 1)[0]
        raise InputError(f"no earlier step is named '{step}'. {nearest(step, setup.earlier)}")
    step, key = readings[-1]
    hint = nearest(key, declared_keys(setup.earlier[step].result_keys or ""))
    raise InputError(f"the step '{step}' gives no number '{key}'. {hint}")


def look_up(
    reference: str, results: Mapping[StepId, Result], specimen: str | None
) -> tuple[str, list[Result], list[ReferredValue]]:
    """Return the reference's key, the results that it names, and their values under that key.

    A list on the way means every member. After a repeat, a step in it means every specimen.
    """
    visible = [id for id in results if specimen is None or id.specimen in (None, specimen)]
    problem = InputError(f"the step that '{reference}' names gave no result.")
    for step, key in _readings(reference, {id.step for id in visible}):
        own = {id: results[id] for id in visible if id.step == step}
        try:
            found = [v for id in own for v in _find(plain(own[id].values), key, id.label, id, ())]
            return key, list(own.values()), found
        except InputError as error:
            problem = error
    raise problem


def _readings(path: str, names: Iterable[str]) -> list[tuple[str, str]]:
    """List each way to read `path` as one of `names`, a dot and a rest, shortest name first."""
    starts = sorted(name for name in names if path.startswith(f"{name}."))
    return [(name, path[len(name) + 1 :]) for name in starts]


def _called(member: Any) -> str | None:
    return member.get("name") or member.get("specimen") if isinstance(member, dict) else None


def _find(
    item: Any, key: str, name: str, step: StepId, members: tuple[str, ...]
) -> Iterator[ReferredValue]:
    if isinstance(item, list):
        for number, member in enumerate(item, 1):
            called = str(_called(member) or number)
            yield from _find(member, key, f"{name}[{called}]", step, (*members, called))
    elif key:
        known = item if isinstance(item, dict) else {}
        if not (readings := [(key, "")] if key in known else _readings(key, known)):
            raise InputError(f"{name} has no key '{key}'. {nearest(key, known)}")
        first, rest = readings[-1]
        yield from _find(known[first], rest, f"{name}.{first}", step, members)
    elif item is None or isinstance(item, int | float):
        yield ReferredValue(name, step, members, item)
    else:
        raise InputError(f"{name} is not a number.")


@cache
def declared_keys(outputs: str) -> list[str]:
    """Expand the braces as a shell does: "a{,_sd} b" gives a, a_sd and b."""
    words, keys = re.sub(r",\s+", ",", outputs).split(), []
    for word in words:  # which grows as braces are opened, the innermost first
        if inner := re.search(r"{([^{}]*)}", word):
            words += [word[: inner.start()] + c + word[inner.end() :] for c in inner[1].split(",")]
        else:
            keys.append(word)
    return sorted(set(keys))


def is_declared(key: str, outputs: str | None) -> bool:
    """Whether a result may hold `key`. "b10" stands for every B life, such as "b0.1"."""
    if outputs is None:  # the keys depend on the input, so only their form is known
        return key.partition(".")[0].isidentifier()
    return re.sub(r"\bb[\d.]+(?=$|_lower$|_upper$)", "b10", key) in declared_keys(outputs)
