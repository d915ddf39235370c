"""What a session asks of the instrument that drives the amplifier, and what that can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, ClassVar

import numpy as np

from drivers.daq import Output, Stream
from rig.config.bench import Bench
from rig.engine.context import Context
from rig.recording import Samples
from rig.registry import Registry
from rig.shaker.bench import shaker_of
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.gate import DriveGate
from rig.shaker.sequencer import LevelSchedule
from rig.shaker.settings import ShakerSettings
from rig.shaker.states import StateMachine

_SOURCES = Registry("drive source", "SOURCES")


class Capability(Flag):
    WAVEFORM = auto()  # plays, and lets us record, any samples that a loop makes: every mode
    STEPPED_SINE = auto()  # holds a sine whose frequency and voltage are set in steps
    STORED_RANDOM = auto()  # runs a random profile that is stored on it


@dataclass(frozen=True)
class DriveTask:
    """The test that a source is to drive."""

    step: ShakerSettings
    context: Context
    stream: Stream
    loop: Loop
    gate: DriveGate
    schedule: LevelSchedule
    done_s: float  # the time at level before a resume


class DriveSource(ABC):
    """Drives the amplifier, and sends it nothing that the gate has not checked.

    A session calls `start`. Then, until `machine.finished`, it calls `read`, `judge` for each
    block, and `send`. It makes its requests, such as a pause, of `machine`.
    """

    can: ClassVar[Capability]
    machine: StateMachine
    setting_units: dict[str, str]  # the channels that get one value for each block

    def __init__(self, task: DriveTask) -> None:
        self.task, self.setting_units = task, {}

    @staticmethod
    def output(bench: Bench) -> Output | None:
        """Return the DAQ's analog output, if this source uses it."""
        return None

    @classmethod
    def adopt(cls, bench: Bench, instrument: Any) -> None:
        """Let the instrument's `make_safe` stop a drive that a dead process left running."""
        instrument.adopt()

    def start(self) -> None:
        self.send()
        self.task.stream.start()

    @abstractmethod
    def read(self) -> Iterator[ControlBlock]:
        """Wait for the next inputs, and yield them block by block."""

    @abstractmethod
    def judge(self, block: ControlBlock) -> None:
        """Steer by the block just read, or raise Trip."""

    @abstractmethod
    def send(self) -> None:
        """Give the instrument what it must do next."""

    def end_without_inputs(self) -> list[Samples]:
        """Ramp down when nothing more can be read. Return the drive that was not answered."""
        self.machine.abort()
        return []

    def method(self) -> list[str]:
        """Say, for the result, how the drive was made."""
        return []

    def _read_inputs(self, samples: int) -> Samples:
        """Read, and round as the run file will, so that each result can be recomputed from it."""
        return self.task.stream.read(samples).astype(np.float32).astype(float)


def source_of(bench: Bench) -> type[DriveSource]:
    """Return the source that drives this bench's shaker."""
    return _SOURCES[shaker_of(bench)[0].driven_by]


def random_numbers(context: Context, purpose: int) -> np.random.Generator:
    """Return random numbers that differ for each step and resume: a drive must never repeat."""
    done_ms = round(1000 * (context.saved or {}).get("time_at_level_s", 0))
    return np.random.default_rng([context.seed, context.index, done_ms, purpose])
