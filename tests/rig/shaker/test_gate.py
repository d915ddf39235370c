"""Each of the gate's checks on its own, on a shaker whose motion has a closed form."""

import math

import numpy as np
import pytest

from rig.shaker.bench import ShakerConfig
from rig.shaker.control.limits import Tolerance, Trip
from rig.shaker.control.plant import MotionPredictor, PlantModel
from rig.shaker.gate import DriveGate, SampleGate
from rig.shaker.ratings import MotionDemand
from rig.shaker.states import State

RATE, BLOCK, FULL = 5120.0, 640, State.FULL_LEVEL
ONES = np.ones(BLOCK)
# With 2 kg on it: 61.2 g, 1.8 m/s, and 12.5 mm from the middle.
SHAKER = ShakerConfig.model_construct(
    sine_force=3000, random_force=3000, acceleration=100, velocity=1.8, stroke=25
).model_copy(update={"armature_mass": 3, "min_frequency": 5, "drive_limit": 8})


def g_per_v(hz, suspension_hz=22.0):
    """Of a mass on a spring with a Q of 0.8."""
    s = 1j * hz / suspension_hz
    return 10 * s**2 / (s**2 + s / 0.8 + 1)


def plant(low_hz=4.0, suspension_hz=22.0):
    hz = np.arange(low_hz, 2200, 1 / 16)
    return PlantModel(hz, g_per_v(hz, suspension_hz)[None], np.array([0.001]))


def gate(peak_g=30.0, band_hz=(5.0, 100.0)):
    return DriveGate(SHAKER, MotionDemand(band_hz, peak_g, 0.5, 10, peak_g), 2, Tolerance())


def sample_gate(peak_g=30.0, band_hz=(5.0, 100.0)):
    samples = SampleGate(gate(peak_g, band_hz), RATE, BLOCK)
    samples.start(plant())
    return samples


def tone(hz, volts, seconds=4):
    """In blocks, rising over its first two seconds."""
    time_s = np.arange(round(seconds * RATE)) / RATE
    rise = np.sin(np.pi / 2 * np.minimum(time_s / 2, 1)) ** 2
    return (volts * rise * np.sin(2 * np.pi * hz * time_s)).reshape(-1, BLOCK)


def play(samples, blocks, answer=None, **options):
    for block in blocks:
        sent = samples.admit(FULL, block, ONES, **options)
        if answer:
            samples.measure(answer * block, 0)
    return sent


@pytest.mark.parametrize("suspension_hz", [4.0, 22.0, 45.0])
@pytest.mark.parametrize("hz", [5, 8, 22, 80, 700])
def test_the_predicted_motion_is_that_of_a_mass_on_a_spring(hz, suspension_hz):
    predictor = MotionPredictor(plant(4.0, suspension_hz), RATE, BLOCK, 5.0)
    rows = np.hstack([predictor.feed(block) for block in tone(hz, 1, 7)])[:, -8 * BLOCK :]
    g, omega = abs(g_per_v(hz, suspension_hz)), 2 * math.pi * hz
    true = g, g * 9.80665 / omega, g * 9806.65 / omega**2
    assert math.sqrt(2) * rows.std(axis=1) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("suspension_hz", [4.0, 22.0, 45.0])
@pytest.mark.parametrize("low_hz", [4.0, 16.0, 160.0])
@pytest.mark.parametrize("hz", [1, 3])
def test_under_the_measured_band_the_stroke_is_not_taken_for_less(hz, low_hz, suspension_hz):
    predictor = MotionPredictor(plant(low_hz, suspension_hz), RATE, BLOCK, 5.0)
    mm = np.hstack([predictor.feed(block)[2] for block in tone(hz, 1, 7)])[-8 * BLOCK :]
    assert mm.max() > 0.9 * abs(g_per_v(hz, suspension_hz)) * 9806.65 / (2 * math.pi * hz) ** 2


@pytest.mark.parametrize(
    ("peak_g", "hz", "allowed_g", "unit"),
    [
        (1.0, 80, 10 ** (9 / 20), "this level"),
        (30.0, 80, 0.9 * 61.2, " g, and the shaker"),
        (30.0, 30, 0.9 * 1.8 * 2 * math.pi * 30 / 9.80665, "m/s"),
        (30.0, 8, 0.9 * 12.5 * (2 * math.pi * 8) ** 2 / 9806.65, "mm"),
    ],
)
def test_a_sine_passes_under_each_limit_and_not_over_it(peak_g, hz, allowed_g, unit):
    volts = allowed_g / abs(g_per_v(hz))
    play(sample_gate(peak_g), tone(hz, 0.96 * volts))
    with pytest.raises(Trip, match=unit):
        play(sample_gate(peak_g), tone(hz, 1.04 * volts))


def test_the_level_of_the_state_counts():
    blocks = tone(80, 0.2)  # 2 g, where full level allows 2.8
    for state, gain in ((State.RAMP_UP, 0.5), (State.LOOP_CHECK, 1.0)):
        samples = sample_gate(1.0)
        with pytest.raises(Trip, match="this level"):
            for block in blocks:
                samples.admit(state, block, gain * ONES)


def test_the_measured_gain_corrects_the_prediction_but_a_lost_sensor_does_not():
    play(sample_gate(1.0), tone(80, 0.4), answer=6)  # 2.4 g, which the loop check makes 4
    with pytest.raises(Trip, match="this level"):
        play(sample_gate(1.0), tone(80, 0.2), answer=20)
    with pytest.raises(Trip, match="this level"):
        play(sample_gate(1.0), tone(80, 0.6), answer=1e-6)


def test_peaks_past_the_drive_limit_are_refused_or_if_asked_cut_off():
    weak = PlantModel(plant().frequency_hz, plant().transfer / 10, np.array([0.001]))
    samples = sample_gate()
    samples.start(weak)
    assert np.abs(play(samples, tone(80, 9), clip=True)).max() == 8
    with pytest.raises(Trip, match="drive limit"):
        play(samples, tone(80, 9)[-1:])


def test_before_the_plant_is_known_only_a_weak_burst_passes():
    samples = sample_gate(1.5)  # its burst is 8.5 mV rms
    samples.forget_plant()
    play(samples, tone(80, 0.05))
    with pytest.raises(Trip, match="before the loop is proved"):
        play(samples, tone(80, 0.1)[-1:])


@pytest.mark.parametrize("state", [State.PAUSED, State.STOPPED])
def test_nothing_passes_in_a_silent_state(state):
    assert not sample_gate().admit(state, 0 * ONES, 0 * ONES).any()
    for attempt in (
        lambda: SampleGate(gate(), RATE, BLOCK).admit(state, tone(80, 1e-3)[1], ONES),
        lambda: gate().check_sine(state, 0.0, 0.0, 10, 1),
        lambda: gate().check_motion(state, np.zeros(3), 1),
    ):
        with pytest.raises(Trip, match=f"the test is {state}"):
            attempt()


@pytest.mark.parametrize(
    ("spoil", "gain", "why"),
    [
        (lambda block: block * math.nan, ONES, "not numbers"),
        (lambda block: block + math.inf, ONES, "not numbers"),
        (lambda block: block[1:], ONES, "not numbers"),
        (lambda block: block, np.linspace(1, 0, BLOCK), "reached zero"),
        (lambda block: np.roll(block, 16), ONES, "jumps"),
    ],
)
def test_a_spoilt_block_is_refused(spoil, gain, why):
    samples, blocks = sample_gate(), tone(80, 1)
    play(samples, blocks[:-1])
    with pytest.raises(Trip, match=why):
        samples.admit(FULL, spoil(blocks[-1]), gain)


def test_a_block_that_has_passed_cannot_be_changed():
    block = tone(80, 1)[0]
    sent = sample_gate().admit(FULL, block, ONES)
    block += 7
    assert np.abs(sent).max() < 1
    with pytest.raises(ValueError, match="read-only"):
        sent += 7


def test_a_small_offset_that_lasts_is_refused():
    with pytest.raises(Trip, match="DC"):
        play(sample_gate(band_hz=(50, 100)), tone(80, 1, 8) + tone(0.03, 0.05, 8))


@pytest.mark.parametrize(
    ("hz", "volts", "g_per_volt", "why"),
    [
        (80, 8.1, 1, "drive limit"),
        (80, math.nan, 1, "drive limit"),
        (80, -1, 1, "drive limit"),
        (1, 1, 1, "outside"),
        (math.nan, 1, 1, "outside"),
        (80, 3, 30, "this level"),
        (6, 2, 1, "mm"),
        (80, 4.5, 1, "jumps"),
    ],
)
def test_a_generators_setting_is_refused(hz, volts, g_per_volt, why):
    settings = gate()
    for step_v in 1 / 4.0 ** np.arange(4, -1, -1):
        settings.check_sine(FULL, 80, step_v, 1, 1)
    with pytest.raises(Trip, match=why):
        settings.check_sine(FULL, hz, volts, g_per_volt, 1)
    settings.check_sine(State.RAMP_DOWN, 80, 0.8, 1e3, 1)  # down is allowed, whatever the gain
