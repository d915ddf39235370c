import numpy as np
import pytest

from rig.shaker.specimens.detection import (
    BroadbandReader,
    FailureCriteria,
    FailureDetector,
    SpecimenLife,
)
from tests.rig.shaker.control.table import RATE, Table


def watch(table, criteria, seconds=30):
    """Returns the life, and when the reader says that it ended."""
    life, reader = SpecimenLife("A"), BroadbandReader(RATE, (10, 500), 1)
    detector, noise = FailureDetector(life, criteria), np.random.default_rng(5)
    for block in range(1, 8 * seconds):
        inputs = table.play(0.1 * noise.standard_normal(640))
        if reader.feed(inputs[0], inputs[2:], block / 8) and block > 32:
            detector.read(block / 8, reader.gain(0), reader.resonance(0, life))
        if not life.on_test:
            break
    return life, reader.onset_s(0)


@pytest.mark.parametrize("crack_s", [15.0, 15.375, 15.75])
def test_a_crack_is_dated_to_its_onset(crack_s):
    life, onset_s = watch(Table(lambda t: 80 if t < crack_s else 64), FailureCriteria(0.1))
    assert (life.failed, life.cause) == (True, "resonance drop")
    assert (life.first_hz, life.resonance_hz) == pytest.approx((80, 64), rel=0.01)
    assert onset_s == pytest.approx(crack_s, abs=0.5)


def test_slow_softening_fails_only_at_the_limit():
    table = Table(lambda t: 80 * (1 - max(t - 5, 0) / 400))
    assert watch(table, FailureCriteria(0.1), seconds=40)[0].on_test
    life, _ = watch(
        Table(lambda t: 80 * (1 - max(t - 5, 0) / 400)), FailureCriteria(0.05), seconds=40
    )
    assert life.time_s == pytest.approx(25, abs=3)


def specimen_gain(after):
    return Table(
        fault=lambda t, inputs: inputs * np.where([[False], [False], [True]] & (t > 15), after, 1)
    )


def test_a_change_of_response_is_a_failure_and_chance_is_not():
    assert watch(Table(), FailureCriteria(response_change_db=1.5), seconds=60)[0].on_test
    life, _ = watch(specimen_gain(2.0), FailureCriteria(response_change_db=3.0))
    assert (life.failed, life.cause) == (True, "response change")
    assert life.time_s == pytest.approx(16, abs=1)


def test_a_specimen_whose_sensor_falls_off_is_suspended_and_not_failed():
    life, _ = watch(specimen_gain(0.0), FailureCriteria(0.1, 3.0))
    assert (life.failed, life.cause) == (False, "sensor lost")
