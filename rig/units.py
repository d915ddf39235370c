"""Converts the quantities that users write to plain floats in a stated unit.

The wanted dimension settles what an engineer's shorthand means: `g` is gravity in an
acceleration, gram-force in a force and a gram in a mass; `kg/mm^2` is kgf/mm².
"""

import math
import re
from functools import cache, lru_cache
from typing import Any

from rig.errors import InputError

GRAVITY = 9.80665  # m/s²

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_WORD = re.compile(r"[^\W\d]\w*")
# Pint evaluates arithmetic, so numbers pass only as a small power or as the 1 of "1/h".
_UNIT = re.compile(r"(?:1(?=\s*/))?(?:[^\W\d]|[\s%‰°/*()]|\^-?\d(?:\.\d)?(?![\d^])|0(?<=g0))+")
_FPMH = re.compile(
    r"(?:(?:failures)? ?(?:/|per) ?(?:million|10\^6|10⁶|1e6)|[x×]? ?(?:10\^-6|10⁻⁶|1e-6) ?/) ?h\w*",
    re.IGNORECASE,
)
_SIGNS = str.maketrans({"²": "^2", "³": "^3", "·": "*", "⋅": "*", "μ": "u", "µ": "u", "−": "-"})
_SPELLINGS = {
    "G": "g", "gn": "g", "grms": "g", "Grms": "g", "gRMS": "g", "gpk": "g",
    "gF": "gf", "GF": "gf", "KGF": "kgf", "LBF": "lbf", "MM": "mm", "MPA": "MPa",
    "kgF": "kgf", "Kgf": "kgf", "Kg": "kg", "lbF": "lbf", "ozF": "ozf", "lbs": "lb",
    "KN": "kN", "Mpa": "MPa", "mpa": "MPa", "Gpa": "GPa", "hz": "Hz", "HZ": "Hz",
    "hrs": "h", "secs": "s", "Sec": "s", "mins": "min", "Ohm": "ohm", "oct": "octave_",
    "octave": "octave_", "octaves": "octave_",
    # Pint reads these as an angle, and as radians a minute.
    "mil": "thou", "mils": "thou", "rpm": "(1/min)", "RPM": "(1/min)",
    "strain": "(m/m)", "microstrain": "(um/m)", "ue": "(um/m)", "uε": "(um/m)", "ustrain": "(um/m)",
}  # fmt: skip
_SI_BASE = {
    "[length]": "m", "[mass]": "kilogram", "[time]": "s", "[current]": "A", "[temperature]": "K",
    "[substance]": "mol", "[luminosity]": "cd", "[frequency_interval]": "oct",
}  # fmt: skip
_READINGS: tuple[dict[str, str], ...] = (
    {"g": "standard_gravity", "mg": "millistandard_gravity"},
    {"g": "gram_force", "kg": "kilogram_force", "lb": "force_pound", "oz": "force_ounce"},
    {"C": "degC", "F": "degF"},
    {},
)


def quantity(text: object, unit: str, where: str = "") -> float:
    """Return the value of text such as "0.23 mm" in `unit`. A bare number is refused."""
    prefix = f"{where}: " if where else ""
    try:
        number, given = split_quantity(text)
        if not given:
            raise InputError(f'{text} has no unit. Write it like "{text} {unit}".')
        return convert(number, given, unit)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None


def has_unit(text: object) -> bool:
    match = _QUANTITY.fullmatch(str(text))
    return bool(match and match[2])


def split_quantity(text: object) -> tuple[float, str]:
    """Split text into its number and its unit, which may be empty."""
    match = _QUANTITY.fullmatch(str(text).replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a number followed by a unit.")
    if match[2].startswith(","):
        raise InputError(f"'{text}' has a comma. Write a decimal point and no thousands mark.")
    return float(match[1]), match[2]


def convert(value: Any, given: str, unit: str) -> Any:
    """Convert a number or an array from the unit `given` to `unit`."""
    scale, offset = _conversion(given.strip(), unit.strip())
    return value * scale + offset if offset else value * scale


def factor(given: str, unit: str) -> float:
    """Return the scale from `given` to `unit`. It has no offset, so use it for differences."""
    return _conversion(given.strip(), unit.strip())[0]


def converts(given: str | None, unit: str) -> bool:
    """Whether `given` is a known unit that can have the dimension of `unit`."""
    if not given:
        return False
    try:
        factor(given, unit)
    except InputError:
        return False
    return True


def si_unit(given: str) -> tuple[str, dict[str, float]]:
    """Return the SI unit for `given` and its exponents, where any dimension is allowed."""
    if "g" in _WORD.findall(given):
        raise InputError(
            f"'{given}' could mean a gram, a gram-force or gravity. Write gram, gf or g0."
        )
    if (unit := _parse(given, {})) is None:
        raise InputError(f"'{given}' is not a unit that rig knows.")
    powers = {str(name): float(power) for name, power in unit.dimensionality.items()}
    text = "*".join(f"{_SI_BASE.get(name, name)}^{power:g}" for name, power in powers.items())
    return text or "m/m", powers


@lru_cache(maxsize=4096)
def _conversion(given: str, unit: str) -> tuple[float, float]:
    if given == unit:
        return 1.0, 0.0
    # In a wanted unit, g is always gravity and kg always a mass.
    target = _parse(unit, _READINGS[0])
    sources = [_parse(given, reading) for reading in _READINGS]
    if target is None or all(source is None for source in sources):
        raise InputError(f"'{unit if target is None else given}' is not a unit that rig knows.")
    for source in sources:
        if source is not None and source.dimensionality == target.dimensionality:
            zero, one = (float(_registry().Quantity(x, source).m_as(target)) for x in (0.0, 1.0))
            if not math.isfinite(zero):
                break
            return one - zero, zero
    raise InputError(f"'{given}' has the wrong dimension: a unit like '{unit}' is needed.")


def _parse(unit: str, reading: dict[str, str]) -> Any:
    text = "fpmh" if _FPMH.fullmatch(unit) else unit.translate(_SIGNS).replace("**", "^")
    text = re.sub(r"(?<=[A-Za-z])([234])\b", r"^\1", text)  # mm2, m/s2
    if len(text) > 80 or not _UNIT.fullmatch(text):
        return None
    text = _WORD.sub(lambda word: _SPELLINGS.get(word[0], word[0]), text)
    text = _WORD.sub(lambda word: reading.get(word[0], word[0]), text)
    try:
        return _registry().parse_units("1" + text if text.startswith("/") else text)
    except Exception:  # pint's parser raises many kinds on text that is no unit
        return None


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("octave_ = [frequency_interval]")  # pint's own octave is logarithmic
    registry.define("fpmh = 1e-6 / hour = FPMH")
    registry.define("FIT = 1e-9 / hour = fit = FITs")
    return registry
