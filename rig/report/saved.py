"""Makes a report's section from a study's saved `--json`, which holds no tables or figures."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from pydantic import BaseModel

from rig import registry
from rig.config.encoding import MAX_TEXT_BYTES, read_text
from rig.config.model import validate
from rig.config.parameters import parameters
from rig.errors import InputError
from rig.report.comparison import ResultComparison
from rig.report.section import ReportSection, result_section
from rig.result import Result, Source, Table, Value, shown
from rig.studies.study import file_count

_MOST_LISTED = 12


class _SavedResult(BaseModel):
    study: str
    simulated: bool
    passed: bool | None
    settings: dict[str, Any]
    inputs: list[Source]
    warnings: list[str]


def saved_section(path: Path) -> ReportSection:
    """Run the study again for its plots. If that fails or differs, show only the saved numbers."""
    data, source = _read(path)
    saved = validate(data, _SavedResult, str(path))
    values = {key: value for key, value in data.items() if key not in _SavedResult.model_fields}
    try:
        section = result_section(_run_again(saved, values, path.parent))
    except (InputError, OSError) as error:
        notice = f"These are the values saved in {path.name}, without plots and not recomputed"
        section = result_section(_as_saved(saved, values), f"{notice}: {error}")
    source.notes.append("saved result")
    section.sources = [source, *section.sources]
    section.simulated |= saved.simulated
    return section


def _read(path: Path) -> tuple[dict[str, Any], Source]:
    refusal = f"{path}: neither a run file nor a result saved from a study's --json."
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"{refusal} Such a result may be {MAX_TEXT_BYTES >> 20} MB at most.")
    try:
        text, source = read_text(path)
        data = json.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        raise InputError(f"{refusal} To report on data, run a study with --report.") from None
    if isinstance(data, dict) and "study" in data:
        return data, source
    if isinstance(data, dict) and "results" in data and "path" in data:
        refusal += f" Give the run file itself, {data['path']}."
    raise InputError(refusal)


def _run_again(saved: _SavedResult, values: dict[str, Any], folder: Path) -> Result:
    if saved.study not in registry.studies:
        raise InputError(f"'{saved.study}' is not a study that can be run again.")
    function = registry.studies.find(saved.study)
    # A saved file chooses neither what is written nor which machine is called.
    settings = {k: v for k, v in saved.settings.items() if k not in ("scheduler", "cache")}
    named = []
    for parameter in parameters(function):
        if parameter.setting.path == "write":
            settings.pop(parameter.name, None)
        elif parameter.setting.path and (given := settings.get(parameter.name)):
            names = given if isinstance(given, list) else [given]
            found = [_find(str(name), folder) for name in names]
            settings[parameter.name] = found if isinstance(given, list) else found[0]
            named += names
    fewest, most = file_count(function)
    files = [source.path for source in saved.inputs if source.path not in named][:most]
    if len(files) < fewest:
        raise InputError("it does not name the study's files.")
    result = function(*(_find(name, folder) for name in files), **settings)
    numbers = replace(_as_saved(saved, values), headline=[], tables=[])  # as --json holds them
    comparison = ResultComparison(numbers, result)
    if comparison.changed_inputs:
        raise InputError(f"{comparison.changed_inputs[0]} has changed since it was saved.")
    if comparison.differences:
        first = comparison.differences[0]
        raise InputError(f"the study now gives other numbers from the same inputs: {first}.")
    return result


def _find(name: str, folder: Path) -> Path:
    for path in (Path(name), folder / name, folder / PureWindowsPath(name).name):
        with suppress(OSError):  # a folder of another user's
            if path.is_file():
                return path
    raise InputError(f"{name} is not there.")


def _as_saved(saved: _SavedResult, values: dict[str, Any]) -> Result:
    numbers = [Value(k, v) for k, v in values.items() if isinstance(v, int | float)]
    table = Table("Saved values", ["Key, which names the unit", "Value"], list(_flat(values)))
    kept = {key: getattr(saved, key) for key in _SavedResult.model_fields if key != "simulated"}
    return Result(f"Saved result of rig {saved.study}", values, numbers[:6], [table], **kept)


def _flat(value: Any, key: str = "") -> Iterator[list[Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}".removeprefix("."))
    elif value is None or value == []:
        return
    elif not isinstance(value, list):
        yield [key, value]
    elif isinstance(value[0], dict):
        for number, item in enumerate(value, 1):
            yield from _flat(item, f"{key}[{number}]")
    elif len(value) > _MOST_LISTED or any(isinstance(item, list) for item in value):
        yield [key, f"{len(value)} entries, not listed here"]
    else:
        yield [key, ", ".join(map(shown, value))]
