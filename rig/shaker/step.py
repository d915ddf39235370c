"""What every shaker mode shares: its checks, its run, and its recomputation for `rig verify`."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

from drivers.daq import Daq
from drivers.errors import InstrumentError
from rig.config.bench import Bench
from rig.config.daq import DaqConfig
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError, nearest
from rig.result import Result
from rig.shaker.bench import shaker_of
from rig.shaker.control.loop import Loop, LoopSetup
from rig.shaker.drive_source import Capability, DriveTask, random_numbers, source_of
from rig.shaker.gate import DriveGate
from rig.shaker.profiles import check_profile
from rig.shaker.progress import Judgement, StepProgress
from rig.shaker.ratings import MotionDemand, check_ratings
from rig.shaker.records.recompute import recompute
from rig.shaker.session import Session
from rig.shaker.settings import ShakerSettings

SAMPLES_PER_CYCLE = 2.56  # what an anti-alias filter leaves of the sample rate
_EASY_RATE_HZ = 25_600
LIFE_OUTPUTS = "lives.{time_s,failed,cause,stress,{first,last}_resonance_hz}"


class ShakerStep(ShakerSettings):
    """A shaker mode: a subclass adds its own settings, `check`, `judgement` and `loop`."""

    outputs = "time_at_level_s within_tolerance mission_share distance_km damage.{fds,frequency_hz}"

    def needs(self) -> tuple[str, Capability]:
        """Name the test, and the capabilities of which its source must have one."""
        return f"a {self.do} test", Capability.WAVEFORM

    @abstractmethod
    def judgement(self, context: Context | StoredRun, rate_hz: float) -> Judgement:
        """Make the test's demand and judgement, for the sample rate that the DAQ really took."""

    @abstractmethod
    def loop(self, judgement: Any, setup: LoopSetup) -> Loop:
        """Make the loop that drives the demand of this step's `judgement`."""

    def run(self, context: Context) -> Result:
        (shaker, daq), source_type = shaker_of(context.bench), source_of(context.bench)
        inputs, output = daq.inputs(self.channels), source_type.output(context.bench)
        instrument = cast(Daq, context.instruments["daq"])
        stream = instrument.stream(inputs, daq.sample_rate, output, guarding=True)
        try:
            judgement = self.judgement(context, stream.rate_hz)
            motion = judgement.motion()
            context.log(self.check_demand(motion, context.bench), kind="ratings")
            # Of several control channels, each may move more than their combination.
            motion = replace(motion, highest_g=motion.highest_g * len(self.control))
            gate = DriveGate(shaker, motion, self.payload, self.tolerance)
            given = self.control[0], stream.rate_hz, shaker.drive_limit, self.tolerance
            setup = LoopSetup(*given, random_numbers(context, 1), context.saved or {})
            loop, schedule = self.loop(judgement, setup), self.schedule(judgement.duration_s)
            progress = StepProgress(self, context, judgement, context.specimens, context.saved)
            task = DriveTask(self, context, stream, loop, gate, schedule, progress.time_s)
            source = source_type(task)
        except BaseException:
            with suppress(InstrumentError):  # nothing has been put out
                stream.close()
            raise
        with context.record(self.do) as record:
            Session(source, progress, record).play()
        result = progress.result()
        result.method += source.method()
        return result

    def explain_failure(self, result: Result, context: Context) -> str:
        ended = [life for life in result.values.get("lives", []) if life["cause"]]
        causes = [f"{life['specimen']}: {life['cause']}." for life in ended if not self.life_test]
        return " ".join([super().explain_failure(result, context), *causes, *result.warnings])

    def recompute(self, stored: StoredRun) -> Result | dict[str, Any]:
        return recompute(self, stored, partial(self.judgement, stored))

    def check_demand(self, motion: MotionDemand, bench: Bench) -> str:
        """Refuse what the shaker or the DAQ cannot do. Else say how much of it is used."""
        shaker, daq = shaker_of(bench)
        if (lowest := SAMPLES_PER_CYCLE * motion.band_hz[1]) > daq.sample_rate:
            raise InputError(
                f"{motion.band_hz[1]:g} Hz needs a sample_rate of at least {lowest:g} Hz, "
                f"and the bench has {daq.sample_rate:g} Hz."
            )
        (low, high), sought = motion.band_hz, self.failure.band
        if sought and not low <= sought[0] < sought[1] - 10 <= high - 10:
            raise InputError(f"failure.band: give 10 Hz or more, between {low:g} and {high:g} Hz.")
        note = check_ratings(motion, self.payload, shaker)
        for name in self.control:
            if not motion.highest_g < daq.channels[name].range:
                raise InputError(
                    f"peaks of {motion.highest_g:.3g} g would overload '{name}', "
                    f"whose range is {daq.channels[name].range:g} g. Use a sensor of wider range."
                )
        return note

    def estimate(
        self, setup: CheckContext, motion: MotionDemand | None, duration_s: float
    ) -> StepEstimate:
        """Make the checks of every mode. `motion` is None if an earlier step will make it."""
        shaker, daq = shaker_of(setup.bench)
        (what, needed), can = self.needs(), source_of(setup.bench).can
        if not needed & can:
            raise InputError(f"a shaker that is driven by a {shaker.driven_by} cannot do {what}.")
        self._check_channels(daq)
        self._check_specimens(setup.specimens)
        if self.damage:
            if self.mission is None:
                raise InputError("damage: the key 'mission' is missing.")
            check_profile(self.mission, setup, self.damage.b, as_mission=True)
        seconds = duration_s + self.schedule(duration_s).overhead_s
        roles = {"daq", shaker.driven_by} | ({"meter"} if self.failure.max_resistance else set())
        later = "The shaker's ratings are checked when the profile is made, before the step moves."
        note = self.check_demand(motion, setup.bench) if motion else later
        estimate = StepEstimate(roles, seconds, self._disk_bytes(seconds, daq.sample_rate), [note])
        estimate.channels = self.channels
        if Capability.WAVEFORM in can and daq.sample_rate > _EASY_RATE_HZ:
            estimate.warnings.append(
                f"Above {_EASY_RATE_HZ} Hz the computer may be too slow to keep the output going, "
                "which aborts the step. A lower sample_rate is safer."
            )
        return estimate

    def _check_channels(self, daq: DaqConfig) -> None:
        for names in (self.loop_channels, [*self.control, *self.responses]):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"the channel '{twice[0]}' is named twice.")
        if "control" in self.channels[1:]:
            raise InputError("the channel 'control' can only be the first control channel.")
        known = [name for name, each in daq.channels.items() if each.kind == "accelerometer"]
        for name in self.channels:
            if name not in known:
                raise InputError(f"the DAQ has no accelerometer '{name}'. {nearest(name, known)}")

    def _check_specimens(self, specimens: list[str]) -> None:
        failure = self.failure
        if not specimens and (self.life_test or failure.model_fields_set):
            raise InputError("no specimen is fitted. Put a 'mount' step before this one.")
        if failure.needs_responses and len(self.responses) < len(specimens):
            raise InputError(
                f"responses: name a channel for each specimen, in order: {', '.join(specimens)}."
            )
        if failure.max_resistance and len(specimens) > 1:
            raise InputError(
                "failure.max_resistance: one meter cannot tell several specimens apart."
            )

    def _disk_bytes(self, seconds: float, rate_hz: float) -> float:
        channels = len(self.channels) + 1
        if self.snapshots is None:
            return 4 * channels * rate_hz * seconds
        each = 4 * rate_hz * (self.snapshots.length + 1 / self.resolution_hz)  # and a spectrum
        return channels * each * (seconds / self.snapshots.every + len(self.responses) + 2)
