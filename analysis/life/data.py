"""Lives as observed: exact, censored on either side or both, and grouped by count."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import AnalysisError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Numbers = Any  # a float or an array


class NoEstimate(AnalysisError):
    """The likelihood has no finite maximum. The message says why."""


@dataclass(frozen=True)
class Lives:
    """Each row is `count` units whose life lies between `lower` and `upper`.

    Equal ends are an exact failure, an infinite `upper` is a suspension, and a `lower` of zero is
    a unit found failed at its first inspection.
    """

    lower: Array
    upper: Array
    count: Array

    @classmethod
    def of(cls, time: ArrayLike, failed: ArrayLike = True, count: ArrayLike = 1.0) -> Self:
        """Build lives from the times of exact failures and suspensions."""
        lower = np.asarray(time, dtype=float)
        counts = np.full(lower.shape, count, dtype=float)
        return cls(lower, np.where(failed, lower, np.inf), counts)

    @property
    def failed(self) -> Mask:
        return self.upper < np.inf

    @property
    def exact(self) -> Mask:
        return self.lower == self.upper

    @property
    def has_intervals(self) -> bool:
        return bool(np.any(self.failed & ~self.exact))

    @property
    def units(self) -> int:
        return round(self.count.sum())

    @property
    def failures(self) -> int:
        return round(float(self.count @ self.failed))

    @property
    def last_seen(self) -> Array:
        """When each row was found failed, or was suspended."""
        return np.where(self.failed, self.upper, self.lower)

    def rows(self, chosen: Mask) -> Self:
        return type(self)(self.lower[chosen], self.upper[chosen], self.count[chosen])

    def stretched(self, factor: Numbers) -> Self:
        return type(self)(self.lower * factor, self.upper * factor, self.count)

    def after(self, location: float) -> Self:
        """Count the ages from `location`, which must lie before every failure's upper end."""
        lower, upper = np.maximum(self.lower - location, 0), self.upper - location
        return type(self)(lower, upper, self.count).rows(self.failed | (self.lower > location))

    def failing_only(self, chosen: Mask) -> Self:
        """Keep the chosen failures, and suspend the others when last known to work.

        One found failed at its first inspection was never known to work, and is suspended at 0.
        """
        return type(self)(self.lower, np.where(chosen, self.upper, np.inf), self.count)
