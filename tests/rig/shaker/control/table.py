"""A small shaker table of known response, and the loop that an engine would run around it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import signal

from rig.shaker.control.limits import Trip
from rig.shaker.control.sequencer import EXCHANGED_BLOCKS, QUEUED_BLOCKS, LevelSequencer

RATE = 5120.0
LIMIT_V = 8.0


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


def run(loop, schedule, table=None, rows=(0, 1, 2), each_block=None, done_s=0.0):
    names = [f"row {row}" for row in rows]
    controller = LevelSequencer(loop, schedule, names, 0.02, np.random.default_rng(1), done_s)
    table, played = table or Table(), Played()
    queue = [controller.drive() for _ in range(QUEUED_BLOCKS)]
    while not controller.finished:
        block = controller.receive(table.play(queue.pop(0))[list(rows)])
        played.blocks.append(block)
        try:
            controller.judge(block)
        except Trip as trip:
            played.trip = trip
            controller.abort()
        if each_block:
            each_block(controller, block, len(played.blocks) * len(block.drive) / RATE)
        if len(queue) == QUEUED_BLOCKS - EXCHANGED_BLOCKS:
            queue += [controller.drive() for _ in range(EXCHANGED_BLOCKS)]
    return played


def psd(samples):
    return signal.welch(samples, RATE, nperseg=int(RATE))


def error_db(samples, demand):
    hz, density = psd(samples)
    inside = (hz >= demand.band_hz[0]) & (hz <= demand.band_hz[1])
    return 10 * np.log10(density[inside] / demand.at(hz[inside]))
