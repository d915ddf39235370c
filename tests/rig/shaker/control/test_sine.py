import math

import numpy as np
import pytest
from scipy import signal

from rig.shaker.control.resonance import Transmissibility, find_resonances
from rig.shaker.control.tone import fit_tone
from rig.shaker.modes.sine.loop import SineDemand, SweptSine, TrackedDwell
from rig.shaker.sequencer import LevelSchedule
from tests.rig.shaker.control.table import RATE, Table, run, setup


def envelope(played):
    control = np.concatenate([block.inputs[0] for block in played.blocks])
    at_level = np.concatenate([np.full(len(b.drive), b.at_level) for b in played.blocks])
    return np.abs(signal.hilbert(control))[at_level]


def swept(low, high, table):
    sweep = SineDemand(low, high, 60 * abs(math.log2(high / low)), [(low, 1.0)])
    return run(
        SweptSine(sweep, setup()),
        LevelSchedule(sweep.duration_s, ()),
        table,
    )


@pytest.mark.parametrize(("low", "high", "hz"), [(25, 36, 30), (95, 68, 80), (1000, 1200, 80)])
def test_an_octave_a_minute_through_q_20_stays_within_five_percent(low, high, hz):
    played = swept(low, high, Table(lambda time_s: hz))
    assert played.trip is None
    assert np.abs(envelope(played) - 1).max() < 0.05


def test_a_search_finds_frequency_and_q_however_the_sweep_lags():
    measured = Transmissibility(RATE, (33, 48), 1)
    for block in swept(33, 48, Table(lambda time_s: 40)).blocks:
        measured.feed(block.inputs[[0, 2]])
    measured.settle()
    (found,) = find_resonances(measured.frequency_hz, measured.transfer[0])
    assert found.frequency_hz == pytest.approx(40, rel=0.001)
    assert found.q == pytest.approx(20, rel=0.02)


def test_two_modes_are_told_apart():
    hz = np.arange(20, 400, 0.5)
    modes = [(100, 25, 1.2), (160, 10, 0.5)]
    transfer = 1 + sum(
        p * (hz / f) ** 2 / (1 - (hz / f) ** 2 + 1j * hz / f / q) for f, q, p in modes
    )
    found = find_resonances(hz, transfer)
    assert [peak.frequency_hz for peak in found] == pytest.approx([100, 160], rel=0.005)
    assert [peak.q for peak in found] == pytest.approx([25, 10], rel=0.05)
    assert find_resonances(hz, np.ones(len(hz), complex)) == []


def dwell(table, seconds):
    loop = TrackedDwell(SineDemand(77, 77, seconds, [(77, 1.0)]), setup())
    return loop, run(loop, LevelSchedule(seconds), table, rows=(0, 2))


def test_a_dwell_finds_and_follows_a_softening_resonance():
    loop, played = dwell(Table(lambda time_s: 80 - 0.08 * time_s), 40)
    assert loop.frequency_hz == pytest.approx(80 - 0.08 * 55, rel=0.003)
    assert np.abs(envelope(played) - 1).max() < 0.05
    assert math.sqrt(2) * played.at_level(1).std() == pytest.approx(20, rel=0.03)


def test_a_dwell_gives_up_on_a_resonance_that_leaves_its_range():
    _, played = dwell(Table(lambda time_s: 77 * min(1, np.exp((15 - time_s) / 200))), 100)
    assert played.trip.kind == "resonance-lost"


@pytest.mark.parametrize("lost_s", [16.02, 16.1, 16.22])
def test_a_sine_never_rises_after_its_signal_is_lost(lost_s):
    _, played = dwell(Table(fault=lambda t, inputs: inputs * (t < lost_s)), 10)
    before, after = np.split(
        np.abs(played.drive[round(15 * RATE) :]), [round((lost_s - 15) * RATE)]
    )
    assert after.max() < 1.005 * before.max()
    assert not after[round(RATE) :].any()


def test_a_sine_follows_a_fading_signal_for_6_db_at_most():
    fading = Table(fault=lambda t, inputs: inputs * 10 ** (-0.025 * np.maximum(t - 16, 0)))
    loop, played = dwell(fading, 60)
    before = np.abs(played.drive[round(15 * RATE) : round(16 * RATE)]).max()
    assert (played.trip.kind, "gain" in loop.alarms) == ("open-loop", True)
    assert np.abs(played.drive).max() < 2.1 * before


@pytest.mark.parametrize(("resume_hz", "start_hz"), [(70.0, 70.0), (35.0, 77.0)])
def test_a_resumed_dwell_starts_inside_the_range_that_was_checked(resume_hz, start_hz):
    sweep = SineDemand(77, 77, 1, [(77, 1.0)])
    loop = TrackedDwell(sweep, setup(saved={"lives": [{"resonance_hz": resume_hz}]}))
    assert loop.frequency_hz == start_hz


@pytest.mark.parametrize("logarithmic", [True, False])
def test_the_phase_is_the_integral_of_the_frequency(logarithmic):
    sweep = SineDemand(10, 40, 5, [(10, 1.0)], passes=3, logarithmic=logarithmic)
    times = np.arange(-2, 18, 1e-3)
    slope = np.gradient(sweep.phase(times), times) / (2 * np.pi)
    assert slope == pytest.approx(sweep.frequency(times), rel=1e-3)
    middle = 20 if logarithmic else 25
    assert sweep.frequency(np.array([-1, 2.5, 5, 10, 17])) == pytest.approx(
        [10, middle, 40, 10, 40]
    )


def test_a_displacement_caps_the_amplitude_below_the_crossover():
    sweep = SineDemand(10, 500, 60, [(10, 5.0)], displacement_mm=0.7)  # crosses over at 59.6 Hz
    assert sweep.amplitude(np.array([29.79, 59.6, 200])) == pytest.approx([1.25, 5, 5], rel=1e-3)


def test_the_tracking_filter_ignores_offset_and_harmonics():
    phase = 2 * np.pi * 21.3 * np.arange(640) / RATE
    samples = 2 * np.cos(phase + 0.4) + 0.5 * np.cos(3 * phase) + 1
    assert fit_tone(samples[None], phase)[0] == pytest.approx(2 * np.exp(0.4j), abs=0.005)


def test_a_sensor_lost_at_a_level_under_the_noise_does_not_raise_the_ramp_down():
    noise = np.random.default_rng(4)

    def lost(time_s, inputs):
        return (inputs + noise.normal(0, 0.003, inputs.shape)) * (time_s < 7)

    loop = SweptSine(SineDemand(200, 200, 1, [(200, 0.5)]), setup())
    played = run(loop, LevelSchedule(1, [-40.0], 5), Table(fault=lost))
    before, after = np.split(np.abs(played.drive[round(6.75 * RATE) :]), [round(0.25 * RATE)])
    assert played.trip.kind == "open-loop"
    assert after.max() < 2 * before.max()
