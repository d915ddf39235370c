import numpy as np
import pytest

from rig.shaker.modes.replay import ReplayLoop, playable
from rig.shaker.sequencer import LevelSchedule
from tests.rig.shaker.control.table import RATE, Table, run, setup

BAND = (5.0, 400.0)


def road(seconds, still_s=0):
    """At 1 kHz, with bumps, and then a standstill."""
    time_s = np.arange(1000 * seconds) / 1000
    moving = np.random.default_rng(3).standard_normal(len(time_s)) * (1.2 + np.sin(time_s))
    return playable(np.pad(moving, (0, 1000 * still_s)), 1000, RATE, BAND)


def replay(target, seconds, table=None, done_s=0.0):
    loop = ReplayLoop(target, BAND, setup())
    played = run(loop, LevelSchedule(seconds), table, done_s=done_s)
    assert played.trip is None
    wanted = np.resize(target, round(seconds * RATE))[round(done_s * RATE) :]
    return (played.at_level() - wanted).std() / wanted.std()


def test_the_table_repeats_the_waveform():
    assert replay(road(12), 30, Table(lambda time_s: 80 - time_s / 30)) < 0.03


def test_a_resumed_replay_goes_on_from_its_place():
    assert replay(road(12), 10, done_s=7.0) < 0.02


def test_a_long_standstill_does_not_spoil_the_plant():
    assert replay(road(10, still_s=60), 80) < 0.02


def test_only_the_band_is_played_and_gravity_is_not():
    time_s = np.arange(5000) / 500
    tones = [np.sin(2 * np.pi * hz * time_s) for hz in (1, 30, 240)]
    target = playable(1 + sum(tones), 500, RATE, (5, 200))
    assert target == pytest.approx(np.sin(2 * np.pi * 30 * np.arange(51200) / RATE), abs=1e-9)


@pytest.mark.parametrize("block", [0, 1])
def test_a_peak_past_the_drive_limit_aborts_in_either_block_of_an_exchange(block):
    # The table is deaf at 80 Hz, so this knock takes far more volts than its g suggest.
    time_s = np.arange(4 * RATE) / RATE - 2.06 - block / 8
    knock = 3 * np.exp(-((time_s / 0.02) ** 2)) * np.cos(2 * np.pi * 80 * time_s)
    target = playable(knock + 0.7 * np.sin(2 * np.pi * 200 * time_s), RATE, RATE, BAND)
    free = run(ReplayLoop(target, BAND, setup()), LevelSchedule(3))
    limit_v = 0.97 * np.abs(free.drive).max()
    loop = ReplayLoop(target, BAND, setup(limit_v))
    played = run(loop, LevelSchedule(3), limit_v=limit_v)
    assert len(played.at_level()) > RATE
    assert played.trip.kind == "drive-limit"
    assert np.abs(played.drive).max() < limit_v  # the peak is refused, not cut off


def test_a_sensor_lost_while_the_recording_idles_is_not_chased():
    time_s = np.arange(40 * RATE) / RATE
    moving = 3 * np.random.default_rng(3).standard_normal(len(time_s)) * (abs(time_s - 31) < 6)
    target = playable(moving + 0.03 * np.sin(2 * np.pi * 80 * time_s), RATE, RATE, BAND)
    table = Table(fault=lambda time_s, inputs: inputs * (time_s < 9))
    loop = ReplayLoop(target, BAND, setup())
    played = run(loop, LevelSchedule(24, [-6.0], 1), table)
    before, after = np.split(np.abs(played.drive[round(8 * RATE) :]), [round(RATE)])
    assert after.max() < 2 * before.max()
    assert played.trip.kind == "open-loop"
