"""The shaker with its lamps, stepped through time by whichever twin is spoken to."""

import math
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.shaker.lamp import POPULATIONS, Lamp, LampState
from simulators.shaker.plant import Plant
from simulators.shaker.signals import Samples

_KEPT_SAMPLES = 1_000_000  # of a drive's trace
_LONGEST_STEP_S = 0.25  # lamps are retuned between steps
_CONTINUITY_OHM = 2.6  # a cold filament and its leads


class DriveTrace:
    """Records the drive's last million samples. Between outputs, the last voltage is held."""

    def __init__(self) -> None:
        self.volts = 0.0  # now
        self.peak_v = 0.0
        self.last_live_s: float | None = None  # the last moment at which it was not 0 V
        self._blocks: deque[tuple[Samples, Samples]] = deque()
        self._kept = 0

    def add(self, times_s: Samples, volts: Samples) -> None:
        if not len(volts):
            return
        if (live := np.flatnonzero(volts)).size:
            self.last_live_s = float(times_s[live[-1]])
            self.peak_v = max(self.peak_v, float(np.abs(volts).max()))
        elif self.volts:
            self.last_live_s = float(times_s[0])
        self.volts = float(volts[-1])
        self._blocks.append((times_s, volts))
        self._kept += len(volts)
        while self._kept - len(self._blocks[0][1]) >= _KEPT_SAMPLES:
            self._kept -= len(self._blocks.popleft()[1])

    def samples(self) -> tuple[Samples, Samples]:
        """Return the times on the bench's clock, and the volts."""
        times, volts = zip((np.empty(0), np.empty(0)), *self._blocks, strict=True)
        return np.concatenate(times), np.concatenate(volts)


@dataclass
class Motion:
    """Holds one step's accelerations, in g."""

    times_s: Samples
    table: Samples
    specimens: list[Samples]


class Drive(Protocol):
    """Feeds the amplifier. When it stops, its last voltage stays."""

    trace: DriveTrace

    @property
    def running(self) -> bool: ...

    def generate(self, times_s: Samples) -> Samples: ...


class ShakerTable:
    """Simulates the shaker. A twin must hold `lock` and call `catch_up` before it uses it."""

    def __init__(self, clock: TwinClock, faults: Faults, seed: int = 0, gain_g_per_v: float = 8.0):
        self.clock, self.faults, self.lock = clock, faults, threading.RLock()
        self.drive: Drive | None = None
        self.watchers: list[Callable[[Motion], None]] = []
        self.mounted: list[str] = []
        self.lamps: dict[str, Lamp] = {}
        self._seed, self._gain = seed, gain_g_per_v
        # Seeded by the time too, so that a resumed run does not repeat its noise.
        self.rng = np.random.default_rng([seed, 1, round(clock.now())])
        self.set_rate(5120.0)

    def set_rate(self, rate_hz: float) -> None:
        """Change the sample rate and restart from rest, with the next sample falling now."""
        self.rate_hz, self._origin_s, self._samples = rate_hz, self.clock.now(), 0
        self.plant = Plant(self._gain, rate_hz, self.faults, self.rng)
        for lamp in self.lamps.values():
            lamp.come_to_rest()

    def time_after(self, samples: int) -> float:
        """Return the time at which that many more samples will have been taken."""
        return self._origin_s + (self._samples + samples) / self.rate_hz

    def catch_up(self) -> None:
        with self.lock:
            due = math.floor((self.clock.now() - self._origin_s) * self.rate_hz + 1e-3)
            while self._samples < due:
                if not self.watchers and not (self.drive and self.drive.running):
                    self.set_rate(self.rate_hz)  # nothing moves and nobody looks
                    return
                self._step(min(due - self._samples, math.ceil(_LONGEST_STEP_S * self.rate_hz)))

    def mount(self, kind: str, names: Sequence[str]) -> None:
        """Put these lamps on positions 1, 2, …. One that was on before keeps its damage."""
        with self.lock:
            self.catch_up()
            for name in names:
                if name not in self.lamps:
                    rng = np.random.default_rng([self._seed, 2, len(self.lamps), *name.encode()])
                    self.lamps[name] = Lamp.new(kind, rng)
            self.mounted = list(names)

    def resistance_ohm(self, name: str | None = None) -> float:
        """Return the resistance of one lamp, or of all the mounted lamps in series."""
        with self.lock:
            self.catch_up()
            lamps = [self.lamps[each] for each in ([name] if name else self.mounted)]
            broken = not lamps or any(lamp.cracked for lamp in lamps)
            return math.inf if broken else _CONTINUITY_OHM * len(lamps)

    def response(self, hz: ArrayLike) -> NDArray[np.complex128]:
        """Return the table's true g/V, with its lamps as they are now and no fault."""
        with self.lock:
            response = self.plant.response(hz)
            for lamp in self._tuned_lamps():
                response = response * lamp.loading.response(hz, self.rate_hz)
            return response

    def truth(self) -> dict[str, Any]:
        with self.lock:
            self.catch_up()
            kinds = {lamp.condition.kind for lamp in self.lamps.values()}
            return {
                "lamps": {name: lamp.truth() for name, lamp in self.lamps.items()},
                "populations": {kind: asdict(POPULATIONS[kind]) for kind in sorted(kinds)},
            }

    def state(self) -> dict[str, Any]:
        with self.lock:
            lamps = {name: asdict(lamp.condition) for name, lamp in self.lamps.items()}
            return {"lamps": lamps, "mounted": list(self.mounted)}

    def restore(self, state: dict[str, Any]) -> None:
        with self.lock:
            self.lamps = {name: Lamp(LampState(**kept)) for name, kept in state["lamps"].items()}
            self.mounted = list(state["mounted"])

    def _tuned_lamps(self) -> list[Lamp]:
        lamps = [self.lamps[name] for name in self.mounted]
        for lamp in lamps:
            lamp.tune(self.rate_hz)
        return lamps

    def _step(self, count: int) -> None:
        times_s = self._origin_s + np.arange(self._samples, self._samples + count) / self.rate_hz
        self._samples += count
        if self.drive and self.drive.running:
            volts = self.drive.generate(times_s)
        else:
            volts = np.full(count, self.drive.trace.volts if self.drive else 0.0)
        table, lamps = self.plant.shake(volts, times_s), self._tuned_lamps()
        for lamp in lamps:
            table = lamp.loading(table)
        motion = Motion(times_s, table, [lamp.shake(table, times_s) for lamp in lamps])
        for watcher in list(self.watchers):
            watcher(motion)
