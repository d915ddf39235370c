"""Says in plain words what pydantic found wrong. Its own text is never shown."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from rig.errors import nearest

Problem = Mapping[str, Any]  # one of ValidationError.errors()

# By the kind of error, filled in from its context.
_CAUSES = {
    "value_error": "{error}",
    "missing": "too few entries in this list.",
    "greater_than": "it must be more than {gt:g}, not {given}.",
    "greater_than_equal": "it must be at least {ge:g}, not {given}.",
    "less_than": "it must be less than {lt:g}, not {given}.",
    "less_than_equal": "it must be at most {le:g}, not {given}.",
    "too_short": "too few entries: give at least {min_length}, not {actual_length}.",
    "too_long": "too many entries: give at most {max_length}, not {actual_length}.",
    "string_too_short": "it must not be empty.",
    "string_too_long": "it may have at most {max_length} characters.",
    "string_unicode": "it holds a character that cannot be read. Retype it.",
    "union_tag_not_found": "the key {discriminator} is missing.",
    "unexpected_keyword_argument": "this key is unknown.",
    "recursion_loop": "its tables are nested too deeply.",
}
# For a value of the wrong type, by the first word of the kind of error.
_WANTED = {
    **dict.fromkeys(("float", "finite"), "a number"),
    **dict.fromkeys(("list", "tuple"), "a list in [ ]"),
    **dict.fromkeys(("dict", "model", "dataclass"), "a table of keys"),
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "date": "a date such as 2025-03-31",
    "literal": "{expected}",
}


def explain(problems: Sequence[Problem], data: Any) -> list[str]:
    """Return a sentence for each of the first wrong keys in `data`, led by the key's path."""
    by_key: dict[str, list[Problem]] = {}
    for problem in problems[:100]:
        by_key.setdefault(_key(problem, data), []).append(problem)
    lines = []
    for key, found in by_key.items():
        if found[0]["type"] == "missing" and isinstance(found[0]["loc"][-1], str):
            lines.append(f"the key '{key}' is missing.")
        # Where a key takes several types, an error inside the value shows which one was meant.
        elif not any(other.startswith((f"{key}.", f"{key}[")) for other in by_key):
            lines.append(f"{key}: {_cause(found)}" if key else _cause(found))
    return lines[:10]


def _cause(problems: list[Problem]) -> str:
    """A key that takes several types has a problem for each of them."""
    wanted = []
    for problem in problems:
        kind, context = problem["type"], problem.get("ctx", {})
        value = context.get("tag", problem["input"])
        given = _described(value)
        if kind in _CAUSES:
            return _CAUSES[kind].format(given=given, **context)
        choices = re.findall(
            r"'([^']*)'", context.get("expected_tags", context.get("expected", ""))
        )
        if choices and len(problems) == 1:
            return f"{given} is not valid. {nearest(str(value), choices)}"
        wanted.append(_WANTED.get(kind.partition("_")[0], "").format(**context))
    if not all(wanted):
        return f"{given} is not valid here."
    return f"it must be {' or '.join(dict.fromkeys(wanted))}, not {given}."


def _described(value: Any) -> str:
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "empty"}[value]
    return f"'{value:.60}'" if isinstance(value, str) else f"{value!s:.60}"


def _key(problem: Problem, data: Any) -> str:
    """The key's path as it stands in the file. Lists count from 1, and union tags are left out."""
    key = ""
    for index, part in enumerate(problem["loc"], 1):
        if isinstance(part, int) and isinstance(data, list | tuple) and part < len(data):
            key, data = f"{key}[{part + 1}]", data[part]
        elif isinstance(data, dict) and part in data:
            key, data = f"{key}.{part}", data[part]
        elif (
            problem["type"] == "missing" and index == len(problem["loc"]) and isinstance(part, str)
        ):
            key = f"{key}.{part}"
    if problem["type"] == "union_tag_invalid":
        key += "." + problem["ctx"]["discriminator"].strip("'")
    return key.removeprefix(".")
