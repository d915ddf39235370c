import math

import pytest

from rig.shaker.control.limits import Tolerance, Trip, judge_level, judge_sine


@pytest.mark.parametrize("sign", [1, -1])
def test_a_settled_level_alarms_and_then_aborts(sign):
    assert judge_level(sign * 0.79, Tolerance()) == {}
    assert list(judge_level(sign * 2.99, Tolerance())) == ["level"]
    for error_db in (sign * 3.01, math.nan):
        with pytest.raises(Trip, match="from the demand"):
            judge_level(error_db, Tolerance())


def test_noise_on_a_sine_alarms_and_aborts_at_twice_its_rms():
    pure = math.sqrt(0.5)
    assert judge_sine(1, 1, pure, Tolerance()) == {}
    assert list(judge_sine(1, 1, 1.9 * pure, Tolerance())) == ["distortion"]
    with pytest.raises(Trip, match="Noise and harmonics"):
        judge_sine(1, 1, 2.1 * pure, Tolerance())
