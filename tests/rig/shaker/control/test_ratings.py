import numpy as np
import pytest

from analysis.vibration.psd import Psd
from rig.shaker.modes.sine.loop import SineDemand
from rig.shaker.ratings import random_motion, replay_motion


def test_a_sine_and_its_recording_ask_the_same_of_the_shaker():
    # 1 g at 10 Hz: v = g/ω, and the stroke is 2g/ω².
    recording = np.sin(2 * np.pi * 10 * np.arange(5120) / 5120)
    for motion in (
        SineDemand(10, 100, 60, [(10, 1.0)]).motion(),
        replay_motion(recording, 5120, (5, 50)),
    ):
        peaks = motion.acceleration_g, motion.velocity_m_per_s, motion.stroke_mm
        assert peaks == pytest.approx((1, 0.15608, 4.968), rel=1e-3)


def test_random_stroke_counts_what_the_drive_adds_below_the_profile():
    # Flat from f: the mean square displacement is G·g² / (3·(2π)⁴·f³).
    motion = random_motion(Psd.from_breakpoints([[5, 0.015], [2000, 0.015]]), skirt_hz=0.75)
    rms_m = np.sqrt(0.015 * 9.80665**2 / (3 * (2 * np.pi) ** 4 * 4.25**3))
    assert motion.stroke_mm == pytest.approx(6000 * rms_m, rel=1e-6)
