"""Records a step's samples, and shows them as they come."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from analysis.errors import AnalysisError
from analysis.materials.spring import fit_spring
from rig.engine.context import Context
from rig.engine.link import LiveView
from rig.figures import Axis, Plot, Series
from rig.result import Value
from rig.stand.crosshead import StandReading
from rig.store.reader import Record
from rig.store.writer import RecordWriter

_UNITS = {
    "time": "s", "force": "N", "displacement": "mm", "extension": "mm", "resistance": "ohm",
    "cycle": "",
}  # fmt: skip
_SYMBOLS = _UNITS | {"resistance": "Ω"}
_MOST_SHOWN = 2000
_MOST_EARLIER = 10

Points = dict[int, tuple[float, float]]  # by row

# Each run's latest curves, by step.
_batches: WeakKeyDictionary[Context, dict[str, list[Points]]] = WeakKeyDictionary()


class CurveRecorder:
    """Records force, displacement and any `extra` channels, and draws `y` against `x`."""

    def __init__(
        self,
        context: Context,
        record: RecordWriter,
        *,
        extra: tuple[str, ...] = (),
        x: str = "displacement",
        y: str = "force",
    ) -> None:
        self.rows = 0
        self._context = context
        self._record = record
        self._names = ("force", "displacement", *extra)
        self._drawn = (x, y)
        self._began_s = context.clock.now()
        self._axes = [Axis(name.capitalize(), _SYMBOLS[name]) for name in (x, y)]
        self._more: list[Value] = []  # read-outs besides force and displacement
        self._shown: Points = {}
        batch = _batches.setdefault(context, {}).setdefault(context.step, [])
        self._earlier = batch[:]
        batch[:] = [*batch, self._shown][-_MOST_EARLIER:]
        record.add_channel("time", "s")
        for name in self._names:
            record.add_channel(name, _UNITS[name], time="time")

    def add(self, sample: StandReading, **more: float) -> None:
        row = {
            "time": sample.time_s - self._began_s,
            "force": sample.force_n,
            "displacement": sample.displacement_mm,
            "extension": sample.extension_mm,
            **more,
        }
        self._record.append({name: row[name] for name in ("time", *self._names)})
        self._more = [Value(n.capitalize(), more[n], _SYMBOLS[n]) for n in more if n in self._names]
        self._draw(self._point(row))

    def recall(self, earlier: Record) -> None:
        """Draw what the step had recorded before it was resumed."""
        for point in zip(*(earlier[name].array().tolist() for name in self._drawn), strict=True):
            self._draw(point)

    def hide(self, row: int) -> None:
        self._shown.pop(row, None)

    def show(
        self, sample: StandReading, guidance: str = "", commands: Mapping[str, str] | None = None
    ) -> None:
        self._context.show(
            lambda: LiveView(
                self._readouts(sample), [self._live()], {}, guidance, dict(commands or {})
            )
        )

    def plot(self) -> Plot:
        """Plot this specimen's points so far."""
        x, y = self._axes
        name = ", ".join(self._context.specimens) or self._context.step
        style: Any = "points" if self.rows < 100 else "line"
        xs, ys = _arrays(self._shown)
        series = Series(name, xs, ys, style, colour=0)
        return Plot(f"{y.label} against {x.label.lower()}", x, y, [series])

    def _draw(self, point: tuple[float, float]) -> None:
        self._shown[self.rows] = point
        self.rows += 1
        if len(self._shown) > _MOST_SHOWN:
            self._thin()

    def _point(self, row: dict[str, float]) -> tuple[float, float]:
        return row[self._drawn[0]], row[self._drawn[1]]

    def _readouts(self, sample: StandReading) -> list[Value]:
        return readouts(sample) + self._more

    def _thin(self) -> None:
        """Keep the lowest and the highest point of each stretch, so that no peak is lost."""
        stretch = 2 ** math.ceil(math.log2(4 * self.rows / _MOST_SHOWN))
        kept: Points = {}
        for _, group in groupby(self._shown.items(), lambda item: item[0] // stretch):
            ranked = sorted(group, key=lambda item: item[1][1])
            kept.update(sorted([ranked[0], ranked[-1]]))
        self._shown.clear()
        self._shown.update(kept)

    def _live(self) -> Plot:
        plot = self.plot()
        plot.series = [*self._batch, *plot.series, *self._more_series()]
        return plot

    @cached_property
    def _batch(self) -> list[Series]:
        if not self._earlier:
            return []
        xs, ys = np.hstack([_arrays(points, gap=True) for points in self._earlier])
        return [Series("Earlier specimens", xs, ys, colour=7)]

    def _more_series(self) -> list[Series]:
        return []


class SpringRecorder(CurveRecorder):
    """Shows the line that `rig spring` would fit to the points so far."""

    _fitted: tuple[int, int] = (0, 0)
    _line: Series | None = None

    def _more_series(self) -> list[Series]:
        if self._fitted != (state := (self.rows, len(self._shown))):
            self._fitted, self._line = state, None
            with suppress(AnalysisError):  # too few points, so far
                fit = fit_spring(*_arrays(self._shown))
                ends = np.array([fit.start, fit.limit])
                label = f"Fitted line, {fit.line.slope:.4g} N/mm"
                self._line = Series(label, ends, fit.line.at(ends), colour=1)
        return [self._line] if self._line else []


class StressRecorder(CurveRecorder):
    """Draws stress against strain: the extensometer's while it is on, then the crosshead's."""

    def __init__(
        self,
        context: Context,
        record: RecordWriter,
        area_mm2: float,
        *,
        free_length_mm: float | None,
        extensometer_mm: float | None = None,
    ) -> None:
        super().__init__(context, record, extra=("extension",) if extensometer_mm else ())
        self._area_mm2, self._extensometer_mm = area_mm2, extensometer_mm
        self._free_mm = free_length_mm
        self._offset = 0.0  # the extensometer's last strain, less the crosshead's then
        self._axes[1] = Axis("Stress", "MPa")
        if self._free_mm:
            self._axes[0] = Axis("Strain" if extensometer_mm else "Crosshead strain", "%")

    def _point(self, row: dict[str, float]) -> tuple[float, float]:
        x = row["displacement"] * (100 / self._free_mm if self._free_mm else 1)
        if self._extensometer_mm and not math.isnan(row["extension"]):
            self._offset = 100 * row["extension"] / self._extensometer_mm - x
        return x + self._offset, row["force"] / self._area_mm2

    def _readouts(self, sample: StandReading) -> list[Value]:
        return [*readouts(sample), Value("Stress", sample.force_n / self._area_mm2, "MPa")]


def _arrays(points: Points, *, gap: bool = False) -> NDArray[np.float64]:
    return np.array([*points.values(), *[(math.nan, math.nan)] * gap]).reshape(-1, 2).T


def readouts(sample: StandReading) -> list[Value]:
    return [
        Value("Force", sample.force_n, "N"),
        Value("Displacement", round(sample.displacement_mm, 3), "mm"),
    ]
