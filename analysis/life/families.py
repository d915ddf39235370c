"""The two standard distributions behind every life model.

Log life is smallest-extreme-value under a Weibull, and normal under a lognormal. Both densities
are log-concave, which is what makes every fit here a concave problem.
"""

import math
from typing import Any

import numpy as np

Numbers = Any  # a float or an array
Derivatives = tuple[Numbers, Numbers, Numbers]  # a function of z, its slope and its curvature


class ExtremeValue:
    @staticmethod
    def log_density(z: Numbers) -> Derivatives:
        minus_hazard = -np.exp(z)
        return z + minus_hazard, 1 + minus_hazard, minus_hazard

    @staticmethod
    def log_survival(z: Numbers) -> Derivatives:
        minus_hazard = -np.exp(z)
        return minus_hazard, minus_hazard, minus_hazard

    @staticmethod
    def log_hazard(z: Numbers) -> Numbers:
        return z

    @staticmethod
    def quantile(fraction: Numbers) -> Numbers:
        return np.log(-np.log1p(-fraction))


class StandardNormal:
    @staticmethod
    def log_density(z: Numbers) -> Derivatives:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, -1.0

    @staticmethod
    def log_survival(z: Numbers) -> Derivatives:
        from scipy.special import log_ndtr

        value = log_ndtr(-z)
        hazard = np.exp(StandardNormal.log_density(z)[0] - value)
        return value, -hazard, hazard * (z - hazard)

    @staticmethod
    def log_hazard(z: Numbers) -> Numbers:
        from scipy.special import erfcx

        return 0.5 * math.log(2 / math.pi) - np.log(erfcx(z / math.sqrt(2)))

    @staticmethod
    def quantile(fraction: Numbers) -> Numbers:
        from scipy.special import ndtri

        return ndtri(fraction)


Family = type[ExtremeValue] | type[StandardNormal]
