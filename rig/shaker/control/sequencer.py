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
from rig.shaker.control.limits import judge_gain, require_finite
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.control.plant import CHECK_S, Burst, LoopCheck, PlantModel, make_burst

# At worst a fault takes three blocks to notice, the next exchange comes one block later, two
# more are queued, and then comes the ramp: 0.94 s.
BLOCK_S = 0.125
QUEUED_BLOCKS = 4
EXCHANGED_BLOCKS = 2  # read and written at a time
ABORT_RAMP_S = 0.1875
STOP_RAMP_S = 0.5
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
        """All that does not count as time at level."""
        rise = sum(seconds for _, seconds in self.stages)
        return CHECK_S + rise + STOP_RAMP_S + QUEUED_BLOCKS * BLOCK_S


class LevelSequencer:
    """`state` is "loop-check", "ramp-up", "full-level", "ramp-down", "paused" or "stopped"."""

    def __init__(
        self,
        loop: Loop,
        schedule: LevelSchedule,
        names: list[str],
        check_v: float,
        random: np.random.Generator,
        done_s: float = 0.0,
    ) -> None:
        """`names` are all the inputs, and `done_s` is the time at level of an earlier run."""
        self.loop, self._schedule, self._names = loop, schedule, names
        self._check_v, self._random = check_v, random
        self.block_samples = block_samples(loop.rate_hz)
        self._issued = round(done_s * loop.rate_hz)
        self._wanted = round(schedule.duration_s * loop.rate_hz)
        self._in_flight: deque[tuple[ControlBlock, Loop | LoopCheck | None]] = deque()
        self._gains: deque[Samples] = deque()  # the blocks of a ramp that are still to come
        self._gain = 0.0  # of the source's last sample, from which a ramp down starts
        self._source: Loop | LoopCheck | None = None
        self._first_plant: PlantModel | None = None
        self._hold = self._ending = self.distrusted = self._silence_queued = False
        self.state = "paused"

    @property
    def finished(self) -> bool:
        """Whether the last of the ramp has played, and a block of silence after it."""
        return self.state == "stopped" and not self._in_flight

    def pause(self) -> None:
        self._hold = True
        self._ramp_down(STOP_RAMP_S)

    def proceed(self) -> None:
        """Continue after a pause, by way of a new loop check."""
        self._hold = False

    def stop(self) -> None:
        self._ending = True
        self._ramp_down(STOP_RAMP_S)

    def abort(self, *, sound: bool = False) -> None:
        """Ramp down at once. Unless the inputs are `sound`, nothing more is judged."""
        self._ending = True
        self.distrusted |= not sound
        self._ramp_down(ABORT_RAMP_S)

    def drive(self) -> Samples:
        """The next block to queue."""
        self._advance()
        gain = np.full(self.block_samples, float(self.state in ("loop-check", "full-level")))
        if self._gains:
            ramp = self._gains.popleft()
            gain[: len(ramp)] = ramp
        if isinstance(self._source, LoopCheck):
            drive = self._source.drive(len(gain)) * gain
        else:
            drive = self._source.drive(gain) if self._source else np.zeros(len(gain))
        # A ramp down from a loop check's silence must start neither a burst nor the test.
        self._gain = gain[-1] if drive.any() else 0.0
        settings = self.loop.settings() if self._source is self.loop else {}
        block = ControlBlock(drive, np.zeros((0, 0)), gain, self.state, settings)
        self._issued += block.at_level * len(gain)
        if self.state != "stopped" or not self._silence_queued:
            self._in_flight.append((block, self._source))
        self._silence_queued = self.state == "stopped"
        return drive

    def unanswered(self) -> list[Samples]:
        """The drive blocks that are queued, and whose inputs have not been received."""
        return [block.drive for block, _ in self._in_flight]

    def receive(self, inputs: Samples) -> ControlBlock:
        """Pair the inputs with the drive that played meanwhile. Then call `judge`."""
        block, self._made_by = self._in_flight.popleft()
        return replace(block, inputs=inputs)

    def judge(self, block: ControlBlock) -> None:
        """Learn from the block just received, or raise Trip."""
        if self.distrusted:
            return
        if source := self._made_by:
            require_finite(block.inputs, self._names)
        if isinstance(source, LoopCheck):
            if self.state == "loop-check" and source is self._source:
                source.observe(block.inputs[: len(self.loop.names)])
                if source.complete:
                    self._after_check(source.plant())
        elif source and block.state != "ramp-down":  # the drive is on its way to zero already
            source.observe(block)

    def _advance(self) -> None:
        if self.state == "ramp-up" and not self._gains:
            self.state = "full-level"
        if self.state == "full-level" and self._issued >= self._wanted:
            self.stop()
        if self.state == "ramp-down" and not self._gains:
            self.state, self._source = "paused", None
        if self.state == "paused" and (self._ending or self._issued >= self._wanted):
            self.state = "stopped"
        if self.state == "paused" and not self._hold:
            self.state, self._first_burst = "loop-check", True
            rate_hz, band_hz = self.loop.rate_hz, self.loop.band_hz
            flat = partial(np.full_like, fill_value=self._check_v)
            self._check(make_burst(rate_hz, band_hz, self._random, flat))

    def _check(self, burst: Burst) -> None:
        self._source = LoopCheck(self.loop.names, self.loop.rate_hz, burst, 2 * self.loop.rms_g)

    def _after_check(self, plant: PlantModel) -> None:
        if self._first_burst:
            self._compare_with_first(plant)
        if self._first_burst and (burst := self.loop.second_burst(plant, self._random)):
            self._first_burst = False
            self._check(burst)
        else:
            self._ramp_up(plant)

    def _compare_with_first(self, plant: PlantModel) -> None:
        """A sensor that has worked loose in a pause would pass a loop check on its own."""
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
        self.state, self._source, self._gains = "ramp-up", self.loop, gains

    def _ramp_down(self, seconds: float) -> None:
        samples = round(seconds * self.loop.rate_hz)
        if self._source and (self.state != "ramp-down" or sum(map(len, self._gains)) > samples):
            self.state, self._gains = "ramp-down", self._in_blocks(self._gain * (1 - fade(samples)))

    def _in_blocks(self, gains: Samples) -> deque[Samples]:
        return deque(np.split(gains, range(self.block_samples, len(gains), self.block_samples)))
