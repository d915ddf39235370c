"""Shows values with their labels and units, in tiles that can change many times a second."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QWidget

from rig.engine.link import clock_time
from rig.gui.widgets import STRETCH, boxed, column, empty, label, row
from rig.result import Value, shown

_ROOMY = 7  # tiles across
_DECIMALS = {"N": 3, "mm": 2, "dB": 1, "MPa": 1, "%": 1}


def reading(value: Value, digits: int = 4) -> Value:
    """Format a changing value for a read-out, with no more decimals than are meaningful."""
    number, unit = value.value, value.unit
    if not (isinstance(number, float) and math.isfinite(number)):
        return Value(value.label, shown(number), unit)
    if unit == "s":
        return Value(value.label, clock_time(number), "")
    whole = math.floor(math.log10(abs(number))) + 1 if number else 1
    decimals = min(max(digits - whole, 0), _DECIMALS.get(unit, 5))
    return Value(value.label, f"{round(number, decimals) + 0.0:.{decimals}f}", unit)


class ValueTiles(QWidget):
    def __init__(self, across: int, big_up_to: int = 0, *, live: bool = False) -> None:
        super().__init__()
        self.numbers: dict[tuple[int, str, str], QLabel] = {}
        self._across, self._big_up_to, self._live = across, big_up_to, live
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)

    def draw(self, values: list[Value]) -> None:
        values = list(map(reading, values)) if self._live else values
        keys = [(index, value.label, value.unit) for index, value in enumerate(values)]
        if keys != list(self.numbers):
            self._lay_out(values)
        for number, value in zip(self.numbers.values(), values, strict=True):
            number.setText(shown(value.value))

    def _lay_out(self, values: list[Value]) -> None:
        empty(self._grid)
        self.numbers = {}
        lines = -(-len(values) // self._across)
        across = -(-len(values) // lines) if lines else 0
        for place in range(self._across):
            self._grid.setColumnStretch(place, int(place < across))
        for index, value in enumerate(values):
            look = "big" if len(values) <= self._big_up_to else "number"
            tile, self.numbers[index, value.label, value.unit] = _tile(value, look, across)
            self._grid.addWidget(tile, *divmod(index, across))


def _tile(value: Value, look: str, across: int) -> tuple[QWidget, QLabel]:
    text = shown(value.value)
    long = len(text) > 12 and isinstance(value.value, str)
    crowded = across > _ROOMY  # then a long unit goes up, so that no digit is cut off
    number = label(look="words" if long or (crowded and text[:1].isalpha()) else look, wrap=long)
    number.setMinimumHeight(23)
    caption, beside = value.label.strip(), value.unit
    beside = beside.partition(" of ")[0] if across > 5 else beside
    if crowded and len(beside) > 2:
        caption, beside = f"{caption} ({beside})", ""
    unit = label(beside, "muted" if look == "number" else "title")
    unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
    unit.setContentsMargins(0, 0, 0, 2 if look == "number" else 7)
    line = row(number, unit, grow=number if long else unit, gap=4)
    name = label(caption, "muted", wrap=True)
    tile = boxed(column(name, STRETCH, line, margin=7, gap=0), "tile")
    tile.setMinimumWidth(60)
    return tile, number
