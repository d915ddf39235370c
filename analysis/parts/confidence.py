"""How far a reliability index can be trusted when its variables come from a few specimens."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize, special


def lower_bound(
    beta: float, shares: Sequence[float], specimens: Sequence[int | None], confidence: float
) -> float | None:
    """Return the one-sided lower bound on β. None if no variable that matters has a sample size.

    For one normal variable this is the exact noncentral t bound. Several act as one sample of
    an effective size, with Satterthwaite's degrees of freedom.
    """
    measured = [(s, n) for s, n in zip(shares, specimens, strict=True) if n and s > 1e-12]
    if not measured or not math.isfinite(beta):
        return None
    mean_error = math.sqrt(sum(share / count for share, count in measured))
    freedom = min(1 / sum(share**2 / (count - 1) for share, count in measured), 1e8)
    # A sample's sd over the true one is chi-distributed; these are its values and their weights.
    ends = np.sqrt(2 * special.gammaincinv(freedom / 2, [1e-7, 1 - 1e-7]) / freedom)
    sd_ratios = np.geomspace(ends[0], ends[1], 4000)
    weights = special.softmax(freedom * (np.log(sd_ratios) - sd_ratios**2 / 2))

    def surprise(true: float) -> float:
        return float(special.ndtr((beta * sd_ratios - true) / mean_error) @ weights) - confidence

    reach = 10 * (abs(beta) + 1)
    return float(optimize.brentq(surprise, beta - reach, beta + reach))
