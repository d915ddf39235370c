import copy
import tracemalloc

import numpy as np
import pytest

from rig.shaker.control.loop import Loop
from rig.shaker.control.plant import CHECK_S
from rig.shaker.gate import SampleGate
from rig.shaker.modes.sine.loop import SineDemand, SweptSine
from rig.shaker.sequencer import LevelSchedule, LevelSequencer
from tests.rig.shaker.control.table import Table, run, setup


@pytest.fixture
def dc_passes(monkeypatch):
    """So that the drive of `Steady` shows the bare envelope."""
    monkeypatch.setattr(SampleGate, "_check_dc", lambda *_: None)


SCHEDULE = LevelSchedule(0.25, levels_db=[-6.0], level_s=1.0)


class Steady(Loop):
    """Its drive is the sequencer's gain: 1 V at full level."""

    def __init__(self):
        super().__init__(setup(), (10, 500), 5.0)

    def start(self, plant, time_s):
        pass

    def drive(self, gain):
        return gain

    def observe(self, block):
        pass


@pytest.mark.parametrize(
    "request_", [LevelSequencer.abort, LevelSequencer.stop, LevelSequencer.pause]
)
def test_the_level_only_falls_after_a_request_whichever_block_it_comes_in(request_, dc_passes):
    forks = []

    def fork(sequencer, block, time_s):
        if time_s >= CHECK_S - 0.5 and sequencer.unanswered():
            forks.append(copy.deepcopy(sequencer))

    run(Steady(), SCHEDULE, each_block=fork)
    assert {each.state for each in forks} >= {"loop-check", "ramp-up", "full-level", "ramp-down"}
    for sequencer in forks:
        last_queued = sequencer.unanswered()[-1][-1:]
        request_(sequencer)
        drive = np.concatenate([last_queued, *(sequencer.drive() for _ in range(5))])
        assert np.diff(drive).max() <= 0
        assert np.diff(drive).min() > -0.002  # a raised cosine over 0.19 s
        assert drive[-1] == 0


def test_a_stop_in_the_silence_of_a_loop_check_starts_no_burst():
    played = run(Steady(), SCHEDULE, each_block=lambda sequencer, *_: sequencer.stop())
    assert not played.drive.any()


def dwell(seconds=1.0):
    return SweptSine(SineDemand(200, 200, seconds, [(200, 1.0)]), setup())


def scaled_from(onset_s, factor):
    return Table(fault=lambda time_s, inputs: inputs * np.where(time_s < onset_s, 1, factor))


@pytest.mark.parametrize("levels_db", [[], [-1.0], [-6.0]])
def test_a_gain_that_jumps_late_in_the_loop_check_reaches_full_level_at_most(levels_db):
    played = run(dwell(), LevelSchedule(1.0, levels_db), scaled_from(CHECK_S - 0.5, 4))
    assert played.trip.kind == "level"
    assert max(np.abs(block.inputs[0]).max() for block in played.blocks) < 1.01  # 4 × -6 dB / 2


@pytest.mark.parametrize("factor", [0.2, 0.6])
def test_a_sensor_that_works_loose_in_a_pause_is_not_taken_as_the_new_plant(factor):
    def operate(sequencer, block, time_s):
        sequencer.pause() if 8 <= time_s < 10 else sequencer.proceed()
        alarms.update(sequencer.loop.alarms)

    alarms = {}
    played = run(
        dwell(2), LevelSchedule(2, [-6.0], 1), scaled_from(9.5, factor), each_block=operate
    )
    if factor > 0.5:
        assert played.trip is None
        assert "4.4 dB less than at the start" in alarms["gain"]
    else:
        assert "14.0 dB less than at the start" in str(played.trip)
        assert {block.state for block in played.blocks[80:]}.isdisjoint({"ramp-up", "full-level"})


def test_long_levels_are_not_made_in_advance_while_the_output_waits(dc_passes):
    schedule = LevelSchedule(1.0, level_s=600.0)  # as samples, 100 MB
    tracemalloc.start()
    try:
        played = run(Steady(), schedule, each_block=lambda c, _, time_s: time_s > 8 and c.stop())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert played.drive.max() == pytest.approx(10 ** (-12 / 20))
    assert peak < 20e6
