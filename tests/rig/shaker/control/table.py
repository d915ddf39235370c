"""A small shaker table of known response, and the loop that an engine would run around it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from rig.shaker.bench import ShakerConfig
from rig.shaker.control.limits import Tolerance, Trip
from rig.shaker.control.loop import LoopSetup
from rig.shaker.gate import DriveGate
from rig.shaker.ratings import MotionDemand
from rig.shaker.sequencer import EXCHANGED_BLOCKS, QUEUED_BLOCKS, LevelSequencer

RATE = 5120.0
LIMIT_V = 8.0
# This table has no suspension, and these tests are not about its ratings.
SHAKER = ShakerConfig.model_construct(
    sine_force=1e5,
    random_force=1e5,
    velocity=100.0,
    stroke=1e4,
    armature_mass=3.0,
    min_frequency=5.0,
)


def setup(limit_v=LIMIT_V, limits=None, **more):
    return LoopSetup("control", RATE, limit_v, limits or Tolerance(), **more)


def section(zero, pole):
    """A second-order filter with a gain of one at rest. Each argument is (Hz, Q)."""

    def polynomial(hz, q):
        root = np.exp(2 * np.pi * hz / RATE * complex(-0.5 / q, np.sqrt(1 - 0.25 / q**2)))
        coefficients = np.poly([root, root.conjugate()]).real
        return coefficients / coefficients.sum()

    return polynomial(*zero) if zero else np.array([0.0, 1.0, 0.0]), polynomial(*pole)


class Table:
    """Rows: the control point, a second point on the fixture, and a specimen.

    The specimen puts a notch and a peak into the control point's response.
    """

    def __init__(self, specimen_hz=lambda time_s: 80.0, fault=lambda time_s, inputs: inputs):
        self._specimen_hz, self._fault = specimen_hz, fault
        self._states = np.zeros((4, 2))
        self._delay = np.zeros(40)
        self._noise = np.random.default_rng(7)
        self._samples = 0

    def play(self, volts):
        time_s = (self._samples + np.arange(len(volts))) / RATE
        self._samples += len(volts)
        hz = self._specimen_hz(time_s[0])
        late, self._delay = np.split(np.concatenate([self._delay, volts]), [len(volts)])
        loaded = self._filter(0, (hz, 20), (1.05 * hz, 20), 8 * late)
        control = self._filter(1, (1500, 5), (1100, 20), loaded)
        second = self._filter(2, (600, 5), (500, 5), control)
        specimen = self._filter(3, None, (hz, 20), control)
        inputs = np.array([control, second, specimen])
        return self._fault(time_s, inputs) + self._noise.normal(0, 5e-4, inputs.shape)

    def _filter(self, index, zero, pole, samples):
        out, self._states[index] = signal.lfilter(
            *section(zero, pole), samples, zi=self._states[index]
        )
        return out


@dataclass
class Played:
    blocks: list = field(default_factory=list, repr=False)
    trip: Trip | None = None

    @property
    def drive(self):
        return np.concatenate([block.drive for block in self.blocks])

    def at_level(self, row=0):
        return np.concatenate([block.inputs[row] for block in self.blocks if block.at_level])


def gate_for(loop, limit_v):
    shaker = SHAKER.model_copy(update={"drive_limit": limit_v, "acceleration": 1e4})
    peak_g = np.abs(loop.target).max() if hasattr(loop, "target") else 6 * loop.rms_g
    gate = DriveGate(shaker, MotionDemand(loop.band_hz, peak_g, 99, 9e3, peak_g), 0, loop.limits)
    gate.loop_check_v = 0.02
    return gate


def run(loop, schedule, table=None, rows=(0, 1, 2), each_block=None, done_s=0.0, limit_v=LIMIT_V):
    gate, random = gate_for(loop, limit_v), np.random.default_rng(1)
    sequencer = LevelSequencer(loop, schedule, gate, random, done_s)
    table, played = table or Table(), Played()
    queue = [sequencer.drive() for _ in range(QUEUED_BLOCKS)]
    while not sequencer.finished:
        block = sequencer.receive(table.play(queue.pop(0))[list(rows)])
        played.blocks.append(block)
        try:
            if sequencer.inputs_valid:
                sequencer.judge(block)
        except Trip as trip:
            sequencer.abort(trip)
        if each_block:
            each_block(sequencer, block, len(played.blocks) * len(block.drive) / RATE)
        if len(queue) == QUEUED_BLOCKS - EXCHANGED_BLOCKS:
            queue += [sequencer.drive() for _ in range(EXCHANGED_BLOCKS)]
    played.trip = sequencer.fault
    return played


def psd(samples):
    return signal.welch(samples, RATE, nperseg=int(RATE))


def error_db(samples, demand):
    hz, density = psd(samples)
    inside = (hz >= demand.band_hz[0]) & (hz <= demand.band_hz[1])
    return 10 * np.log10(density[inside] / demand.at(hz[inside]))
