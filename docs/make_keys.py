"""Writes keys.md from the Settings of sequences and bench files: `python docs/make_keys.py`."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from rig import registry
from rig.config.bench import bench_model
from rig.config.parameters import Parameter, parameters
from rig.engine.sequence import SequenceFile, _Repeat

Keys = dict[str, Parameter]  # by path

PAGE = Path(__file__).with_name("keys.md")
INTRODUCTION = """\
# Keys of steps and benches

Every key of a [sequence](sequences.md), its steps and a [bench file](instruments.md).
`python docs/make_keys.py` writes this page from the declarations that check those files.

- Write a value with its unit, in quotes: `travel = "0.2 in"`. Any unit of the same dimension as
  the one listed will do. A unit in brackets, such as (dB), is not written: `alarm_db = 3`.
- Every step but `repeat` also takes the keys directly under [Steps](#steps). `random`, `sweep`,
  `search`, `dwell` and `replay` take those of [every shaker step](#every-shaker-step) too.
- A key with an empty default may be left out, unless the page on its step asks for it.
- The range of a list is that of each value in it.
- `tolerance.alarm_db` is the key `alarm_db` in the table `tolerance`. `NAME` is a name that you
  choose. A required key of a table is required only if the table is there.
"""
HEAD = "| Key | Meaning | Unit | Range | Default |\n|---|---|---|---|---|"


def keys(model: Any, under: str = "") -> Iterator[tuple[str, Parameter]]:
    """Yield each key of a model with its path, and those of its nested tables after it."""
    for parameter in parameters(model):
        path = under + parameter.name + ".NAME" * parameter.named
        yield path, parameter
        if is_table(parameter):
            yield from keys(parameter.type, f"{path}.")


def is_table(parameter: Parameter) -> bool:
    return hasattr(parameter.type, "model_fields")


def sections() -> dict[str, Keys]:
    """Return the keys under each heading of the page."""
    steps = {f"`{name}`": dict(keys(step)) for name, step in registry.steps.items()}
    shaker = [
        f"`{name}`" for name, step in registry.steps.items() if "rig.shaker." in step.__module__
    ]
    every_step = take_shared(list(steps.values()))
    every_step["name"] = replace(every_step["name"], required=False)  # the sequence fills it in
    every_shaker_step = take_shared([steps[name] for name in shaker])
    found = {"## The sequence file": dict(keys(SequenceFile)), "## Steps": every_step}
    for name, own in steps.items():
        if name == shaker[0]:
            found["### Every shaker step"] = every_shaker_step
        found[f"### {name}"] = own
    found["### `repeat`"] = {path: p for path, p in keys(_Repeat) if path != "do"}

    bench = parameters(bench_model())
    tables = {p.name: dict(keys(p.type)) for p in bench if is_table(p)}
    found["## The bench file"] = {p.name: p for p in bench}
    found["### Every table with a driver"] = take_shared(
        [table for table in tables.values() if "driver" in table]
    )
    return found | {f"### `[{name}]`": table for name, table in tables.items()}


def take_shared(tables: list[Keys]) -> Keys:
    """Remove the keys that are the same in all the tables, and return them."""
    shared = {k: p for k, p in tables[0].items() if all(table.get(k) == p for table in tables)}
    for table in tables:
        for key in shared:
            del table[key]
    return shared


def row(path: str, parameter: Parameter) -> str:
    setting = parameter.setting
    unit = setting.unit or ""
    allowed = ", ".join(f"`{json.dumps(choice)}`" for choice in parameter.choices) or setting.range
    if parameter.type is bool:
        allowed = "`true`, `false`"
    cells = f"`{path}`", setting.help, f"({unit})" if unit and parameter.bare else unit, allowed
    return (
        "| " + " | ".join(cell.replace("|", "\\|") for cell in (*cells, default(parameter))) + " |"
    )


def default(parameter: Parameter) -> str:
    value = parameter.default
    if parameter.required:
        return "required"
    if is_table(parameter) or value in (None, "", [], (), {}):
        return ""
    return f"`{written(value, '' if parameter.bare else parameter.setting.unit)}`"


def written(value: Any, unit: str | None) -> str:
    """Return a default as it would stand in a TOML file."""
    if isinstance(value, list | tuple):
        return "[" + ", ".join(written(each, unit) for each in value) + "]"
    if isinstance(value, bool | str):
        return json.dumps(value)
    return f'"{value:g} {unit}"' if unit else f"{value:g}"


def page() -> str:
    parts = [INTRODUCTION]
    for heading, found in sections().items():
        rows = [row(*key) for key in found.items()]
        body = "\n".join([HEAD, *rows]) if rows else "It has only the keys that are shared."
        parts.append(f"{heading}\n\n{body}\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
