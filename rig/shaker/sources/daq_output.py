"""The DAQ's analog output as the source: it plays the samples that a loop makes."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from drivers.daq import Daq, Output
from drivers.errors import InstrumentError
from rig.config.bench import Bench
from rig.recording import Samples
from rig.shaker.bench import shaker_of
from rig.shaker.control.loop import ControlBlock
from rig.shaker.control.tone import DRIVE_FREQUENCY
from rig.shaker.drive_source import Capability, DriveSource, DriveTask, random_numbers
from rig.shaker.sequencer import EXCHANGED_BLOCKS, QUEUED_BLOCKS, LevelSequencer


class DaqSource(DriveSource):
    can = Capability.WAVEFORM
    machine: LevelSequencer

    def __init__(self, task: DriveTask) -> None:
        super().__init__(task)
        random = random_numbers(task.context, 0)
        self.machine = LevelSequencer(task.loop, task.schedule, task.gate, random, task.done_s)
        self.setting_units = {DRIVE_FREQUENCY: "Hz"} if task.loop.settings() else {}
        self._output_works = True

    @staticmethod
    def output(bench: Bench) -> Output:
        shaker, daq = shaker_of(bench)
        return Output(str(daq.output), shaker.drive_limit)

    @classmethod
    def adopt(cls, bench: Bench, instrument: Daq) -> None:
        instrument.adopt(cls.output(bench), shaker_of(bench)[1].sample_rate)

    def start(self) -> None:
        self.send(QUEUED_BLOCKS)
        self.task.stream.start()

    def read(self) -> Iterator[ControlBlock]:
        inputs = self._read_inputs(EXCHANGED_BLOCKS * self.machine.block_samples)
        parts = np.hsplit(inputs, EXCHANGED_BLOCKS)
        return (self.machine.receive(part) for part in parts if not self.machine.finished)

    def judge(self, block: ControlBlock) -> None:
        self.machine.judge(block)

    def send(self, blocks: int = EXCHANGED_BLOCKS) -> None:
        drive = np.concatenate([self.machine.drive() for _ in range(blocks)])
        self._output_works = False
        self.task.stream.write(drive)
        self._output_works = True

    def end_without_inputs(self) -> list[Samples]:
        """Queue the whole ramp at once, and wait for it to play."""
        self.machine.abort()
        if not self._output_works:
            return []
        queued = self.machine.unanswered()
        with suppress(InstrumentError):
            self.send(QUEUED_BLOCKS)
            queued = self.machine.unanswered()
            self.task.context.clock.sleep(sum(map(len, queued)) / self.task.stream.rate_hz)
        return queued
