import numpy as np
import pytest
from scipy import signal

from rig.shaker.control.limits import Trip
from rig.shaker.control.plant import LoopCheck, make_burst
from tests.rig.shaker.control.table import RATE, section


def measure(band_hz, mode, gain=lambda time_s: 1.0):
    """A loop check of a plant with one dip and peak. Returns its estimate and the truth."""
    random, (hz, q) = np.random.default_rng(2), mode
    burst = make_burst(RATE, band_hz, random, lambda lines: np.full_like(lines, 0.02))
    check, plant = LoopCheck(["control"], RATE, burst, 9.0), section(mode, (1.15 * hz, q))
    volts = check.drive(np.ones(round(5.5 * RATE)))
    answer = signal.lfilter(*plant, volts * gain(np.arange(len(volts)) / RATE))
    for block in np.split(answer + random.normal(0, 1e-4, len(volts)), 44):
        check.observe(block[None])
    found = check.plant()
    return found.transfer[0], signal.freqz(*plant, found.frequency_hz, fs=RATE)[1]


@pytest.mark.parametrize("band_hz", [(5, 30), (10, 2000)])
@pytest.mark.parametrize("mode", [(12, 50), (80, 20)])
def test_a_plant_that_rings_is_measured_and_not_taken_for_a_fault(band_hz, mode):
    found, true = measure(band_hz, mode)
    assert np.median(np.abs(found / true - 1)) < 0.05


@pytest.mark.parametrize("band_hz", [(5, 30), (10, 2000)])
@pytest.mark.parametrize(("factor", "at_s"), [(4, 2.5), (4, 3.5), (0.25, 2.5)])
def test_a_gain_that_changes_during_the_loop_check_ends_it(band_hz, factor, at_s):
    with pytest.raises(Trip, match="during the loop check"):
        measure(band_hz, (80, 20), lambda time_s: np.where(time_s > at_s, factor, 1))
