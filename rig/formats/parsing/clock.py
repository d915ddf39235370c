"""Clock stamps as seconds from the first of them."""

import math
import re
from contextlib import suppress
from datetime import date
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rig.formats.cells import MISSING, STAMP, CellError
from rig.recording import Samples

LONGEST_STAMP = 64

_DAY = 86_400
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

Stamps = NDArray[np.bytes_]


def as_bytes(texts: list[str]) -> Stamps:
    return np.array([text.encode()[:LONGEST_STAMP] for text in texts], dtype=bytes)


class StampParser:
    """Reads the stamps of one column in order, across midnight too."""

    def __init__(self) -> None:
        self.first = ""
        self._origin = self._last = self._day = 0
        self._date: str | None = None

    def seconds(self, stamps: Stamps) -> Samples:
        """Convert stamps to seconds. Only the first of each minute is parsed in full."""
        place, within, heads = _minutes(stamps)
        values = np.empty(len(stamps))
        for start, stop in pairwise([*heads, len(stamps)]):
            values[start] = self._cell(stamps, start)
            if stop > start + 1 and _seconds_place(stamps[start])[0] == place:
                values[start:stop] = round(values[start] - within[start]) + within[start:stop]
            else:
                values[start + 1 : stop] = [self._cell(stamps, i) for i in range(start + 1, stop)]
        return values

    def _cell(self, stamps: Stamps, row: int) -> float:
        try:
            return self.second(stamps[row].decode("utf-8", "replace").strip())
        except ValueError as error:
            raise CellError(error, row) from None

    def second(self, text: str) -> float:
        """Raises ValueError where the text is no stamp."""
        if not (match := STAMP.fullmatch(text)):
            if text in MISSING:
                return math.nan
            raise ValueError(f"'{text:.60}' is not a clock time.")
        day, clock, fraction, half, zone = match.groups()
        parts = [int(part) for part in clock.split(":")]
        if len(parts) == 2:  # 12:30.5 is minutes and seconds; 12:30 is hours and minutes
            parts = [0, *parts] if fraction else [*parts, 0]
        if half:
            parts[0] = parts[0] % 12 + 12 * (half.lower() == "pm")
        whole = parts[0] * 3600 + parts[1] * 60 + parts[2]
        if zone and not zone.isalpha():
            whole -= int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60)
        if day and day != self._date:
            self._day, self._date = self._ordinal(day), day
        elif not day and self.first and whole + self._day * _DAY < self._last - _DAY / 2:
            self._day += 1
        self._last = whole + self._day * _DAY
        if not self.first:
            self.first, self._origin = text, self._last
        return self._last - self._origin + (float("." + fraction) if fraction else 0.0)

    def _ordinal(self, text: str) -> int:
        """Number a date. 3/4 is read whichever way gives the shorter step between dates."""
        after = _ordinals(text)
        if not after:
            raise ValueError(f"'{text}' is not a date.")
        if self._date is None:
            return next(iter(after.values()))
        before = _ordinals(self._date)
        steps = [after[order] - before[order] for order in after if order in before]
        if not steps:
            raise ValueError(f"'{text}' is not written like the date before it.")
        return self._day + min(steps, key=abs)


def _seconds_place(stamp: bytes) -> tuple[int, int]:
    """Where the two digits of the seconds start, and where their fraction ends. Else zeros."""
    match = STAMP.fullmatch(stamp.decode("latin-1").rstrip())
    if not match or (match["clock"].count(":") < 2 and not match["fraction"]):
        return 0, 0
    return match.end("clock") - 2, max(match.end("clock"), match.end("fraction"))


def _minutes(stamps: Stamps) -> tuple[int, Samples, list[int]]:
    """The place of the seconds, their values, and the rows at which any other character changes."""
    place, end = _seconds_place(stamps[np.strings.str_len(stamps).argmax()])
    if not place:
        return -1, np.empty(0), list(range(len(stamps)))
    rest = stamps.view(np.uint8).reshape(len(stamps), -1).copy()
    within, odd = np.zeros(len(stamps)), np.zeros(len(stamps), bool)
    columns = [place, place + 1, *range(place + 3, min(end, place + 15))]
    for column in columns:
        chars = rest[:, column]
        # Some writers leave the zeros off the end of a fraction.
        digits = np.where(chars == 0, 0, chars - 48) if column > place + 3 else chars - 48
        odd |= digits > 9
        within = 10 * within + digits
        rest[:, column] = 0
    keys = rest.view(stamps.dtype).ravel()
    changes = np.flatnonzero((keys[1:] != keys[:-1]) | odd[1:] | odd[:-1]) + 1
    return place, within / 10 ** (len(columns) - 2), [0, *changes.tolist()]


def _ordinals(text: str) -> dict[str, int]:
    """The day's number under each order of year, month and day that makes it a date."""
    parts = re.split(r"[-/. ]", text)
    orders = ["ymd"] if len(parts[0]) > 2 else ["dmy", "mdy", "ymd"]
    if parts[1].isalpha():
        orders, parts[1] = ["dmy"], str(_MONTHS.index(parts[1]) + 1 if parts[1] in _MONTHS else 0)
    found = {}
    for order in orders:
        year, month, day = (int(parts[order.index(letter)]) for letter in "ymd")
        with suppress(ValueError):
            found[order] = date(year if year > 99 else 2000 + year, month, day).toordinal()
    return found
