"""From a target FDS to the PSD that does the same damage in a given time."""

import math

import numpy as np

from analysis.vibration.psd import GRAVITY, Array, Psd
from analysis.vibration.response import RandomResponse, interpolation_matrix

TOLERANCE_DB = 0.3
_ROUNDS = 30
_MOST_WEIGHT = 3000.0  # of one frequency's error: the limit on how spiky a spec may turn
_DB = 10 / math.log(10)


class Synthesis:
    """Finds the PSD for a target FDS. An error is the dB by which a PSD is too strong."""

    def __init__(
        self, frequency_hz: Array, target_fds: Array, duration_s: float, *, b: float, q: float
    ) -> None:
        self.frequency_hz, self.target_fds = frequency_hz, target_fds
        self.duration_s, self.b, self.q = duration_s, b, q
        self._response = RandomResponse(frequency_hz, q, frequency_hz)
        log_hz = np.log(frequency_hz)
        # An oscillator at an edge has half its resonance outside the band, where a test has none.
        self._margin = min(1.5 / q, np.ptp(log_hz) / 4)
        self.interior = np.minimum(log_hz - log_hz[0], log_hz[-1] - log_hz) >= self._margin

    def error_db(self, psd: Psd) -> Array:
        fds = self._response.spectra(psd, self.duration_s, self.b).fds
        return excess_db(fds, self.target_fds, self.b)

    def closed_form(self) -> Psd:
        """Apply eq. 2.14 of Chang et al. (2009), which takes the PSD as locally flat."""
        hz, b = self.frequency_hz, self.b
        log_level = np.log(self.target_fds) - np.log(hz * self.duration_s) - math.lgamma(1 + b / 2)
        return Psd(hz, 2 * (2 * np.pi * hz) ** 3 / self.q * np.exp(log_level * 2 / b) / GRAVITY**2)

    def refined(self) -> Psd:
        """Correct the closed form until its own FDS is within the tolerance.

        Each round is a Gauss-Newton step on the errors plus a penalty on curvature, and on slope
        at the edges. A frequency that still misses gains weight, so the PSD turns sharp only where
        the target demands it.
        """
        hz, psd = self.frequency_hz, self.closed_form()
        bend = np.diff(np.eye(len(hz)), 2, axis=0)
        tilt = np.diff(np.eye(len(hz)), axis=0)[~(self.interior[1:] & self.interior[:-1])]
        spacing = self.q * math.log(hz[1] / hz[0])  # in bandwidths
        stiffness = 0.01 * bend.T @ bend / spacing**4 + 0.01 * tilt.T @ tilt / spacing**2
        weight = np.where(self.interior, 1.0, 1e-3)
        # Where the target is out of reach, no level may run away from the closed form.
        start = level = _DB * np.log(psd.g2_per_hz)
        best, least = psd, math.inf
        for round_ in range(_ROUNDS):
            error = self.error_db(psd)
            miss = np.abs(error) * self.interior
            shortfall = np.sum(np.maximum(miss - 0.9 * TOLERANCE_DB, 0) ** 2)
            if shortfall < 0.6 * least:  # a sharper PSD must earn its place
                best, least = psd, shortfall if round_ >= 3 else math.inf
            if round_ >= 3:
                if not shortfall:
                    break
                gain = np.clip(miss / (0.7 * TOLERANCE_DB), 1, 2) ** 2
                weight = np.minimum(weight * gain, _MOST_WEIGHT)
            slope = self._response.sensitivity(psd, self.b)
            normal = slope.T @ (weight[:, None] * slope) + stiffness + 0.01 * np.eye(len(hz))
            step = np.linalg.solve(normal, slope.T @ (weight * error) + stiffness @ level)
            level = np.clip(level - np.clip(step, -3, 3), start - 20, start + 10)
            psd = Psd(hz, np.exp(level / _DB))
        return best

    def covering(self, psd: Psd) -> Psd:
        """Raise `psd` wherever it does too little damage.

        At an edge it rises along a ramp: a single tall line would do, but no shaker could follow.
        """
        hz = self.frequency_hz
        for _ in range(8):
            lack = np.maximum(-self.error_db(psd), 0)
            rise = lack * self.interior
            for distance in (np.log(hz / hz[0]), np.log(hz[-1] / hz)):
                ramp = np.maximum(1 - distance / (1.5 * self._margin), 0)
                edge = distance < self._margin
                rise = np.maximum(rise, ramp * lack[edge].max())
            psd = Psd(hz, psd.g2_per_hz * np.exp(rise / _DB))
        return psd

    def tightened(self, line: Psd, psd: Psd) -> Psd:
        """Find the lowest levels at the frequencies of `line` that cover `psd` and the target.

        Damage in dB is convex in the levels, so what meets its tangent meets the target too.
        """
        from scipy.optimize import linprog

        hz, knots = self.frequency_hz, line.frequency_hz
        spread = interpolation_matrix(hz, knots)
        for _ in range(3):
            fine = Psd(hz, line.at(hz))
            slope = self._response.sensitivity(fine, self.b) @ spread
            slack = np.append(self.error_db(fine), _DB * np.log(fine.g2_per_hz / psd.g2_per_hz))
            cost = slope.sum(axis=0) + 0.25 * spread.sum(axis=0)
            best = linprog(cost, -np.vstack([slope, spread]), slack, bounds=(-0.7, 0.7))
            if best.success:
                line = Psd(knots, line.g2_per_hz * np.exp(best.x / _DB))
        return line

    def influence(self, psd: Psd) -> Array:
        """Return how much each of the PSD's points adds to the FDS. The mean is 1."""
        return self._response.sensitivity(psd, self.b).sum(axis=0)


def excess_db(fds: Array, target_fds: Array, b: float) -> Array:
    """Compare an FDS with its target, in dB of the PSDs that would cause them."""
    return 20 / b * (np.log10(np.maximum(fds, 1e-320)) - np.log10(target_fds))
