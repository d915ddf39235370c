"""The text of a cell as a number under either decimal mark, a quantity or a clock stamp."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from rig.errors import InputError
from rig.formats.headings import clean_unit, is_unit
from rig.recording import Samples
from rig.units import convert, converts

# None reads a point as the decimal mark and stops at `1,234`; "unsure" stops at `1.234` too.
Decimal = Literal["point", "comma", "unsure"]

# What loggers and spreadsheets write where there is no reading.
MISSING = frozenset(
    {"–", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", *("-" * n for n in range(9))}
)

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(
    rf"[-+−]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+){_EXPONENT}"
    r"|\d{1,3}(?:[.,' \xa0\u202f]\d{3})+(?:[.,]\d+)?"
    r"|(?i:inf|infinity|nan))",
    re.ASCII,
)
_PLAIN = {
    "point": re.compile(rf"[-+]?(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII),
    "comma": re.compile(rf"[-+]?(?:\d+(?:,\d*)?|,\d+){_EXPONENT}", re.ASCII),
}
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' \xa0\u202f]\d{3})+(?:\.\d*)?", re.ASCII),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' \xa0\u202f]\d{3})+(?:,\d*)?", re.ASCII),
}
STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d\d?[- ][A-Z][a-z]{2}[- ]\d{2,4})[T ]+)?"
    r"(?P<clock>\d{1,4}:\d\d(?::\d\d)?)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?",
    re.ASCII,
)
_QUANTITY = re.compile(r"([-+−]?[\d.,]*\d\.?(?:[eE][-+]?\d+)?+)\s*([^\d\s.,:/_-]\S{0,11})")


class CellError(ValueError):
    """A bad cell, at this index among many."""

    def __init__(self, cause: ValueError | str, row: int) -> None:
        super().__init__(str(cause))
        self.row = row

    def at(self, path: str, line: int, column: str) -> InputError:
        return InputError(f"{path}, line {line}, column '{column}': {self}")


def looks_numeric(text: str) -> bool:
    """Whether the cell is a number under some decimal mark, or a clock stamp."""
    return bool(_NUMBER.fullmatch(text) or STAMP.fullmatch(text))


def parse_number(text: str, decimal: Decimal | None) -> float:
    """NaN for an empty cell. Raises ValueError with the cause for any other that is no number."""
    text = text.replace("−", "-")
    mark = "comma" if decimal == "comma" else "point"
    if decimal == "unsure" and "." in text and _GROUPED["comma"].fullmatch(text):
        raise _ambiguous(text, "point")
    if _PLAIN[mark].fullmatch(text):
        number = float(text.replace(",", "."))
    elif text in MISSING:
        return math.nan
    elif _GROUPED[mark].fullmatch(text):
        if decimal != mark and "," in text:
            raise _ambiguous(text, "comma")
        kept = "." if mark == "point" else ","
        number = float(re.sub(rf"[^-+\d{kept}]", "", text).replace(",", "."))
    elif _NUMBER.fullmatch(text) and not text[-1].isalpha():
        raise ValueError(f"'{text:.60}' is not a number with a decimal {mark}. Check --decimal.")
    else:
        raise ValueError(f"'{text:.60}' is not a number.")
    if math.isinf(number):
        raise ValueError(f"'{text:.60}' is too large a number.")
    return number


def _ambiguous(text: str, mark: str) -> ValueError:
    return ValueError(
        f"'{text}' may have a decimal {mark} or a thousands mark. "
        "Give --decimal comma or --decimal point."
    )


def parse_numbers(texts: list[str], decimal: Decimal | None) -> Samples:
    if (values := _parse_plain(texts, decimal)) is not None:
        return values
    values = np.empty(len(texts))
    for row, text in enumerate(texts):
        try:
            values[row] = parse_number(text, decimal)
        except ValueError as error:
            raise CellError(error, row) from None
    return values


def _parse_plain(texts: list[str], decimal: Decimal | None) -> Samples | None:
    """Many cells at once, if none needs a closer look."""
    marks = {"point": ".", "comma": ",", "unsure": "", None: "."}[decimal]
    if re.search(rf"[^-+0-9eE{marks}]", "".join(texts)):
        return None
    try:
        values = np.array([text.replace(",", ".") or "nan" for text in texts], dtype=float)
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def decimal_mark(texts: Iterable[str]) -> Decimal | None:
    """The mark that most cells prove. `1,234` proves nothing, so there may be none."""
    votes = 0
    for text in texts:
        if "," in text or "." in text:
            point, comma = (
                bool(_PLAIN[mark].fullmatch(text) or _GROUPED[mark].fullmatch(text))
                for mark in ("point", "comma")
            )
            votes += point - comma
    return "point" if votes > 0 else "comma" if votes < 0 else None


def split_cell(text: str) -> tuple[str, str | None]:
    """The number and the unit in a cell such as `12.5 N`, as in a force gauge's log."""
    match = _QUANTITY.fullmatch(text)
    return (match[1], clean_unit(match[2])) if match else (text, None)


def unit_in_cells(texts: Sequence[str]) -> str | None:
    """The first cell's unit, if most cells are a number with a unit."""
    filled = [split_cell(text) for text in texts[:500] if text not in MISSING]
    units = [unit for number, unit in filled if unit and looks_numeric(number)]
    return units[0] if len(units) > len(filled) / 2 and is_unit(units[0]) else None


def parse_cells(texts: list[str], decimal: Decimal | None, unit: str | None) -> Samples:
    """Bare numbers; or quantities in `unit`, among which only a zero may be bare."""
    if not unit:
        return parse_numbers(texts, decimal)
    pairs = [split_cell(text) for text in texts]
    values = parse_numbers([number for number, _ in pairs], decimal)
    for row, (_, own) in enumerate(pairs):
        if own != unit and (own or abs(values[row]) > 0):
            if not converts(own, unit):
                cause = f"'{texts[row]:.60}' is not a number with a unit like {unit}."
                raise CellError(cause, row)
            values[row] = convert(values[row], str(own), unit)
    return values
