"""The time that twins live in."""

import threading
import time


class TwinClock:
    """Keeps simulated time, which passes only in a wait, so that a slow host changes no result.

    `speed` is simulated seconds to one real second, and None is as fast as the host can go.
    """

    def __init__(self, speed: float | None = None, start_s: float = 0.0) -> None:
        self._speed = speed
        self._now = start_s
        self._due = time.monotonic()
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self.now() + seconds)

    def sleep_until(self, moment: float) -> None:
        with self._lock:
            step = moment - self._now
            if step <= 0:
                return
            self._now = moment
            if self._speed is None:
                return
            # After a stall, catch up by a second at most instead of racing ahead.
            self._due = max(self._due, time.monotonic() - 1.0) + step / self._speed
            wait = self._due - time.monotonic()
        time.sleep(max(wait, 0.0))


class WallClock(TwinClock):
    """Keeps real time, so that a slow reader overruns its buffer as on a real device."""

    def __init__(self) -> None:
        super().__init__(speed=1.0)
        self._start = time.monotonic()

    def now(self) -> float:
        return time.monotonic() - self._start

    def sleep_until(self, moment: float) -> None:
        time.sleep(max(moment - self.now(), 0.0))
