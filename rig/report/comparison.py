"""Compares a stored result with the same result computed again."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import repeat
from typing import Any

from rig.result import Result, Source, plain, shown

# Another processor or library release rounds differently, and a fit stops a little elsewhere.
_TOLERANCE = 1e-6
_OF_SPECTRA = 1e-4  # the oscillators work in single precision, and damage is a high power
_OF_ROUNDED_SPEC = 1e-2  # a breakpoint rounded the other way, and damage is its power b/2
_NO_FINDINGS = ("cached_file_count",)  # these say how the work was done
_ODOMETER = re.compile(r"[\w.]*(damage|fds|mission|distance)[\w.\[\]]*")  # a key, never a label
_DECIBELS = re.compile(r"_db\b|\(dB\)")

_Column = tuple[str, list[Any]]  # its name in a message, and its numbers


class ResultComparison:
    """Finds the differences in what was stored. A later release may add values to a result."""

    def __init__(self, stored: Result, fresh: Result | Mapping[str, Any]) -> None:
        """`fresh` is a whole Result, or those of its values that can be computed."""
        self.differences: list[str] = []
        self.left_out: list[str] = []  # stored keys that `fresh` lacks
        self.changed_inputs: list[str] = []  # gone and new ones too
        self._moved: set[str] = set()
        self._tolerance = _tolerance(stored, fresh)
        self._has_odometer = "mission_share" in stored.values
        if isinstance(fresh, Result):
            if fresh.inputs:
                self._moved = _moved(stored.inputs, fresh.inputs)
                self.changed_inputs = _changed(stored.inputs, fresh.inputs)
            self._compare(_findings(stored), _findings(fresh))
            if not self.differences:
                self._tolerance += _odometer_drift(stored, fresh)
                self._compare_shown(_shown_numbers(stored), _shown_numbers(fresh))
        else:
            self._compare(_findings(stored), plain(dict(fresh)))

    def _compare_shown(self, before: list[_Column], now: list[_Column]) -> None:
        """Compare the numbers that a report prints by their place, since labels may be reworded."""
        if len(before) == len(now):
            for (label, stored), (_, fresh) in zip(before, now, strict=True):
                self._compare(stored, fresh, label)
            return
        # Another release shows more or less, so each stored column may now stand anywhere.
        for label, stored in before:
            as_long = (fresh for _, fresh in now if len(fresh) == len(stored))
            if not any(all(map(self._same, stored, fresh, repeat(label))) for fresh in as_long):
                self.left_out.append(label)

    def _compare(self, stored: Any, fresh: Any, key: str = "") -> None:
        if isinstance(stored, dict) and isinstance(fresh, dict):
            for name, value in stored.items():
                inner = f"{key}.{name}".removeprefix(".")
                if name in fresh:
                    self._compare(value, fresh[name], inner)
                elif (general := re.sub(r"\[\d+]", "", inner)) not in self.left_out:
                    self.left_out.append(general)
        elif isinstance(stored, list) and isinstance(fresh, list):
            if len(stored) != len(fresh):
                self.differences.append(f"{key} had {len(stored)} entries and now has {len(fresh)}")
                return
            for number, (before, now) in enumerate(zip(stored, fresh, strict=True), 1):
                self._compare(before, now, f"{key}[{number}]")
        elif not self._same(stored, fresh, key):
            self.differences.append(f"{key} was {_digits(stored)} and is now {_digits(fresh)}")

    def _same(self, stored: Any, fresh: Any, key: str) -> bool:
        if isinstance(stored, int | float) and isinstance(fresh, int | float):
            of_odometer = self._has_odometer and _ODOMETER.fullmatch(key)
            share = _OF_SPECTRA if of_odometer else self._tolerance
            # Near 0 dB, a ratio's rounding is large beside the number itself.
            floor = 10 * share if _DECIBELS.search(key) else 0.0
            return math.isclose(stored, fresh, rel_tol=share, abs_tol=floor)
        if isinstance(stored, str) and any(name in stored for name in self._moved):
            return isinstance(fresh, str)  # a specimen or an event may be named after its file
        return stored == fresh


def _tolerance(stored: Result, fresh: Result | Mapping[str, Any]) -> float:
    if stored.study == "spec" and isinstance(fresh, Result):
        tipped = _breakpoints(stored) != _breakpoints(fresh)
        return _OF_ROUNDED_SPEC if tipped else _OF_SPECTRA
    return _OF_SPECTRA if stored.study == "spectra" else _TOLERANCE


def _odometer_drift(stored: Result, fresh: Result) -> float:
    """Return how far the mission's share has moved. The damage and distance shown move as far."""
    before, now = (result.values.get("mission_share") for result in (stored, fresh))
    return abs(now / before - 1) if before and now else 0.0


def _breakpoints(spec: Result) -> list[Any]:
    try:
        return plain([channel["breakpoints"] for channel in spec["channels"]])
    except (LookupError, TypeError):  # an edited result, which the comparison will name
        return []


def _changed(stored: list[Source], fresh: list[Source]) -> list[str]:
    same = {source.sha256 for source in stored} & {source.sha256 for source in fresh}
    return [source.path for source in (*stored, *fresh) if source.sha256 not in same]


def _moved(stored: Iterable[Source], fresh: Iterable[Source]) -> set[str]:
    """Return the stems of the input files whose paths have changed, on any operating system."""
    gone = {source.path for source in stored} - {source.path for source in fresh}
    return {re.split(r"[\\/]", path)[-1].rsplit(".", 1)[0] for path in gone} - {""}


def _findings(result: Result) -> dict[str, Any]:
    values = {key: value for key, value in result.values.items() if key not in _NO_FINDINGS}
    return plain(values | ({} if result.passed is None else {"passed": result.passed}))


def _shown_numbers(result: Result) -> list[_Column]:
    """List each headline value and each table column, with None in place of text."""
    columns = [
        (f"the headline's {v.label.strip()} ({v.unit})".removesuffix(" ()"), [v.value])
        for v in result.headline
    ]
    for table in result.tables:
        for index, heading in enumerate(table.columns):
            columns.append((f"{table.title}: {heading}", [row[index] for row in table.rows]))
    return [
        (label, [None if isinstance(cell, str) else cell for cell in plain(cells)])
        for label, cells in columns
    ]


def _digits(value: Any) -> str:
    """Write a value with enough digits to show a difference just past the tolerance."""
    return f"{value:.7g}" if isinstance(value, float) else f"{shown(value):.40}"
