"""Tells from a specimen's own accelerometer that it has failed."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import CrossSpectra, Frames, Spectrum, power
from rig.shaker.control.limits import amplitude_db
from rig.shaker.control.resonance import Resonance, find_resonances

_MEMORY_S = 1.0
_FRAMES_TO_A_READING = 2
_KEPT_FRAMES = 20  # reach back past a failure, from when it is confirmed
_CONFIRMATIONS = 3  # readings in a row
_LOST_DB = 40.0  # a response this far down is a sensor that has come off


@dataclass
class SpecimenLife:
    """One specimen's time at level so far, and all that is needed to go on watching it."""

    specimen: str
    time_s: float = 0.0
    failed: bool = False
    cause: str = ""  # of the failure, or of a suspension before the end
    first_hz: float | None = None
    first_gain: float | None = None
    first_peak: float | None = None
    resonance_hz: float | None = None
    q: float | None = None

    @property
    def on_test(self) -> bool:
        return not self.cause


@dataclass(frozen=True)
class FailureCriteria:
    resonance_drop: float | None = None  # a share of the first frequency
    response_change_db: float | None = None


class FailureDetector:
    """Compares each reading of one specimen with its first reading at full level."""

    def __init__(self, life: SpecimenLife, criteria: FailureCriteria) -> None:
        self.life, self._criteria = life, criteria
        self._doubts: list[float] = []

    @property
    def in_doubt(self) -> bool:
        return bool(self._doubts) and self.life.on_test

    def conclude(self, time_s: float, resonance: Resonance | None) -> None:
        """Judge the last reading on its own, since the shaking has stopped."""
        life, drop = self.life, self._criteria.resonance_drop
        first_hz = life.first_hz or 0.0
        if life.on_test and drop and resonance and resonance.frequency_hz <= (1 - drop) * first_hz:
            life.time_s, life.resonance_hz = time_s, resonance.frequency_hz
            life.failed, life.cause = True, "resonance drop"

    def read(self, time_s: float, gain: float, resonance: Resonance | None) -> None:
        """Take a reading, which may end the life. `gain` is the response over the table's."""
        life = self.life
        if life.first_gain is None:
            life.first_gain = gain
        if resonance:
            life.resonance_hz, life.q = resonance.frequency_hz, resonance.q
            if life.first_hz is None:
                life.first_hz, life.first_peak = resonance.frequency_hz, resonance.transmissibility
        cause = self._cause(amplitude_db(gain / (life.first_gain or 1e-15)), resonance)
        self._doubts = [*self._doubts, time_s] if cause else []
        if len(self._doubts) >= _CONFIRMATIONS:
            life.time_s, life.cause = self._doubts[0], cause
            life.failed = cause != "sensor lost"

    def _cause(self, change_db: float, resonance: Resonance | None) -> str:
        drop, most_db = self._criteria.resonance_drop, self._criteria.response_change_db
        if change_db < -_LOST_DB:
            return "sensor lost"
        first_hz = self.life.first_hz
        if drop and first_hz and not (resonance and resonance.frequency_hz > (1 - drop) * first_hz):
            return "resonance drop"
        return "response change" if most_db and abs(change_db) > most_db else ""


class BroadbandReader:
    """Measures each specimen's gain and resonance, from random or replayed motion of the table."""

    def __init__(self, rate_hz: float, band_hz: tuple[float, float], specimens: int) -> None:
        self._frames = Frames(rate_hz, 1.0)
        lines = self._frames.frequency_hz
        self._inside = slice(*np.searchsorted(lines, band_hz))
        self._lines = lines[self._inside]
        self._keep = math.exp(-self._frames.hop_s / _MEMORY_S)
        self._spectra = CrossSpectra(specimens, len(self._lines), self._keep)
        self._usual = np.zeros(len(self._lines))
        self._lost = np.zeros(specimens, bool)
        self._kept: deque[tuple[float, Spectrum]] = deque(maxlen=_KEPT_FRAMES)
        self._count = 0

    def feed(
        self, table: Samples, responses: Samples, time_s: float, *, eager: bool = False
    ) -> bool:
        """Add the block that ends at `time_s` at level. Return whether a reading is new."""
        stride = 1 if eager else _FRAMES_TO_A_READING
        before = self._count // stride
        for frame in self._frames.feed(np.vstack([table, responses])):
            inside = frame[:, self._inside]
            self._spectra.add(inside[0], inside[1:])
            self._usual += self._spectra.reference
            self._kept.append((time_s, inside))
            self._count += 1
        if self._count // stride == before:
            return False
        self._lost = responses.std(axis=1) < 10 ** (-_LOST_DB / 20) * table.std()
        return True

    def keep_latest(self) -> None:
        """Forget all but the last two frames."""
        self._spectra = CrossSpectra(len(self._lost), len(self._lines), self._keep)
        for _, frame in list(self._kept)[-2:]:
            self._spectra.add(frame[0], frame[1:])

    def onset_s(self, index: int) -> float | None:
        """Find when the specimen's peak collapsed, if it did so at once in the last 10 s.

        The averages that detect a crack take two or three seconds to show it.
        """
        times = [time_s for time_s, _ in self._kept]
        table, response = (
            power(np.array([f[row] for _, f in self._kept])) for row in (0, index + 1)
        )
        # The line where the specimen answered most before, for the motion that it was given.
        peak = int(
            (response[:4].sum(axis=0) / (table[:4].sum(axis=0) + 0.01 * table.mean())).argmax()
        )
        near = slice(max(peak - 2, 0), peak + 3)
        size = np.sqrt(response[:, near].sum(axis=1) / table[:, near].sum(axis=1))
        if len(size) < 8 or (before := np.median(size[:4])) < 2 * (after := size[-3:].min()):
            return None
        last = int(np.flatnonzero(size > (before + after) / 2).max())
        # A frame stands for its middle, which is a hop before its end.
        return max(times[last] - self._frames.hop_s / 2, times[0], self._frames.hop_s / 2)

    def gain(self, index: int) -> float:
        """Return the rms response under the table's usual spectrum, which chance does not move."""
        if self._lost[index]:  # the averages would take seconds to show it
            return 0.0
        gain = self._spectra.response[index] / self._spectra.reference
        return math.sqrt(gain @ self._usual / self._usual.sum())

    def resonance(self, index: int, life: SpecimenLife) -> Resonance | None:
        """Find the highest resonance at first; later, the strong one nearest to that."""
        excited = self._spectra.reference > 1e-4 * self._spectra.reference.max()
        transfer = self._spectra.cross[index] / self._spectra.reference * excited
        if life.first_hz is None or life.first_peak is None:
            return next(iter(find_resonances(self._lines, transfer, most=1)), None)
        first_hz = life.first_hz
        near = slice(*np.searchsorted(self._lines, [0.3 * first_hz, 1.5 * first_hz + 4]))
        strong = 0.6 * min(life.first_peak, np.abs(transfer[near]).max())
        found = find_resonances(self._lines[near], transfer[near], max(strong, 1.2), most=3)
        return min(found, key=lambda peak: abs(peak.frequency_hz - first_hz), default=None)
