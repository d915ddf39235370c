"""What every study returns, and what the command line, report and console all show."""

import math
import os
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date
from typing import Any

from rig.errors import nearest
from rig.figures import Figure, figure_from_dict

_NOT_STORED = {"stored": False}  # run file format 1 has no place for it


@dataclass
class Source:
    """One input of a result: which file, what it held, and how it was read."""

    path: str
    sha256: str
    simulated: bool = False
    notes: list[str] = field(default_factory=list)  # how it was read
    warnings: list[str] = field(default_factory=list)


@dataclass
class Value:
    label: str
    value: float | int | str | None
    unit: str = ""
    id: str = field(default="", metadata=_NOT_STORED)  # for code that looks for this value


@dataclass
class Table:
    title: str
    columns: list[str]  # each with its unit in brackets: "Stiffness (N/mm)"
    rows: list[list[Any]]
    id: str = field(default="", metadata=_NOT_STORED)  # for code that looks for this table


@dataclass
class Result:
    """The outcome of a study or a step.

    `values` is for programs, under keys that name their unit; the rest is for people.
    """

    title: str
    values: dict[str, Any]
    headline: list[Value] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    method: list[str] = field(default_factory=list)  # short paragraphs: method and conventions
    warnings: list[str] = field(default_factory=list)
    inputs: list[Source] = field(default_factory=list)
    passed: bool | None = None  # None where nothing was judged
    study: str = ""
    settings: dict[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        if key not in self.values:
            raise KeyError(f"no value '{key}'. {nearest(key, self.values)}")
        return self.values[key]

    def __repr__(self) -> str:
        """Show only the headline, since all the fields would fill pages in a notebook."""
        verdict = {None: [], True: ["PASSED"], False: ["FAILED"]}[self.passed]
        lines = [f"{v.label}: {shown(v.value)} {v.unit}".rstrip() for v in self.headline]
        lines += verdict + [f"Warning: {warning}" for warning in self.warnings]
        return "\n  ".join([self.title + " (SIMULATED)" * self.simulated, *lines])

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.inputs)

    def to_json(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        about = {
            "study": self.study,
            "simulated": self.simulated,
            "passed": self.passed,
            "settings": self.settings,
            "inputs": self.inputs,
            "warnings": self.warnings,
        }
        return plain(self.values | about)


def result_from_dict(data: dict[str, Any]) -> Result:
    """Rebuild a Result from `plain(result)`."""
    parts: dict[str, Any] = {
        "headline": [Value(**value) for value in data["headline"]],
        "tables": [Table(**table) for table in data["tables"]],
        "figures": [figure_from_dict(figure) for figure in data["figures"]],
        "inputs": [Source(**source) for source in data["inputs"]],
    }
    return Result(**(data | parts))


def plain(item: Any) -> Any:
    """Convert data to JSON's types. JSON has no NaN or infinity, so they become None."""
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    if isinstance(item, dict):
        return {str(key): plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    if is_dataclass(item) and not isinstance(item, type):
        stored = (each.name for each in fields(item) if each.metadata != _NOT_STORED)
        return {name: plain(getattr(item, name)) for name in stored}
    if isinstance(item, os.PathLike):
        return os.fspath(item)
    if isinstance(item, date):
        return item.isoformat()
    return item


def shown(value: Any) -> str:
    """Format a value with five digits, or more where a probability is close to one."""
    if hasattr(value, "item"):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if 0.99 < value < 1 - 1e-13:
        return f"{value:.{2 - math.floor(math.log10(1 - value))}f}".rstrip("0")
    if 1e4 <= abs(value) < 1e8:
        return f"{value:.1f}" if abs(value) % 1 == 0.5 else f"{value:.0f}"  # keeps half a cycle
    return f"{value + 0.0:.5g}"
