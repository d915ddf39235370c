"""Names and units as people write them above a column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from rig.units import converts

_BRACKETED = re.compile(r"(.*?)[\s_/]*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|<([^<>]*)>)")
_REMARK = re.compile(r": |^±?[1-9]\d* ?g$")
_WIDE = str.maketrans("（）［］【】／％", "()[][]/%")
_NO_UNIT = {"", "-", "--", "–", "none", "n/a", "unitless", "no unit", "?"}
_WORDS = {
    "newton": "N", "newtons": "N", "volt": "V", "vdc": "V", "deg c": "°C", "deg f": "°F",
    "second": "s", "volts": "V", "amps": "A", "pascals": "Pa",
    "mm": "mm", "in": "in", "psi": "psi", "ksi": "ksi", "m/s^2": "m/s^2",  # in capitals too
    "seconds": "s", "sec": "s", "sek": "s", "msec": "ms", "std": "h", "g's": "g", "meters": "m",
    "秒": "s", "毫秒": "ms", "分": "min", "分鐘": "min", "分钟": "min", "小時": "h", "小时": "h",
    "毫米": "mm", "公釐": "mm", "牛": "N", "牛頓": "N", "牛顿": "N", "千牛": "kN", "公斤": "kg",
    "克": "g", "公克": "g", "с": "s", "мс": "ms", "мм": "mm", "н": "N", "кн": "kN", "мпа": "MPa",
}  # fmt: skip
_TIMES = (
    "s", "ms", "us", "µs", "ns", "sec", "seconds", "min", "minutes", "h", "hr", "hrs", "hours",
    "days", "years",
)  # fmt: skip
# After a name and without brackets, only these count: `sensor_A` is not in amperes.
_SUFFIXES = {unit: unit for unit in (
    *_TIMES, "cycles", "mm", "um", "µm", "cm", "km", "miles", "inch", "N", "kN", "gf",
    "kgf", "lbf", "g", "m/s^2", "m/s²", "m/s2", "m/s", "mm/s", "km/h", "MPa", "GPa", "kPa", "Pa",
    "psi", "ksi", "N/mm²", "N/mm^2", "N/mm2", "mm²", "mm^2", "mm2", "mm/mm", "%", "Hz", "kHz", "V",
    "mV", "kV", "mA", "ohm", "°C", "degC", "Nm", "rpm", "g²/Hz", "g^2/Hz", "g2/Hz", "microstrain",
)} | {
    "kn": "kN", "mpa": "MPa", "gpa": "GPa", "hz": "Hz", "kv": "kV", "ms2": "m/s^2", "pct": "%",
    "mps2": "m/s^2", "m_s2": "m/s^2", "m_per_s2": "m/s^2", "percent": "%",
    "g2_per_hz": "g^2/Hz", "g2_hz": "g^2/Hz", "g2hz": "g^2/Hz",
}  # fmt: skip
_SUFFIXED = re.compile(
    r"(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+)(" + "|".join(map(re.escape, _SUFFIXES)) + ")"
)
# `Speed mm/min` is not in minutes, whereas `Weg s/mm` is in millimetres.
_QUOTIENT = re.compile(
    r"(?:(.+?)(?:\s+in\s+|\s*[/,]\s*|[\s_]+))?"
    r"((?:[muµck]m|k?N|k?gf|lbf|mV|MPa)/\w{1,3}(?:\^\d)?|(?:[gG]|\(.+\))(?:²|\^?2)/Hz)"
)
_ANY_CASE = re.compile(r"(?a:(.+)[ _]((?i:mm|km|kn|mpa|hz|sec|seconds|minutes|hours|days|cycles)))")
_DIMENSIONS = ("s", "m", "N", "Pa", "m/s^2", "m/s", "V", "Hz", "%", "K", "ohm", "N*m", "g^2/Hz")


def split_heading(heading: str) -> tuple[str, str | None]:
    """The name and the unit in `Force (N)`, `Force [N]`, `Force / N` or `force_N`."""
    text = " ".join(heading.translate(_WIDE).split())
    if len(text) > 300:
        return text, None
    return _in_brackets(text) or _after_name(text)


def _in_brackets(text: str) -> tuple[str, str | None] | None:
    match = _BRACKETED.fullmatch(text)
    last = clean_unit(match[2] or match[3] or match[4]) if match else None
    for inner in re.finditer(r" ?[(\[]([^()\[\]]+)[)\]](?=.)", text):  # `Force (N) ch 1`
        if inner.start() and inner[1] in _SUFFIXES and not is_unit(last):
            return text[: inner.start()] + text[inner.end() :], clean_unit(_SUFFIXES[inner[1]])
    if not (match and match[1]):
        return None
    if not _REMARK.search(last or ""):
        return match[1], last
    name, unit = split_heading(match[1])  # `Accel, g (S/N: 123)`, or a range as in `X (16g)`
    return (name, unit) if unit else (text, None)


def _after_name(text: str) -> tuple[str, str | None]:
    if match := _QUOTIENT.fullmatch(text):
        return match[1] or text, match[2]
    if plain_name(text) in ("total cycles", "elapsed cycles"):
        return text, "cycles"
    if text not in _SUFFIXES and (match := _SUFFIXED.fullmatch(text)):
        return match[1], clean_unit(_SUFFIXES[match[2]])
    if (match := _ANY_CASE.fullmatch(text)) and match[1]:
        return match[1], clean_unit(_SUFFIXES[match[2].lower()])
    if text.lower() in ("force_n", "load_n"):
        return text[:-2], "N"
    return text, None


def clean_unit(text: object) -> str | None:
    """A unit without its brackets, and as a symbol where it was a word. None if there is none."""
    unit = "" if text is None else str(text).translate(_WIDE).strip()
    if len(unit) < 300 and (match := _BRACKETED.fullmatch(unit)) and not match[1]:
        unit = (match[2] or match[3] or match[4] or "").strip()
    if any("\u3380" <= char <= "\u33df" for char in unit):  # ㎜ and its like
        unit = unicodedata.normalize("NFKC", unit).replace("∕", "/")
    return None if unit.lower() in _NO_UNIT else _WORDS.get(unit.lower(), unit)


def is_unit(unit: str | None) -> bool:
    """Whether this is a unit of something that a lab measures."""
    return unit in _SUFFIXES or any(converts(unit, dimension) for dimension in _DIMENSIONS)


def is_time_unit(unit: str | None) -> bool:
    """Answers for the commonest units without loading pint, which takes half a second."""
    return unit in _TIMES or (unit not in _SUFFIXES.values() and converts(unit, "s"))


def unit_share(cells: Sequence[str]) -> float:
    """The share of a row's filled cells that hold nothing but a unit."""
    filled = [cell.translate(_WIDE) for cell in cells if cell][:40]
    units = [
        (cell[0] in "([" and cell[-1] in ")]")
        or (clean_unit(cell) or "").lower() in ("", "fpmh", "fit")  # failure rates
        or (not re.search(r"[^\W\d] *[(\[]", cell) and is_unit(clean_unit(cell.lstrip("# "))))
        for cell in filled
    ]
    return sum(units) / max(len(units), 1)


def plain_name(name: str) -> str:
    """Remove case, accents and punctuation, so that names can be compared."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def names_match(name: str, words: Sequence[str]) -> bool:
    """Whether the name holds one of the words. A short word must stand alone in it."""
    plain = plain_name(name)
    for word in filter(None, map(plain_name, words)):
        if f" {word} " in f" {plain} " or (word in plain and (len(word) > 4 or not word.isascii())):
            return True
    return False


def unique_names(names: Sequence[str], fuller: Sequence[str] | None = None) -> list[str]:
    """Names that repeat give way to their fuller form, and then get a number."""
    counts = Counter(names)
    names = [n if counts[n] == 1 else full for n, full in zip(names, fuller or names, strict=True)]
    taken, last = set(names), dict.fromkeys(names, 0)
    unique = []
    for name in names:
        last[name] += 1
        while last[name] > 1 and f"{name} #{last[name]}" in taken:
            last[name] += 1
        unique.append(name if last[name] == 1 else f"{name} #{last[name]}")
    return unique
