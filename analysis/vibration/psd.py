"""An acceleration PSD given by breakpoints, joined by straight lines on log-log axes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import AnalysisError

Array = NDArray[np.float64]
GRAVITY = 9.80665  # m/s²
_LOWEST_HZ, _HIGHEST_HZ = 1e-6, 1e9


@dataclass(frozen=True, eq=False)
class Psd:
    """Holds a one-sided PSD in g²/Hz, which is zero outside its first and last frequency."""

    frequency_hz: Array
    g2_per_hz: Array

    def __post_init__(self) -> None:
        if len(self.frequency_hz) < 2:
            raise AnalysisError("a profile needs at least two breakpoints.")
        previous = 0.0
        for number, (hz, level) in enumerate(self.breakpoints, 1):
            at = f"breakpoint {number} is at {hz:g} Hz"
            if not previous < hz:
                raise AnalysisError(f"{at}. It must be above {previous:g} Hz.")
            if not _LOWEST_HZ <= hz <= _HIGHEST_HZ:
                raise AnalysisError(f"{at}. It must be from {_LOWEST_HZ:g} to {_HIGHEST_HZ:g} Hz.")
            if not 0 < level < math.inf:
                raise AnalysisError(
                    f"breakpoint {number} has the level {level:g}. It must be above zero."
                )
            previous = hz

    @classmethod
    def from_breakpoints(cls, breakpoints: Iterable[Sequence[float]]) -> "Psd":
        pairs = np.array([(hz, level) for hz, level in breakpoints], float).reshape(-1, 2)
        return cls(pairs[:, 0], pairs[:, 1])

    @property
    def breakpoints(self) -> list[list[float]]:
        return np.column_stack([self.frequency_hz, self.g2_per_hz]).tolist()

    @property
    def band_hz(self) -> tuple[float, float]:
        return float(self.frequency_hz[0]), float(self.frequency_hz[-1])

    def at(self, frequency_hz: ArrayLike) -> Array:
        hz = np.asarray(frequency_hz, float)
        low, high = self.band_hz
        log_hz = np.log(np.clip(hz, low, high))
        level = np.exp(np.interp(log_hz, np.log(self.frequency_hz), np.log(self.g2_per_hz)))
        return np.where((hz >= low) & (hz <= high), level, 0.0)

    def moment(self, order: float) -> float:
        """Integrate f^order · G(f), exactly on every segment."""
        integrand = self.g2_per_hz * self.frequency_hz ** (order + 1)  # over ln f
        growth = np.diff(np.log(integrand))
        # expm1(x)/x keeps the slope at which the textbook formula divides by zero.
        shape = np.divide(np.expm1(growth), growth, out=np.ones_like(growth), where=growth != 0)
        return float(np.sum(integrand[:-1] * shape * np.diff(np.log(self.frequency_hz))))

    @property
    def grms(self) -> float:
        return math.sqrt(self.moment(0))

    @property
    def velocity_rms_m_per_s(self) -> float:
        return GRAVITY * math.sqrt(self.moment(-2)) / (2 * math.pi)

    @property
    def displacement_rms_m(self) -> float:
        return GRAVITY * math.sqrt(self.moment(-4)) / (2 * math.pi) ** 2

    @property
    def slopes_db_per_octave(self) -> Array:
        return 10 * np.diff(np.log10(self.g2_per_hz)) / np.diff(np.log2(self.frequency_hz))

    def scaled(self, factor: float) -> "Psd":
        """Multiply every density by `factor`."""
        return Psd(self.frequency_hz, self.g2_per_hz * factor)

    def with_grms(self, grms: float) -> "Psd":
        return self.scaled((grms / self.grms) ** 2)
