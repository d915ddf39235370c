"""What must hold of the drive, whatever the operator does and whenever a sensor is lost."""

import numpy as np
import pytest
from scipy import signal

from analysis.vibration.psd import Psd
from rig.shaker.modes.random.loop import RandomDemand, RandomLoop
from rig.shaker.modes.replay import ReplayLoop, playable
from rig.shaker.modes.sine.loop import SineDemand, SweptSine, TrackedDwell
from rig.shaker.sequencer import BLOCK_S, QUEUED_BLOCKS, LevelSchedule
from tests.rig.shaker.control.table import LIMIT_V, RATE, Table, run, setup

SECONDS, BAND = 2.0, (20.0, 400.0)
FLAT = Psd.from_breakpoints([[hz, 0.003] for hz in BAND])
LOOPS = {
    "random": lambda random: RandomLoop(RandomDemand(FLAT), setup(random=random)),
    "sweep": lambda _: SweptSine(SineDemand(200, 204, SECONDS / 2, [(200, 1.0)], 2), setup()),
    "dwell": lambda _: TrackedDwell(SineDemand(79, 79, SECONDS, [(79, 1.0)]), setup()),
    "replay": lambda random: ReplayLoop(
        playable(random.normal(0, 3, round(RATE)), RATE, RATE, BAND), BAND, setup()
    ),
}
# No loop drives up here, so only a step in the drive gets through: at a sixth of its size.
CLICKS = signal.firwin(61, 1200, fs=RATE, pass_zero=False, window=("kaiser", 9))


class Meddler:
    """Pauses and continues at random, and ends the test a few blocks after a change of state."""

    def __init__(self, random, ending):
        self._random, self._ending = random, ending
        self._pauses, self._changes, self._state = 3, random.integers(1, 4), "loop-check"
        self.ended_s = np.inf

    def __call__(self, sequencer, block, time_s):
        chance = self._random.random()
        if self._pauses and sequencer.state != "loop-check" and chance < 0.05:
            self._pauses -= 1
            sequencer.pause()
        elif chance > 0.7:
            sequencer.proceed()
        self._changes -= sequencer.state != self._state
        self._state = sequencer.state
        if self._ending and self._changes <= 0 and chance < 0.5 and self.ended_s > time_s:
            self.ended_s = time_s
            if self._ending == "stop":
                sequencer.abort(inputs_valid=True)

    def sensor(self, time_s, inputs):
        return inputs * (time_s < self.ended_s) if self._ending == "sensor-off" else inputs


@pytest.mark.parametrize("kind", ["sweep", "dwell", "replay"])
def test_a_level_that_the_drive_limit_cannot_give_is_never_tried(kind):
    loop = LOOPS[kind](np.random.default_rng(0))
    loop._limit_v = 0.1  # 1 g takes more
    played = run(loop, LevelSchedule(SECONDS), rows=(0, 2), limit_v=0.1)
    assert "Full level needs" in str(played.trip)
    assert "ramp-up" not in {block.state for block in played.blocks}


@pytest.mark.parametrize("ending", [None, "stop", "sensor-off"])
@pytest.mark.parametrize("kind", LOOPS)
def test_the_drive_is_smooth_bounded_and_ends_at_zero(kind, ending):
    random = np.random.default_rng(list(f"{kind} {ending}".encode()))
    loop, meddler = LOOPS[kind](random), Meddler(random, ending)
    played = run(loop, LevelSchedule(SECONDS, []), Table(fault=meddler.sensor), (0, 2), meddler)
    drive, peak_v = played.drive, np.abs(played.drive).max()
    assert peak_v <= LIMIT_V
    assert np.abs(np.convolve(drive, CLICKS)).max() < 0.002 * peak_v
    assert not played.blocks[-1].drive.any()
    assert max(block.inputs[0].std() for block in played.blocks) < 2**0.5 * loop.rms_g
    if ending == "stop":
        queued = round(meddler.ended_s / BLOCK_S) + QUEUED_BLOCKS - 1
        assert (np.diff([block.gain[-1] for block in played.blocks[queued:]]) <= 0).all()
        assert not drive[round((meddler.ended_s + 1) * RATE) :].any()
    elif ending:
        assert played.trip.kind in ("open-loop", "level")
    else:
        assert played.trip is None
        assert len(played.at_level()) == SECONDS * RATE
