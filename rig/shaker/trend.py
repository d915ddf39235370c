"""A value against time, in bounded memory however long the test."""

from rig.figures import Series

_MOST_POINTS = 1000


class Trend:
    """When full it drops every other point, and takes new ones half as often."""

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
