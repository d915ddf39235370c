"""Watches and records through the DAQ while another instrument drives the shaker."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from typing import cast

import numpy as np

from drivers.daq import Daq, Stream
from drivers.errors import InstrumentError
from rig.engine.context import Abort, Context
from rig.recording import Samples
from rig.result import Result
from rig.shaker.bench import shaker_of
from rig.shaker.control.limits import Trip, require_finite
from rig.shaker.control.loop import ControlBlock, Loop
from rig.shaker.control.sequencer import block_samples
from rig.shaker.progress import Judgement, StepProgress
from rig.shaker.recording.blocks import BlockRecorder
from rig.shaker.settings import ShakerSettings
from rig.shaker.sources.controller import ByController
from rig.shaker.sources.exciter import Exciter
from rig.shaker.sources.generator import ByGenerator

_QUIET_BLOCKS = 4
_EXCITERS: dict[str, Callable[..., Exciter]] = {
    "controller": ByController,
    "generator": ByGenerator,
}


def shake_externally(
    step: ShakerSettings, context: Context, prepare: Callable[[float], tuple[Judgement, Loop]]
) -> Result:
    """`prepare` is given the sample rate that the DAQ really took."""
    shaker, daq = shaker_of(context.bench)
    instrument = cast(Daq, context.instruments["daq"])
    stream = instrument.stream(daq.inputs(step.channels), daq.sample_rate, guarding=True)
    try:
        with closing(stream):
            test, loop = prepare(stream.rate_hz)
            account = StepProgress(step, context, test, context.specimens, context.saved)
            exciter = _EXCITERS[shaker.driven_by](step, context, loop)
            with context.record(step.do) as record:
                recorder = BlockRecorder(
                    step, context, account, loop, record, exciter.setting_units
                )
                _Session(step, context, stream, exciter, account, recorder).play()
    except Trip as trip:
        raise Abort(str(trip), trip.kind) from None
    result = account.result()
    result.method.append(exciter.method())
    return result


class _Session:
    def __init__(
        self,
        step: ShakerSettings,
        context: Context,
        stream: Stream,
        exciter: Exciter,
        account: StepProgress,
        recorder: BlockRecorder,
    ) -> None:
        self._context, self._stream, self._exciter = context, stream, exciter
        self._account, self._recorder = account, recorder
        channels = shaker_of(context.bench)[1].channels
        self._names = {channels[name].input: name for name in step.channels}
        self._samples = block_samples(stream.rate_hz)
        self._block_s = self._samples / stream.rate_hz
        self._inputs_work = True

    def play(self) -> None:
        complete = False
        try:
            self._context.poll()
            self._stream.start()
            while not self._done():
                if self._context.paused:
                    self._turn("paused")
                else:
                    self._shake()
            complete = True
        finally:
            self._recorder.close(aborted=not complete)

    def _done(self) -> bool:
        account = self._account
        return account.done or account.time_s >= account.test.duration_s - 1e-9

    def _shake(self) -> None:
        """From silence up to level and down again, until the end, a pause or a fault."""
        quiet = [self._turn("loop-check") for _ in range(_QUIET_BLOCKS)]
        if self._context.paused:
            return
        try:
            self._exciter.begin(float(quiet[-1][0].std()), self._account.time_s)
            while not (self._done() or self._context.paused):
                self._turn(self._exciter.state, steer=True)
        except BaseException:
            with suppress(InstrumentError):  # the runner tries again, and says so if it cannot
                self._halt(sound=False)
            raise
        self._halt(sound=True)

    def _halt(self, *, sound: bool) -> None:
        """Stop first. The DAQ's buffer holds the ramp until it is read."""
        began = self._context.clock.now()
        self._exciter.halt()
        blocks = math.ceil((self._context.clock.now() - began) / self._block_s) + 1
        for _ in range(blocks if self._inputs_work else 0):
            block = self._read("ramp-down")
            if sound:
                self._keep_judged(block, steer=False)
            else:
                self._recorder.keep(block, sound=False)

    def _turn(self, state: str, *, steer: bool = False) -> Samples:
        block = self._read(state)
        self._keep_judged(block, steer=steer)
        self._recorder.show(state)
        self._context.poll()
        return block.inputs

    def _keep_judged(self, block: ControlBlock, *, steer: bool) -> None:
        try:
            overloaded = self._stream.overloaded()
            if not block.silent:  # in a pause, someone may well be handling a sensor
                require_finite(block.inputs, list(self._names.values()))
                if overloaded:
                    raise Trip("overload", f"Overload on '{self._names[overloaded[0]]}'.")
            if steer:
                time_s = self._account.time_s + block.at_level * self._block_s
                self._exciter.follow(block.inputs, time_s)
        except (Trip, InstrumentError):
            self._recorder.keep(replace(block, state="ramp-down"), sound=False)
            raise
        self._recorder.keep(block, sound=True)

    def _read(self, state: str) -> ControlBlock:
        """The drive's samples are not known, and the zeros in their place are not stored."""
        self._inputs_work = False
        inputs = self._stream.read(self._samples)
        self._inputs_work = True
        unknown = np.zeros(self._samples)
        rounded = inputs.astype(np.float32).astype(float)  # as they will be stored
        return ControlBlock(unknown, rounded, unknown, state, self._exciter.next_settings())
