"""Compares the motion that a test asks for with the shaker's ratings."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.vibration.psd import Psd
from analysis.vibration.response import peak_factor
from rig.errors import InputError
from rig.recording import Samples
from rig.shaker.bench import ShakerConfig
from rig.shaker.control.limits import CREST
from rig.units import GRAVITY

_HIGHEST_SIGMA = 6.0  # hours of noise reach it, and the plant undoes any clipping of the drive
_ERROR = 0.1  # of a predicted motion, and of a controlled one


@dataclass(frozen=True)
class MotionDemand:
    """A test's peak motion. `rms_g` is given for random motion, which has its own force rating."""

    band_hz: tuple[float, float]
    acceleration_g: float
    velocity_m_per_s: float
    stroke_mm: float  # peak to peak
    highest_g: float  # what the control accelerometer must be able to read
    rms_g: float | None = None

    @property
    def peaks(self) -> Samples:
        """The peaks in g, in m/s, and in mm from the middle of the stroke."""
        return np.array([self.acceleration_g, self.velocity_m_per_s, self.stroke_mm / 2])


def random_motion(psd: Psd, skirt_hz: float) -> MotionDemand:
    """Return a profile's motion at 3 sigma. The drive reaches `skirt_hz` below the profile."""
    low, level = psd.breakpoints[0]
    driven = Psd.from_breakpoints([[low - skirt_hz, level], *psd.breakpoints])
    velocity, stroke = CREST * driven.velocity_rms_m_per_s, 2000 * CREST * driven.displacement_rms_m
    highest = _HIGHEST_SIGMA * psd.grms
    return MotionDemand(psd.band_hz, CREST * psd.grms, velocity, stroke, highest, psd.grms)


def unshaped_motion(band_hz: tuple[float, float], grms: float) -> MotionDemand:
    """Return the least that a random profile asks, when its shape is not yet known."""
    return MotionDemand(band_hz, CREST * grms, 0.0, 0.0, _HIGHEST_SIGMA * grms, grms)


def likeliest_stroke_mm(motion: MotionDemand, duration_s: float) -> float:
    """Estimate the largest stroke that a random test of this length will reach."""
    return motion.stroke_mm / CREST * float(peak_factor(np.array(motion.band_hz[0] * duration_s)))


def sine_peaks(hz: Any, peak_g: Any) -> Samples:
    """Return the peaks of a sine, or of an array of them, in g, m/s and mm."""
    velocity = peak_g * GRAVITY / (2 * math.pi * hz)
    return np.array([peak_g, velocity, 1000 * velocity / (2 * math.pi * hz)])


def replay_motion(target_g: Samples, rate_hz: float, band_hz: tuple[float, float]) -> MotionDemand:
    """Return a recording's motion. It is periodic with no mean, so integrals need no filter."""
    velocity = np.cumsum(target_g) * (GRAVITY / rate_hz)
    velocity -= velocity.mean()
    stroke = 1000 * np.ptp(np.cumsum(velocity)) / rate_hz
    peak = np.abs(target_g).max()
    return MotionDemand(band_hz, peak, np.abs(velocity).max(), stroke, peak, target_g.std())


def motion_limits(motion: MotionDemand, payload_kg: float, shaker: ShakerConfig) -> Samples:
    """Return the peaks at which the gate stops this test, in g, m/s and mm.

    They lie under the ratings by the gate's own error, unless the test needs that room. Only the
    acceleration may pass its rating, as the rare peaks of a random test at rated force do.
    """
    force_n = shaker.sine_force if motion.rms_g is None else CREST * shaker.random_force
    rated_g = min(shaker.acceleration, force_n / (shaker.armature_mass + payload_kg) / GRAVITY)
    rated = np.array([rated_g, shaker.velocity, shaker.stroke / 2])
    needed = (1 + _ERROR) * motion.peaks * motion.highest_g / motion.acceleration_g
    return np.clip(needed, (1 - _ERROR) * rated, [np.inf, *rated[1:]])


def check_ratings(motion: MotionDemand, payload_kg: float, shaker: ShakerConfig) -> str:
    """Refuse what the shaker cannot do, or else say how much of each rating is used."""
    low, high = motion.band_hz
    if not shaker.min_frequency <= low <= high <= shaker.max_frequency:
        raise InputError(
            f"the test spans {low:g} to {high:g} Hz, and the shaker only "
            f"{shaker.min_frequency:g} to {shaker.max_frequency:g} Hz."
        )
    newtons_per_g = (shaker.armature_mass + payload_kg) * GRAVITY
    if motion.rms_g is None:
        force = ("force", newtons_per_g * motion.acceleration_g, shaker.sine_force, "N peak")
    else:
        # A random rating allows for peaks of three times the rms; a recording's may be higher.
        rms = max(motion.rms_g, motion.acceleration_g / CREST)
        force = ("force", newtons_per_g * rms, shaker.random_force, "N rms")
    uses = [
        force,
        ("acceleration", motion.acceleration_g, shaker.acceleration, "g peak"),
        ("velocity", motion.velocity_m_per_s, shaker.velocity, "m/s peak"),
        ("stroke", motion.stroke_mm, shaker.stroke, "mm peak to peak"),
    ]
    if over := [
        f"{name} {needed:.4g} {unit}, where its rating is {rating:g}"
        for name, needed, rating, unit in uses
        if not needed <= rating
    ]:
        raise InputError(
            f"too much for the shaker with {payload_kg:g} kg on it: {'; '.join(over)}."
        )
    shares = ", ".join(f"{name} {needed / rating:.0%}" for name, needed, rating, _ in uses)
    return f"Of the shaker's ratings: {shares}."
