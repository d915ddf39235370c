"""The parts that shaker plots share: tolerance bands, and a value against time."""

from rig.figures import Series
from rig.recording import Samples

_MOST_POINTS = 1000


def tolerance_bands(
    x: Samples, demand: Samples, alarm_db: float, abort_db: float, db_per_decade: int
) -> list[Series]:
    """Draw a demand and its bands. `db_per_decade` is 10 for a power, and 20 for an amplitude."""
    alarm, abort = 10 ** (alarm_db / db_per_decade), 10 ** (abort_db / db_per_decade)
    return [
        Series(f"Alarm ±{alarm_db:g} dB", x, demand / alarm, "band", demand * alarm, 2),
        Series(f"Abort ±{abort_db:g} dB", x, demand * abort, "dashed", colour=3),
        Series("", x, demand / abort, "dashed", colour=3),
        Series("Demand", x, demand, "dashed", colour=1),
    ]


class Trend:
    """A value against time, in bounded memory. When full it drops every other point."""

    def __init__(self) -> None:
        self._points: list[tuple[float, float]] = []
        self._stride = 1
        self._seen = 0

    def __bool__(self) -> bool:
        return bool(self._points)

    def add(self, x: float, y: float) -> None:
        if (self._seen - 1) % self._stride and self._points:
            self._points.pop()  # it stood only as the latest
        elif len(self._points) >= _MOST_POINTS:
            self._points, self._stride = self._points[::2], 2 * self._stride
        self._points.append((float(x), float(y)))
        self._seen += 1

    def series(self, label: str, colour: int) -> Series:
        xs, ys = [x for x, _ in self._points], [y for _, y in self._points]
        return Series(label, xs, ys, colour=colour)
