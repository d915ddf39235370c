"""Takes a loop from its check, up the levels, through the test and down to zero.

Blocks in and blocks out, with no I/O. The drive runs a few blocks ahead of the inputs, so each
block remembers the state that it was made in until its response comes back.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rig.recording import Samples
from rig.shaker.control.frames import fade
from rig.shaker.control.limits import judge_gain
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.control.plant import CHECK_S, Burst, LoopCheck, PlantModel, make_burst
from rig.shaker.gate import DriveGate, SampleGate
from rig.shaker.states import ABORT_RAMP_S, STOP_RAMP_S, State, StateMachine

# At worst a fault takes three blocks to notice, the next exchange comes one block later, two
# more are queued, and then comes the ramp: 0.94 s.
BLOCK_S = 0.125
QUEUED_BLOCKS = 4
EXCHANGED_BLOCKS = 2  # read and written at a time
_RISE_S = 1.0
# A gain that jumps 12 dB late in the loop check shows only when half of the first level is queued.
_HIGHEST_FIRST_DB, _LEAD_IN_DB = -6.0, -12.0


def block_samples(rate_hz: float) -> int:
    return math.floor(BLOCK_S * rate_hz)


@dataclass(frozen=True)
class LevelSchedule:
    """The levels on the way up, in dB, how long each is held, and the time at full level."""

    duration_s: float
    levels_db: Sequence[float] = (-12.0, -9.0, -6.0, -3.0)
    level_s: float = 2.0

    @property
    def stages(self) -> list[tuple[float, float]]:
        """The dB and the seconds of each level on the way up, with the rise to full level last."""
        stages = [*((db, self.level_s) for db in self.levels_db), (0.0, _RISE_S)]
        return stages if stages[0][0] <= _HIGHEST_FIRST_DB else [(_LEAD_IN_DB, _RISE_S), *stages]

    @property
    def overhead_s(self) -> float:
        """The time of a step that does not count as time at level."""
        rise = sum(seconds for _, seconds in self.stages)
        return CHECK_S + rise + STOP_RAMP_S + QUEUED_BLOCKS * BLOCK_S


class LevelSequencer(StateMachine):
    """Asks a loop for its drive at the state's level, and passes that through the gate."""

    def __init__(
        self,
        loop: Loop,
        schedule: LevelSchedule,
        gate: DriveGate,
        random: np.random.Generator,
        done_s: float = 0.0,
    ) -> None:
        """`done_s` is the time at level before a resume."""
        super().__init__()
        self.loop, self._schedule, self._random = loop, schedule, random
        self.block_samples = block_samples(loop.rate_hz)
        self._gate = SampleGate(gate, loop.rate_hz, self.block_samples)
        self._check_v = gate.loop_check_v
        self._issued = round(done_s * loop.rate_hz)
        self._wanted = round(schedule.duration_s * loop.rate_hz)
        self._in_flight: deque[tuple[ControlBlock, Loop | LoopCheck | None]] = deque()
        self._gains: deque[Samples] = deque()  # the blocks of a ramp that are still to come
        self._gain = 0.0  # of the last sample, from which a ramp down starts
        self._signal: Loop | LoopCheck | None = None
        self._gate_ramp: deque[Samples] = deque()  # played in place of a refused signal
        self._first_plant: PlantModel | None = None
        self._silence_queued = False

    @property
    def finished(self) -> bool:
        """Whether the last of the ramp has played, and a block of silence after it."""
        return super().finished and not self._in_flight

    def drive(self) -> Samples:
        """Return the next block to queue."""
        self._advance()
        steady = self.state in (State.LOOP_CHECK, State.FULL_LEVEL)
        gain = np.full(self.block_samples, float(steady))
        if self._gains:
            ramp = self._gains.popleft()
            gain[: len(ramp)] = ramp
        try:
            drive = self._gate_ramp.popleft() if self._gate_ramp else self._admitted(gain)
        except Exception as fault:  # refused by the gate, or a bug in the loop
            self.abort(fault, inputs_valid=True)
            self._hand_over_to_gate()
            return self.drive()
        # A ramp down from a loop check's silence must start neither a burst nor the test.
        self._gain = gain[-1] if drive.any() else 0.0
        settings = self.loop.settings() if self._signal is self.loop else {}
        block = ControlBlock(drive, np.zeros((0, 0)), gain, self.state, settings)
        self._issued += block.at_level * len(gain)
        if not self._silence_queued:
            self._in_flight.append((block, self._signal))
        self._silence_queued = self.state == State.STOPPED
        return drive

    def unanswered(self) -> list[Samples]:
        """Return the drive blocks that are queued, and whose inputs have not been received."""
        return [block.drive for block, _ in self._in_flight]

    def receive(self, inputs: Samples) -> ControlBlock:
        """Pair the inputs with the drive that played meanwhile. Then call `judge`."""
        block, self._made_by = self._in_flight.popleft()
        return replace(block, inputs=inputs)

    def judge(self, block: ControlBlock) -> None:
        """Learn from the block just received, or raise Trip."""
        signal = self._made_by
        if isinstance(signal, LoopCheck):
            if self.state == State.LOOP_CHECK and signal is self._signal:
                signal.observe(block.inputs[: len(self.loop.names)])
                if signal.complete:
                    self._after_check(signal.plant())
        elif signal and block.state != State.RAMP_DOWN:  # that is on its way to zero already
            signal.observe(block)
            self._gate.measure(block.inputs[0], len(self._in_flight))

    def _admitted(self, gain: Samples) -> Samples:
        """Make the signal's next block, and pass it through the gate."""
        if self._signal is self.loop:
            asked = self.loop.drive(gain.copy())
            drive = self._gate.admit(self.state, asked, gain, self.loop.may_clip)
            self.loop.sent(drive)
            return drive
        burst = self._signal.drive(gain) if self._signal else np.zeros(len(gain))
        return self._gate.admit(self.state, burst, gain)

    def _hand_over_to_gate(self) -> None:
        samples = round(ABORT_RAMP_S * self.loop.rate_hz)
        self._signal, self._gate_ramp = None, deque(self._gate.ramp_down(samples))
        self._gains = self._in_blocks(self._gain * (1 - fade(samples)))

    def _advance(self) -> None:
        if self.state == State.RAMP_UP and not self._gains:
            self._move(State.FULL_LEVEL)
        if self.state == State.RAMP_DOWN and not self._gains:
            self._move(State.PAUSED)
            self._signal = None
        if self.state in (State.FULL_LEVEL, State.PAUSED) and self._issued >= self._wanted:
            self.stop()
        if self._leave_pause():
            self._first_burst = True
            self._gate.forget_plant()
            flat = partial(np.full_like, fill_value=self._check_v)
            self._check(make_burst(self.loop.rate_hz, self.loop.band_hz, self._random, flat))

    def _check(self, burst: Burst) -> None:
        self._signal = LoopCheck(self.loop.names, self.loop.rate_hz, burst, 2 * self.loop.rms_g)

    def _after_check(self, plant: PlantModel) -> None:
        self._gate.start(plant)
        if self._first_burst:
            self._compare_with_first(plant)
        if self._first_burst and (burst := self.loop.second_burst(plant, self._random)):
            self._first_burst = False
            self._check(burst)
        else:
            self._ramp_up(plant)

    def _compare_with_first(self, plant: PlantModel) -> None:
        """Trip if a sensor has worked loose in a pause: a loop check on its own would pass it."""
        loop, first = self.loop, self._first_plant or plant
        self._first_plant, loop.alarms = first, {}
        for row, name in enumerate(loop.names[: loop.controls]):
            ratio = float(np.median(np.abs(plant.transfer[row] / first.transfer[row])))
            loop.alarms |= judge_gain(ratio, name, loop.limits.gain_abort_db, "at the start")

    def _ramp_up(self, plant: PlantModel) -> None:
        gains: deque[Samples] = deque()
        previous, size = 0.0, self.block_samples
        for db, seconds in self._schedule.stages:
            level, rising = 10 ** (db / 20), math.ceil(min(seconds, _RISE_S) / BLOCK_S)
            gains += self._in_blocks(previous + (level - previous) * fade(rising * size))
            gains += [np.full(size, level)] * (math.ceil(seconds / BLOCK_S) - rising)
            previous = level
        self.loop.start(plant, (self._issued - len(gains) * size) / self.loop.rate_hz)
        self._move(State.RAMP_UP)
        self._signal, self._gains = self.loop, gains

    def _ramp_down(self, seconds: float) -> None:
        samples = round(seconds * self.loop.rate_hz)
        if self._signal and (self.state != State.RAMP_DOWN or sum(map(len, self._gains)) > samples):
            self._move(State.RAMP_DOWN)
            self._gains = self._in_blocks(self._gain * (1 - fade(samples)))

    def _in_blocks(self, samples: Samples) -> deque[Samples]:
        size = self.block_samples
        return deque(np.split(samples, range(size, len(samples), size)))
