"""A part's reliability index by every method, its lower bound, and the effect of design changes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from analysis.errors import AnalysisError
from analysis.parts.first_order import DesignPoint, form
from analysis.parts.models import PartModel
from analysis.parts.variables import Variables, scattering

REACH = 20.0  # sizing looks this many times above and below the present value


@dataclass(frozen=True)
class PartDesign:
    model: PartModel
    variables: Variables

    @cached_property
    def design_points(self) -> list[DesignPoint]:
        """The FORM design point of each margin, the likeliest first."""
        points = [form(margin, self.variables) for margin in self.model.margins()]
        return sorted(points, key=lambda point: point.beta)

    @cached_property
    def betas(self) -> dict[str, float]:
        return self.model.indices(self.variables) | {"form": self.design_points[0].beta}

    @property
    def best_method(self) -> str:
        return "exact" if "exact" in self.betas else "form"

    def beta(self, method: str) -> float:
        """Return β by one method, or NaN if the model cannot take this design."""
        try:
            with np.errstate(all="ignore"):
                if method == "form":
                    return self.design_points[0].beta
                return self.model.indices(self.variables)[method]
        except AnalysisError:
            return math.nan

    def lower_bound(self, confidence: float) -> float | None:
        """Return the lowest bound on β over all failure modes, not only the likeliest."""
        counts = [self.variables[name].specimen_count for name in scattering(self.variables)]
        exact = self.betas.get("exact")
        modes = [(point.beta, point.shares) for point in self.design_points]
        modes = modes if exact is None else [(exact, modes[0][1])]
        bounds = [lower_bound(beta, shares, counts, confidence) for beta, shares in modes]
        known = [bound for bound in bounds if bound is not None]
        return min(*known, modes[0][0]) if known else None

    def with_mean(self, name: str, mean: float) -> "PartDesign":
        """Copy the design with a new mean for one variable. Its sd stays, like a tolerance."""
        changed = {**self.variables, name: replace(self.variables[name], mean=mean)}
        return PartDesign(self.model, {**self.model.settle(changed), name: changed[name]})

    def with_spreads(self, scale: float) -> "PartDesign":
        scaled = {name: replace(v, sd=v.sd * scale) for name, v in self.variables.items()}
        return PartDesign(self.model, scaled)


def sensitivity(part: PartDesign, name: str) -> dict[str, float]:
    """Return the derivative of β with respect to the variable's mean, by each method."""
    variable = part.variables[name]
    step = 1e-2 * variable.sd or 1e-4 * abs(variable.mean) or 1e-6
    above, below = (part.with_mean(name, variable.mean + s) for s in (step, -step))
    return {method: (above.beta(method) - below.beta(method)) / (2 * step) for method in part.betas}


def size(part: PartDesign, name: str, target: float, method: str) -> float:
    """Find the mean of `name`, nearest to its present one, at which β is `target`."""
    variable = part.variables[name]

    def shortfall(mean: float) -> float:
        return float(np.clip(part.with_mean(name, mean).beta(method), -1e3, 1e3)) - target

    steps = np.linspace(0, 1, 25) ** 2
    if variable.mean > variable.sd:
        sides = [variable.mean * REACH ** (sign * steps) for sign in (1, -1)]
    else:  # an offset or a clearance, which may change its sign
        reach = REACH * max(variable.sd, abs(variable.mean))
        sides = [variable.mean + sign * reach * steps for sign in (1, -1)]
    gaps = [[shortfall(variable.mean)], [shortfall(variable.mean)]]
    for step in range(1, len(steps)):
        roots = []
        for side, seen in zip(sides, gaps, strict=True):
            seen.append(shortfall(side[step]))
            if seen[-1] * seen[-2] <= 0:
                ends = side[step - 1], side[step]
                roots.append(float(optimize.brentq(shortfall, *ends, rtol=1e-7, xtol=1e-300)))
        if roots:
            return min(roots, key=lambda root: abs(root - variable.mean))
    low, high = np.nanmin(gaps) + target, np.nanmax(gaps) + target
    found = f"β is at most {high:.4g}" if high < target else f"β is at least {low:.4g}"
    found = "it has no effect on β" if high - low < 1e-6 else found
    raise AnalysisError(
        f"no {name} within a factor of {REACH:g} of the present one gives β = {target:.4g}: {found}"
    )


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
