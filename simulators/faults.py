"""Faults on request: each has a name and the time on the bench's clock at which it strikes."""

from collections.abc import Iterable

from simulators.clock import TwinClock


class Faults:
    def __init__(self, clock: TwinClock, schedule: Iterable[tuple[str, float]] = ()) -> None:
        self._clock = clock
        self._schedule = list(schedule)

    def add(self, name: str, at_s: float | None = None) -> None:
        """Schedule a fault, by default for now."""
        self._schedule.append((name, self._clock.now() if at_s is None else at_s))

    def onset(self, name: str) -> float | None:
        """Return when the fault begins, for twins that place it on an exact sample."""
        return min((at for fault, at in self._schedule if fault == name), default=None)

    def active(self, name: str) -> bool:
        """Say whether a lasting fault, such as an unplugged cable, has begun."""
        onset = self.onset(name)
        return onset is not None and self._clock.now() >= onset

    def take(self, name: str) -> bool:
        """Use up a one-time fault, such as a garbled reply. Return whether it was due."""
        onset = self.onset(name)
        if onset is None or self._clock.now() < onset:
            return False
        self._schedule.remove((name, onset))
        return True
