"""Runs one shaker test, in any mode and on any source, and ends it at zero whatever happens."""

from contextlib import suppress

from drivers.errors import InstrumentError
from rig.engine.context import Abort
from rig.shaker.bench import shaker_of
from rig.shaker.control.limits import Trip, require_finite
from rig.shaker.control.loop import ControlBlock
from rig.shaker.drive_source import DriveSource
from rig.shaker.progress import StepProgress
from rig.shaker.records.blocks import BlockRecorder
from rig.store.writer import RecordWriter


class Session:
    """Each turn reads, judges, records and drives. Nothing in it waits for disk or screen."""

    def __init__(self, source: DriveSource, progress: StepProgress, record: RecordWriter) -> None:
        task = source.task
        self._context, self._stream, self._progress = task.context, task.stream, progress
        self._source, self._machine = source, source.machine
        channels = shaker_of(task.context.bench)[1].channels
        self._names = {channels[name].input: name for name in task.step.channels}
        self._recorder = BlockRecorder(source, progress, record)

    def play(self) -> None:
        """Run to the end. After an abort, raise its first cause once the drive is at zero."""
        complete = False
        try:
            self._context.poll()
            self._obey()
            self._source.start()
            self._loop()
        except BaseException:
            # A starved output holds a voltage, and the recorder may wait for the meter.
            with suppress(InstrumentError):  # the runner tries again, and says so if it cannot
                self._stream.close()
            raise
        else:
            self._stream.close()
            complete = self._machine.fault is None
        finally:
            self._recorder.close(aborted=not complete)
        if self._machine.fault:
            raise self._machine.fault

    def _loop(self) -> None:
        try:
            while not self._machine.finished:
                self._turn()
        except BaseException as error:
            self._recorder.keep_unanswered(self._source.end_without_inputs())
            # A dead output also looks like an open loop, so the instrument's word comes first.
            if (fault := self._machine.fault) and not isinstance(error, InstrumentError):
                self._context.log(str(fault), "abort", getattr(fault, "kind", "stop"))
            raise

    def _turn(self) -> None:
        blocks, overloaded = self._source.read(), self._overloaded()
        for block in blocks:
            if self._machine.inputs_valid:
                self._judge(block, overloaded)
            try:
                self._recorder.keep(block, valid=self._machine.inputs_valid)
            except (Abort, InstrumentError) as fault:
                self._machine.abort(fault)
        self._obey()
        self._source.send()
        self._recorder.show(block.state)

    def _overloaded(self) -> list[str]:
        try:
            return self._stream.overloaded() if self._machine.inputs_valid else []
        except InstrumentError as fault:
            self._machine.abort(fault)
            return []

    def _judge(self, block: ControlBlock, overloaded: list[str]) -> None:
        if block.state.silent:  # in a pause, someone may well be handling a sensor
            return
        try:
            if overloaded:
                name = self._names[overloaded[0]]
                raise Trip("overload", f"Overload on '{name}'. Check its range and its cable.")
            require_finite(block.inputs, list(self._names.values()))
            self._source.judge(block)
        except (Trip, InstrumentError) as fault:
            self._machine.abort(fault)

    def _obey(self) -> None:
        """Pass on a stop or a pause, and end a test that is done."""
        try:
            self._context.poll()
        except Abort as request:
            self._machine.abort(request, inputs_valid=True)
        if self._progress.done or self._progress.time_is_up:
            self._machine.stop()
        elif self._context.paused:
            self._machine.pause()
        else:
            self._machine.proceed()
