"""Runs a test on the DAQ's analog output, and brings the drive to zero whatever happens."""

from collections.abc import Callable
from contextlib import suppress
from typing import cast

import numpy as np

from drivers.daq import Daq, Output, Stream
from drivers.errors import InstrumentError
from rig.engine.context import Abort, Context
from rig.result import Result
from rig.shaker.bench import shaker_of
from rig.shaker.control.limits import Trip
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.control.sequencer import EXCHANGED_BLOCKS, QUEUED_BLOCKS, LevelSequencer
from rig.shaker.control.tone import DRIVE_FREQUENCY
from rig.shaker.progress import Judgement, StepProgress
from rig.shaker.recording.blocks import BlockRecorder
from rig.shaker.settings import ShakerSettings
from rig.store.writer import RecordWriter

# If the drive limit gives the shaker's rated acceleration, the loop check is this far under level.
_CHECK_SHARE = 0.1
_LEAST_CHECK_SHARE = 0.0005  # of the drive limit, to stand clear of the amplifier's noise


def shake(
    step: ShakerSettings, context: Context, prepare: Callable[[float], tuple[Judgement, Loop]]
) -> Result:
    """`prepare` is given the sample rate that the DAQ really took."""
    shaker, daq = shaker_of(context.bench)
    output = Output(str(daq.output), shaker.drive_limit)
    instrument = cast(Daq, context.instruments["daq"])
    stream = instrument.stream(daq.inputs(step.channels), daq.sample_rate, output)
    try:
        test, loop = prepare(stream.rate_hz)
        account = StepProgress(step, context, test, context.specimens, context.saved)
    except BaseException:
        stream.close()  # nothing has been put out
        raise
    with context.record(step.do) as record:
        Session(step, context, stream, account, loop, record).play()
    return account.result()


def generator_for(context: Context, purpose: int) -> np.random.Generator:
    """Different for each step, and after each resume: a drive must never repeat."""
    done_ms = round(1000 * (context.saved or {}).get("time_at_level_s", 0))
    return np.random.default_rng([context.seed, context.index, done_ms, purpose])


class Session:
    """Each turn reads, judges, and queues more drive. Nothing in it waits for disk or screen."""

    def __init__(
        self,
        step: ShakerSettings,
        context: Context,
        stream: Stream,
        account: StepProgress,
        loop: Loop,
        record: RecordWriter,
    ) -> None:
        self._context, self._stream, self._account = context, stream, account
        shaker, daq = shaker_of(context.bench)
        self._names = {daq.channels[name].input: name for name in step.channels}
        share = max(_CHECK_SHARE * loop.rms_g / shaker.acceleration, _LEAST_CHECK_SHARE)
        self._controller = LevelSequencer(
            loop,
            step.schedule(account.test.duration_s),
            step.channels,
            share * shaker.drive_limit,
            generator_for(context, 0),
            account.time_s,
        )
        setting_units = {DRIVE_FREQUENCY: "Hz"} if loop.settings() else {}
        self._recorder = BlockRecorder(step, context, account, loop, record, setting_units)
        self._fault: Exception | None = None
        self._output_works = True

    def play(self) -> None:
        complete = False
        try:
            self._context.poll()
            self._obey()
            self._send(QUEUED_BLOCKS)
            self._stream.start()
            self._loop()
        except BaseException:
            # A starved output holds a voltage, and the recorder may wait for the meter.
            with suppress(InstrumentError):  # the runner tries again, and says so if it cannot
                self._stream.close()
            raise
        else:
            self._stream.close()
            complete = self._fault is None
        finally:
            self._recorder.close(aborted=not complete)
        if self._fault:
            raise self._fault

    def _loop(self) -> None:
        try:
            while not self._controller.finished:
                self._turn()
        except BaseException as error:
            self._ramp_blind()
            # A dead output also looks like an open loop, so the instrument's word comes first.
            if self._fault and not isinstance(error, InstrumentError):
                self._context.log(str(self._fault), "abort", getattr(self._fault, "kind", "stop"))
            raise

    def _turn(self) -> None:
        controller = self._controller
        inputs = self._stream.read(EXCHANGED_BLOCKS * controller.block_samples)
        overloaded = self._overloaded()
        # Rounded as they will be stored, so that each result can be had again from the file.
        for part in np.hsplit(inputs.astype(np.float32).astype(float), EXCHANGED_BLOCKS):
            if not controller.finished:
                block = controller.receive(part)
                self._judge(block, overloaded)
                self._keep(block)
        self._obey()
        self._send(EXCHANGED_BLOCKS)
        self._recorder.show(block.state)

    def _overloaded(self) -> list[str]:
        try:
            return [] if self._controller.distrusted else self._stream.overloaded()
        except InstrumentError as error:
            self._abort(error, sound=False)
            return []

    def _judge(self, block: ControlBlock, overloaded: list[str]) -> None:
        try:
            # In a pause, someone may well be handling a sensor.
            if overloaded and not block.silent:
                raise Trip("overload", f"Overload on '{self._names[overloaded[0]]}'.")
            self._controller.judge(block)
        except Trip as trip:
            self._abort(Abort(str(trip), trip.kind), sound=False)

    def _obey(self) -> None:
        try:
            self._context.poll()
        except Abort as request:
            self._abort(request, sound=True)
        if self._account.done:
            self._controller.stop()
        elif self._context.paused:
            self._controller.pause()
        else:
            self._controller.proceed()

    def _send(self, blocks: int) -> None:
        drive = np.concatenate([self._controller.drive() for _ in range(blocks)])
        self._output_works = False
        self._stream.write(drive)
        self._output_works = True

    def _keep(self, block: ControlBlock) -> None:
        try:
            self._recorder.keep(block, sound=not self._controller.distrusted)
        except (Abort, InstrumentError) as error:
            self._abort(error, sound=False)

    def _abort(self, fault: Exception, *, sound: bool) -> None:
        self._fault = self._fault or fault
        self._controller.abort(sound=sound)

    def _ramp_blind(self) -> None:
        """With no inputs to pace it, queue the whole ramp and wait for it to play."""
        controller = self._controller
        controller.abort()
        if not self._output_works:
            return
        queued = controller.unanswered()
        with suppress(InstrumentError):
            self._send(QUEUED_BLOCKS)
            queued = controller.unanswered()
            self._context.clock.sleep(sum(map(len, queued)) / self._stream.rate_hz)
        self._recorder.flush()
        for drive in queued:
            self._recorder.recorder.add_drive(drive)
