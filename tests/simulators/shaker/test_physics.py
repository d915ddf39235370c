import json
import math

import numpy as np
import pytest
import rainflow
from scipy import signal, stats

from simulators.clock import TwinClock
from simulators.faults import Faults
from simulators.shaker import lamp, road
from simulators.shaker.signals import ShapedNoise, on_log_axes
from simulators.shaker.table import ShakerTable

RATE = 5120.0


class WhiteNoise:
    running = True

    def __init__(self):
        self.rng, self.sent = np.random.default_rng(1), []

    def generate(self, times):
        self.sent.append(0.3 * self.rng.standard_normal(len(times)))
        return self.sent[-1]


def shaken(seconds, *faults, lamps=()):
    """The table, and its drive, its acceleration and that of each lamp."""
    clock, motions = TwinClock(), []
    table = ShakerTable(clock, Faults(clock, faults))
    table.mount("demo-lamp", lamps)
    table.drive = WhiteNoise()
    table.watchers.append(motions.append)
    clock.sleep(seconds)
    table.catch_up()
    signals = np.hstack([[motion.table, *motion.specimens] for motion in motions])
    return table, np.concatenate(table.drive.sent), *signals


def transfer(x, y, length):
    hz, cross = signal.csd(x, y, RATE, nperseg=length)
    return hz, cross / signal.welch(x, RATE, nperseg=length)[1]


def test_the_table_answers_as_its_truth_says_and_spans_20_db():
    table, volts, g = shaken(20)
    hz, measured = transfer(volts, g, 5120)
    band = (hz >= 10) & (hz <= 2000)
    assert measured[band] == pytest.approx(table.response(hz[band]), rel=0.06)
    assert np.ptp(20 * np.log10(np.abs(measured[band]))) > 20


def test_a_lamp_is_a_base_excited_oscillator_that_pushes_back_a_little():
    table, _, g, lamp_g = shaken(40, lamps=["L1"])
    hz, measured = transfer(g, lamp_g, 4 * 5120)
    near = (hz > 40) & (hz < 120)
    r = hz[near] / table.truth()["lamps"]["L1"]["resonance_hz"]
    assert measured[near] == pytest.approx((1 + 1j * r / 20) / (1 - r**2 + 1j * r / 20), rel=0.05)
    loading_db = 20 * np.log10(np.abs(table.response(hz[near]) / table.plant.response(hz[near])))
    assert 0.5 < np.abs(loading_db).max() < 1.5


@pytest.mark.parametrize(
    ("fault", "hz", "least_db", "most_db"),
    [
        ("gain-jump", 100, 11, 13),
        ("amplifier-off", 100, -400, -60),
        ("notch", 300, -35, -20),
        ("rattle", 900, 3, 15),
    ],
)
def test_a_fault_changes_the_spectrum_from_its_sample_on(fault, hz, least_db, most_db):
    sound, faulty = shaken(3)[2], shaken(3, (fault, 1.0))[2]
    assert np.flatnonzero(sound != faulty)[0] == RATE
    before, after = (signal.welch(g[-5120:], RATE, nperseg=512)[1] for g in (sound, faulty))
    assert least_db < 10 * np.log10(after[hz // 10] / before[hz // 10] + 1e-39) < most_db


def test_damage_is_miners_sum_over_rainflow_cycles():
    table, _, _, lamp_g = shaken(5, lamps=["L1"])
    truth = table.truth()["lamps"]["L1"]
    counted = sum(count * (span / 2) ** 4 for span, count in rainflow.count_cycles(lamp_g))
    capacity = lamp.POPULATIONS["demo-lamp"].capacity() * truth["strength"]
    assert truth["damage"] == pytest.approx(counted / capacity, rel=0.03)


def test_a_lamp_of_unit_strength_softens_and_cracks_at_the_populations_scale():
    population, rate, density = lamp.POPULATIONS["demo-lamp"], 1280.0, 0.04
    specimen = lamp.Lamp(lamp.LampState("demo-lamp", 80.0, strength=1.0))
    noise = ShapedNoise(lambda hz: np.full(len(hz), density), rate, np.random.default_rng(2))
    resonances = []
    while not specimen.cracked:
        specimen.tune(rate)
        resonances.append(specimen.resonance_hz)
        specimen.shake(noise.take(1280), len(resonances) - 1 + np.arange(1280) / rate)
    expected_s = population.scale_s * (population.psd_g2_per_hz / density) ** (population.b / 2)
    assert specimen.condition.cracked_at_s == pytest.approx(expected_s, rel=0.1)
    assert (np.diff(resonances) < 0).all()
    assert (resonances[-1], specimen.resonance_hz) == pytest.approx((77.6, 64.0), abs=0.05)


def test_strengths_are_weibull():
    clock = TwinClock()
    table = ShakerTable(clock, Faults(clock))
    table.mount("demo-lamp", [f"L{number}" for number in range(300)])
    strengths = [each["strength"] for each in table.truth()["lamps"].values()]
    assert stats.kstest(strengths, stats.weibull_min(4).cdf).pvalue > 0.01


def test_state_survives_json_and_a_crack_opens_the_circuit():
    table = shaken(2, lamps=["L1", "L2"])[0]
    state = json.loads(json.dumps(table.state()))
    resumed = ShakerTable(table.clock, table.faults)
    resumed.restore(state)
    resumed.mount("demo-lamp", ["L1", "L2"])
    assert resumed.truth() == table.truth()
    assert resumed.resistance_ohm() < 10
    state["lamps"]["L2"] |= {"damage": 1.0, "cracked_at_s": 1.5}
    resumed.restore(state)
    assert resumed.resistance_ohm("L1") < 10
    assert resumed.resistance_ohm("L2") == resumed.resistance_ohm() == math.inf


def test_a_lap_has_the_psd_and_kurtosis_that_the_road_claims():
    lap = road.Road(RATE, np.random.default_rng(3)).drive(np.arange(road.LAP_S * RATE) / RATE)
    hz, psd = signal.welch(lap, RATE, nperseg=2048)
    band = (hz >= 10) & (hz <= 2000)
    error_db = 10 * np.log10(psd[band] / on_log_axes(hz[band], road.ROAD_PSD))
    assert abs(error_db.mean()) < 0.05
    assert np.abs(error_db).max() < 1.2
    assert stats.kurtosis(lap, fisher=False) == pytest.approx(road.KURTOSIS, abs=0.1)
    assert abs(lap.mean()) < 0.001
