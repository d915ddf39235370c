"""Equal damage at another level: T₁/T₂ = (Grms₂/Grms₁)^b, with b on Grms."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.errors import AnalysisError
from analysis.vibration.psd import Array


def duration_at(grms: float, known_grms: float, known_duration: float, b: float) -> float:
    logarithm = math.log(known_duration) + b * math.log(known_grms / grms)
    if abs(logarithm) > 200:
        raise AnalysisError("the levels are too far apart to compare. Check their units and b.")
    return math.exp(logarithm)


def grms_for(duration: float, known_grms: float, known_duration: float, b: float) -> float:
    return known_grms * (known_duration / duration) ** (1 / b)


@dataclass(frozen=True)
class PowerLaw:
    """Models life against rms level. The line passes through the geometric means of both."""

    b: float
    b_uncertainty: float | None  # None from only two points
    level: float
    life: float

    def life_at(self, level: float) -> float:
        return duration_at(level, self.level, self.life, self.b)


def fit_power_law(levels: Array, lives: Array) -> PowerLaw:
    """Regress log life on log level, since it is the life that scatters."""
    x, y = np.log(levels), np.log(lives)
    if len(x) < 2 or np.ptp(x) < 1e-9:
        raise AnalysisError("an exponent needs lives at two different levels or more.")
    dx, dy = x - x.mean(), y - y.mean()
    b = -float(dx @ dy / (dx @ dx))
    if b <= 0:
        raise AnalysisError("life does not fall as the level rises, so there is no exponent.")
    error = math.sqrt(np.sum((dy + b * dx) ** 2) / (len(x) - 2) / (dx @ dx)) if len(x) > 2 else None
    return PowerLaw(b, error, math.exp(x.mean()), math.exp(y.mean()))
