"""Replays a recording on the shaker, waveform for waveform."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt

from rig.config.bench import Bench
from rig.config.fields import Acceleration, Hertz, Rate, Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.engine.steps.record import RecordStep
from rig.errors import InputError, nearest
from rig.formats.recordings import finite_blocks, need_rate, need_unit, open_recording
from rig.recording import Samples
from rig.shaker.bench import shaker_of
from rig.shaker.control.loop import LoopSetup
from rig.shaker.modes.replay.judgement import ReplayJudgement
from rig.shaker.modes.replay.loop import ReplayLoop, playable
from rig.shaker.step import LIFE_OUTPUTS, SAMPLES_PER_CYCLE, ShakerStep
from rig.store.reader import open_run

MOST_SAMPLES = 20_000_000  # at the DAQ's rate: the target is held in memory


class ReplayStep(ShakerStep):
    file: Annotated[str | None, Setting("The recording to replay.", path="read")] = None
    step: Annotated[str | None, Setting("A record step, here or in file."), Field(alias="from")] = (
        None
    )
    channel: Annotated[str | None, Setting("The channel, if there are several.")] = None
    unit: Annotated[str | None, Setting("The recording's unit, if the file has none.")] = None
    rate: Annotated[Rate | None, Setting("Its sample rate, if the file has none.")] = None
    band: Annotated[tuple[Hertz, Hertz] | None, Setting("The frequencies to keep.")] = None
    grms: Annotated[Acceleration | None, Setting("Scale the recording to this rms.")] = None
    repeats: Annotated[StrictInt, Setting("How many times to play it.", min=1)] = 1
    duration: Annotated[Seconds | None, Setting("Time at full level, in place of repeats.")] = None
    max_error: Annotated[float, Setting("Highest rms error that passes.", "%", above=0)] = 10.0

    outputs = f"{ShakerStep.outputs} {LIFE_OUTPUTS} band_hz grms demand_grms error_percent"

    def check(self, setup: CheckContext) -> StepEstimate:
        if self.duration and "repeats" in self.model_fields_set:
            raise InputError("give 'repeats' or 'duration', not both.")
        if self.file is None:
            seconds = self.repeats * self._earlier_s(setup)
            return self.estimate(setup, None, self.duration or seconds)
        rate_hz = shaker_of(setup.bench)[1].sample_rate
        judgement = self._judgement(setup.files.path(self.file), self.step, setup.bench, rate_hz)
        return self.estimate(setup, judgement.motion(), judgement.duration_s)

    def judgement(self, source: Context | StoredRun, rate_hz: float) -> ReplayJudgement:
        if self.file:
            path, step = source.files.path(self.file), self.step
        else:
            path, step = self._own_record(source)
        return self._judgement(path, step, source.bench, rate_hz)

    def loop(self, judgement: ReplayJudgement, setup: LoopSetup) -> ReplayLoop:
        return ReplayLoop(judgement.target_g, judgement.broadband_hz, setup)

    def _earlier_s(self, setup: CheckContext) -> float:
        """Check the earlier record step of this run, and return its duration."""
        records = {name: s for name, s in setup.earlier.items() if isinstance(s, RecordStep)}
        if self.step not in records:
            hint = nearest(self.step or "", records)
            raise InputError(f"give a 'file', or name an earlier record step in 'from'. {hint}")
        record, to_hz = records[self.step], shaker_of(setup.bench)[1].sample_rate
        _check_length(f"from: '{self.step}'", record.duration, record.sample_rate or to_hz, to_hz)
        if (self.channel or len(record.channels) > 1) and self.channel not in record.channels:
            hint = nearest(self.channel or "", record.channels)
            raise InputError(f"say which 'channel' of '{self.step}' to replay. {hint}")
        return record.duration

    def _own_record(self, source: Context | StoredRun) -> tuple[Path, str]:
        """Find the record step's last record before this step's: a repeat makes several."""
        if isinstance(source, StoredRun):
            run = source.run
            before = [record for record in run.records if record.name < source.records[0].name]
        else:
            source.sync()
            run = open_run(source.run_path)
            before = run.records
        return run.path, [record.name for record in before if record.step == self.step][-1]

    def _judgement(
        self, path: Path, step: str | None, bench: Bench, rate_hz: float
    ) -> ReplayJudgement:
        samples, from_hz = self._read(path, step, rate_hz)
        shaker = shaker_of(bench)[0]
        highest = min(from_hz / 2, rate_hz / SAMPLES_PER_CYCLE)
        band = self.band or (shaker.min_frequency, min(shaker.max_frequency, highest))
        if not 2 * band[0] <= band[1] <= highest:
            raise InputError(f"band: it must span an octave, and end by {highest:g} Hz.")
        target = playable(samples, from_hz, rate_hz, band)
        if not (rms := float(target.std())) > 1e-9:
            raise InputError(f"{path}: nothing moves between {band[0]:g} and {band[1]:g} Hz.")
        scale = self.grms / rms if self.grms else 1.0
        note = (
            f"The target is the recording from {band[0]:g} to {band[1]:g} Hz, which keeps "
            f"{rms / samples.std():.1%} of its rms, multiplied by {scale:.4g}."
        )
        seconds = self.duration or self.repeats * len(target) / rate_hz
        return ReplayJudgement(target * scale, band, rate_hz, seconds, self.max_error, note)

    def _read(self, path: Path, step: str | None, to_hz: float) -> tuple[Samples, float]:
        channels, steps = [self.channel] if self.channel else [], [step] if step else []
        with open_recording(
            path, channel=channels, step=steps, unit=self.unit, rate=self.rate
        ) as recording:
            if len(recording.channels) != 1:
                hint = nearest("", [channel.name for channel in recording.channels])
                raise InputError(f"say which 'channel' of {path} to replay. {hint}")
            (channel,), source = recording.channels, recording.source
            rate_hz, to_g = need_rate(channel, source), need_unit(channel, source, "g")
            _check_length(str(path), channel.samples / rate_hz, rate_hz, to_hz)
            return to_g * np.concatenate(list(finite_blocks(channel, source))), rate_hz


def _check_length(what: str, seconds: float, from_hz: float, to_hz: float) -> None:
    if not 1 <= seconds <= (longest_s := MOST_SAMPLES / max(from_hz, to_hz)):
        raise InputError(f"{what}: a replay takes from 1 to {longest_s:.0f} s of recording.")
