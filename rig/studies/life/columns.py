"""Finds which column of a life table plays which role, and reads the status column."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from rig.config.setting import Setting
from rig.errors import InputError
from rig.formats.datatable import Column, DataTable
from rig.formats.headings import plain_name
from rig.formats.options import RunOptions
from rig.units import converts

FAILED, SUSPENDED, FOUND_FAILED = "failed", "suspended", "failed before this time"
BETWEEN = "failed between start and end"
_SPELLINGS = {
    FAILED: "f, failed, failure, fail, exact, event, broken, broke, cracked, fractured, "
    "fracture, dead, ng, uncensored, not censored, observed, 失效, 故障, 破壞",
    BETWEEN: "i, ic, interval, interval censored",
    SUSPENDED: "s, suspended, suspension, susp, c, censored, right, right censored, survived, "
    "survivor, survive, running, still running, runout, run out, ok, pass, passed, intact, alive, "
    "rc, not failed, no failure, unfailed, unbroken, working, in service, removed, withdrawn, "
    "未失效, 中止",
    FOUND_FAILED: "l, lc, left, left censored",
}
STATUS_WORDS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(", ")}
_YES = {"1", "1.0", "true", "yes", "y"}
_NO = {"0", "0.0", "false", "no", "n"}
# Under a name with one of these words a 1 marks a unit that did not fail; under the doubtful
# ones, usually.
_DOUBTFUL = {"censor", "censoring", "cens"}
_SURVIVING = {
    "censored", "suspended", "suspension", "suspensions", "survived", "survivors", "runout",
    "runouts", "alive", "running", "passed", "ok", "intact", "working", "unfailed", *_DOUBTFUL,
}  # fmt: skip
_FAILING = {
    "status", "event", "failed", "failure", "failures", "fail", "dead", "broken", "delta",
    "uncensored",
}  # fmt: skip


def _words_in_name(column: Column) -> set[str]:
    return set(plain_name(column.name).replace("run out", "runout").split())


def names_survivors(column: Column) -> bool:
    words = _words_in_name(column)
    if words & {"not", "no", "non"}:
        return bool(words & _FAILING) and not words & _SURVIVING
    return bool(words & _SURVIVING)


def holds_flags(column: Column) -> bool:
    """Say whether the column has nothing but ones and zeros, or yes and no, and has both."""
    texts = {text.lower() for text in set(column.texts)}
    return texts <= _YES | _NO and bool(texts & _YES and texts & _NO)


def holds_status(column: Column) -> bool:
    """Say whether a column is a status: by its words, or by its name and its ones and zeros."""
    texts = set(column.texts)
    if (
        _words_in_name(column) & (_FAILING | _SURVIVING)
        and {text.lower() for text in texts} <= _YES | _NO
    ):
        return True
    return all(plain_name(text) in STATUS_WORDS for text in texts)


def read_status(table: DataTable, column: Column) -> list[str]:
    """Give each row's status, and note in the source how each word was read."""
    yes, no = (SUSPENDED, FAILED) if names_survivors(column) else (FAILED, SUSPENDED)
    flags = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    meanings, spellings = {}, defaultdict(list)
    for text in dict.fromkeys(column.texts):
        meaning = flags.get(text.lower()) or STATUS_WORDS.get(plain_name(text))
        if meaning is None:
            what = f"the status '{text:.40}' is unknown" if text else "the status is empty"
            raise InputError(
                f"{table.where(column.texts.index(text))}: {what}. "
                "Write F for a failure, S for a suspension or L for one found already failed."
            )
        meanings[text] = meaning
        spellings[meaning].append(f"'{text}'")
    reading = ", ".join(f"{' and '.join(texts)} = {kind}" for kind, texts in spellings.items())
    table.source.notes.append(f"status: column '{column.name}', {reading}")
    if _words_in_name(column) & _DOUBTFUL and any(text.lower() in flags for text in meanings):
        table.source.warnings.append(
            f"in the column '{column.name}', {reading}. If 1 means failed, rename it 'failed'."
        )
    return [meanings[text] for text in column.texts]


class LifeOptions(RunOptions, total=False):
    time_column: Annotated[str | None, Setting("Column of each unit's time on test.")]
    start_column: Annotated[str | None, Setting("Column of the times when last seen working.")]
    end_column: Annotated[str | None, Setting("Column of times when found failed.")]
    status_column: Annotated[str | None, Setting("Column that says if a unit failed or not.")]
    count_column: Annotated[str | None, Setting("Column of the number of units in each row.")]
    mode_column: Annotated[str | None, Setting("Column of failure modes.")]
    stress_column: Annotated[str | None, Setting("Column of stress levels.")]
    temperature_column: Annotated[str | None, Setting("Column of temperatures.")]
    time_unit: Annotated[str | None, Setting("Unit of the times, if the table has none.")]


def _words(text: str) -> set[str]:
    return {word.strip() for word in text.split(",")}


_TIME_UNITS = {
    "seconds": "s", "minutes": "min", "mins": "min", "min": "min", "hours": "h", "hour": "h",
    "hrs": "h", "hr": "h", "h": "h", "days": "d", "day": "d", "weeks": "week", "months": "month",
    "years": "year", "cycles": "cycles", "km": "km", "kilometres": "km", "kilometers": "km",
    "miles": "mile", "revolutions": "revolutions", "revs": "revolutions", "kcycles": "kilocycles",
    "kilocycles": "kilocycles", "operations": "operations", "actuations": "actuations",
}  # fmt: skip
_STRESS_UNITS = {"kilovolts": "kV", "kv": "kV", "volts": "V", "grms": "g", "rh": "%", "mpa": "MPa"}
_TEMPERATURE_UNITS = {"celsius": "degC", "degc": "degC", "c": "degC", "kelvin": "K", "k": "K"}
_UNITS = {"stress": _STRESS_UNITS, "temperature": _TEMPERATURE_UNITS}
_MULTIPLES = _words("hundred, hundreds, thousand, thousands, million, millions, billion, k, m")

# A column takes one of these roles if its whole name, less a unit of time, is listed.
_WHOLE_NAMES = {
    "start": _words("start, from, lower, left, begin, last inspected, last ok, interval start"),
    "end": _words("end, to, upper, right, stop, state end, found failed, interval end"),
    "status": _words(
        "status, state, event, failed, failure, fail, f s, f or s, outcome, result, observed, "
        "censored, censor, censoring, cens, suspended, survived, runout, run out, 狀態, 状态"
    ),
    "count": _words(
        "count, counts, n, qty, quantity, number, number in state, number of units, units, freq, "
        "frequency, 數量, 数量"
    ),
    "mode": _words("mode, failure mode, cause, failure cause, mechanism, 失效模式, 破壞模式"),
}
# And one of these if its name holds a listed word.
_WORDS_IN_NAMES = {
    "temperature": _words("temperature, temp, celsius, kelvin, degc, 溫度, 温度"),
    "stress": _words("stress, level, load, voltage, humidity, amplitude, psd, 應力, 应力")
    | set(_STRESS_UNITS),
    "time": _words("time, times, t, life, lives, lifetime, age, ttf, duration, distance, mileage")
    | _words("時間, 时间, 壽命, 寿命, 破壞時間")
    | set(_TIME_UNITS),
}
_DIMENSIONS = {
    "temperature": ("K",),
    "stress": ("m/s^2", "g^2/Hz", "V", "Pa", "N"),
    "time": ("s",),
}
_FAILURE_COUNTS = _words("failures, number failed, number of failures, n failed")
_LABELS = _words("id, specimen, serial, sn, sample, name, note, notes, comment, comments, date, no")


def assign_columns(table: DataTable, options: Mapping[str, Any]) -> dict[str, Column]:
    """Find each role's column. The result has "time", or else both "start" and "end"."""
    roles = [*_WHOLE_NAMES, *_WORDS_IN_NAMES]
    found = {role: table[name] for role in roles if (name := options.get(f"{role}_column"))}
    if "stress" in found and converts(found["stress"].unit, "K"):
        found.setdefault("temperature", found.pop("stress"))  # a power of °C means nothing

    def look(role: str, fits: Callable[[str, Column], bool]) -> None:
        if role in found:
            return
        matches = [c for c in table.columns if c not in found.values() and fits(role, c)]
        if len(matches) > 1:
            names = " or ".join(f"'{column.heading}'" for column in matches)
            raise InputError(
                f"{table.source.path}: the {role} could be {names}. Choose with --{role}-column."
            )
        if matches:
            found[role] = matches[0]

    def any_named(role: str) -> bool:
        return role in found or any(_is_named(role, column) for column in table.columns)

    intervals = "time" not in found and any_named("start") and any_named("end")
    if intervals and "start" not in found and "end" not in found:
        _refuse_time_beside_intervals(table)
    wanted = [role for role in roles if role not in (("time",) if intervals else ("start", "end"))]
    for fits in (_is_named, _has_content):
        for role in wanted:
            look(role, fits)
    unused = [column for column in table.columns if column not in found.values()]
    rest = [column for column in unused if _LABELS.isdisjoint(plain_name(column.name).split())]
    if not intervals and "time" not in found:
        if "count" in found and found["count"].name == "N" and not options.get("count_column"):
            rest.append(found.pop("count"))  # the N of an S-N table
        found["time"] = _only_numbers(table, rest)
        rest.remove(found["time"])
    if "status" not in found or plain_name(found["status"].name) in _FAILURE_COUNTS:
        _refuse_unread_survivors(table, rest)
    if rest:
        table.source.warnings.append(
            f"not used: column {_listed(rest)}. If it is a status, count or stress, "
            "name it with --status-column, --count-column or --stress-column."
        )
    return {role: found[role] for role in wanted if role in found}


def _refuse_time_beside_intervals(table: DataTable) -> None:
    """Refuse a time column beside a start and an end, which may then be clock times."""
    for column in table.columns:
        if _is_named("time", column) and not any(_is_named(r, column) for r in ("start", "end")):
            raise InputError(
                f"{table.source.path}: the life could be '{column.heading}', or come from the "
                "start and end. Choose with --time-column, or --start-column and --end-column."
            )


def _refuse_unread_survivors(table: DataTable, unused: list[Column]) -> None:
    """Refuse an unused column that seems to list survivors, since all rows would be failures."""
    for column in unused:
        if names_survivors(column) or holds_flags(column):
            raise InputError(
                f"{table.source.path}: the column '{column.heading}' seems to list units that "
                "did not fail. If it is a status, give --status-column. Otherwise give failures "
                "and suspensions separate rows, with a status of F or S and a count."
            )


def _only_numbers(table: DataTable, columns: list[Column]) -> Column:
    numeric = [column for column in columns if column.is_numeric]
    if len(numeric) != 1:
        raise InputError(
            f"{table.source.path}: no time column among {_listed(table.columns)}. "
            "Name it with --time-column, or give --start-column and --end-column."
        )
    return numeric[0]


def _listed(columns: list[Column]) -> str:
    return ", ".join(f"'{column.heading or column.name}'" for column in columns[:20])


def unit_of(column: Column, role: str) -> str | None:
    """Give the unit in brackets, or else the one that the name spells, as in `kilovolts`."""
    known = _UNITS.get(role, _TIME_UNITS)
    words = plain_name(column.heading).split()
    for index, word in enumerate(words):
        # `million_revolutions` or `1000_km` must not pass for the plain unit.
        scaled = index and (words[index - 1] in _MULTIPLES or re.search(r"\d", words[index - 1]))
        if word in _TIME_UNITS and scaled and known is _TIME_UNITS:
            return f"{words[index - 1]} {word}" if column.unit in (None, word) else column.unit
    if column.unit:
        return known.get(column.unit.lower(), column.unit)
    return next((known[word] for word in words if word in known), None)


def _is_named(role: str, column: Column) -> bool:
    words = plain_name(column.name).split()
    if role in _WORDS_IN_NAMES:
        temperature = converts(column.unit, "K")
        if temperature or (role != "time" and converts(column.unit, "s")):
            return temperature and role == "temperature"
        if role == "stress" and "cycles" in [*words[-1:], column.unit]:  # as in `load cycles`
            return False
        return bool(_WORDS_IN_NAMES[role].intersection(words))
    if role in ("start", "end"):
        words = [word for word in words if word != "time" and word not in _TIME_UNITS]
    elif role != "status" and column.unit:
        return False
    return " ".join(words) in _WHOLE_NAMES[role]


def _has_content(role: str, column: Column) -> bool:
    if role == "status":
        return holds_status(column)
    if role == "count":
        return plain_name(column.heading) in _FAILURE_COUNTS
    if role == "time" and (column.unit or "").lower() in _TIME_UNITS:
        return True
    return any(converts(column.unit, unit) for unit in _DIMENSIONS.get(role, ()))
