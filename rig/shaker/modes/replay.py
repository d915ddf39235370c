"""The replay mode: time-waveform replication of a recording, with its loop and judgement."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictInt

from rig.config.bench import Bench
from rig.config.fields import Acceleration, Hertz, Rate, Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.link import LiveView
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.engine.steps.record import RecordStep
from rig.errors import InputError, nearest
from rig.figures import Axis, Figure, Plot, Series
from rig.formats.recordings import finite_blocks, need_rate, need_unit, open_recording
from rig.recording import Samples
from rig.result import Result, Value
from rig.shaker.bench import shaker_of
from rig.shaker.control.frames import FilteredSignal, Frames, Spectrum, power
from rig.shaker.control.limits import amplitude_db, judge_level, require_drive
from rig.shaker.control.loop import ControlBlock, Loop, LoopSetup, PlantTracker
from rig.shaker.control.plant import PlantModel
from rig.shaker.progress import Judgement
from rig.shaker.ratings import MotionDemand, replay_motion
from rig.shaker.specimens.lives import SpecimenLives
from rig.shaker.step import LIFE_OUTPUTS, SAMPLES_PER_CYCLE, ShakerStep
from rig.store.reader import open_run

_SKIRT = 0.2  # the band's edges roll off inside it, over this share of their frequency
_RECENT_S = 10.0
MOST_SAMPLES = 20_000_000  # at the DAQ's rate: the target is held in memory


def playable(
    samples: Samples, from_hz: float, to_hz: float, band_hz: tuple[float, float]
) -> Samples:
    """Resample a recording to the DAQ's rate, and remove what lies outside the band.

    The filter is circular, so the end runs smoothly into the start.
    """
    from scipy import fft

    length = round(len(samples) * to_hz / from_hz)
    spectrum = fft.rfft(samples - samples.mean())[: length // 2 + 1]
    frequency = np.arange(len(spectrum)) * from_hz / len(samples)
    inside = np.minimum(frequency / band_hz[0] - 1, 1 - frequency / band_hz[1]) / _SKIRT
    spectrum *= np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2
    return fft.irfft(spectrum, length) * (length / len(samples))


class ReplayLoop(Loop):
    """Filters the target through the inverse of the plant, which it keeps measuring."""

    def __init__(self, target_g: Samples, band_hz: tuple[float, float], setup: LoopSetup) -> None:
        super().__init__(setup, band_hz, float(target_g.std()))
        self.target, self._peak_g = target_g, np.abs(target_g).max()
        self._frames = Frames(self.rate_hz, min(0.25, band_hz[0] / 8), hops=4)
        self._demand = self._spectrum_of_target()
        self._recent = np.zeros(2)  # energy of the target and of the control

    def start(self, plant: PlantModel, time_s: float) -> None:
        self._plant = PlantTracker(self, plant, self._frames, self._demand)
        self._seen = round(time_s * self.rate_hz)
        self._signal = FilteredSignal(self._target_at, self._seen, self._inverse())
        gain = np.sqrt(power(self._signal.response) @ self._demand / self._demand.sum())
        require_drive(float(gain * self._peak_g), self._limit_v)

    def drive(self, gain: Samples) -> Samples:
        return self._signal.take(len(gain)) * gain

    def sent(self, drive: Samples) -> None:
        self._plant.sent(drive)

    def observe(self, block: ControlBlock) -> None:
        if self._plant.observe(block):
            self._signal.response = self._inverse()
        place, self._seen = self._seen, self._seen + len(block.gain)
        if block.at_level:
            control = block.inputs[0]
            energy = np.square([self._target_at(np.arange(place, self._seen)), control]).sum(axis=1)
            keep = math.exp(-len(control) / self.rate_hz / _RECENT_S)
            self._recent = keep * self._recent + energy
            # A second at a tenth of the rms, so that a standstill is not judged by its noise.
            wanted, got = self._recent + 0.01 * self.rms_g**2 * self.rate_hz
            self.alarms = judge_level(amplitude_db(math.sqrt(got / wanted)), self.limits)
            self.alarms |= self._plant.alarms

    def _inverse(self) -> Spectrum:
        transfer = self._plant.transfer[0]
        # The plant is not chased more than 40 dB below its median.
        floor = 1e-4 * np.median(power(transfer[self._plant.known]))
        return transfer.conj() / (power(transfer) + floor)

    def _target_at(self, indices: NDArray[np.int_]) -> Samples:
        return self.target[indices % len(self.target)]

    def _spectrum_of_target(self) -> Samples:
        length = self._frames.length
        starts = np.linspace(0, len(self.target), 32, endpoint=False).astype(int)
        spectra: list[Spectrum] = []
        for start in starts:
            spectra += self._frames.feed(self._target_at(start + np.arange(length))[None])
            self._frames.restart()
        return np.mean([power(spectrum[0]) for spectrum in spectra], axis=0)


class ReplayJudgement(Judgement):
    broadband_hz: tuple[float, float]

    def __init__(
        self,
        target_g: Samples,
        band_hz: tuple[float, float],
        rate_hz: float,
        duration_s: float,
        max_error: float,
        note: str,
    ) -> None:
        """`note` says what was done to the recording."""
        self.target_g, self.broadband_hz, self.rms_g = target_g, band_hz, float(target_g.std())
        self.rate_hz, self.duration_s = rate_hz, duration_s
        self._max_error, self._note = max_error, note
        self._energy = np.zeros(3)  # of the target, the control and their difference, at level
        self._samples = 0
        self._latest = self._hardest = np.zeros((3, 0))  # time, target and control

    def motion(self) -> MotionDemand:
        return replay_motion(self.target_g, self.rate_hz, self.broadband_hz)

    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        if not block.at_level:
            return
        control = block.inputs[0]
        places = round(time_s * self.rate_hz) - np.arange(len(control), 0, -1)
        wanted = self.target_g[places % len(self.target_g)]
        self._energy += np.square([wanted, control, control - wanted]).sum(axis=1)
        self._samples += len(control)
        self._latest = np.array([places / self.rate_hz, wanted, control])
        if np.abs(wanted).max() > np.abs(self._hardest[1]).max(initial=0):
            self._hardest = self._latest

    def live(self) -> LiveView:
        error = Value("Replication error", self._error_percent(), "% rms")
        return LiveView([error], _figures("Target and control", self._latest))

    def rule(self) -> str:
        return f"the error is at most {self._max_error:g} % rms"

    def without_samples(self, spectra: Iterable[tuple[Samples, int]]) -> dict[str, Any]:
        return self.result().values

    def result(self) -> Result:
        values = {"demand_grms": self.rms_g, "band_hz": self.broadband_hz}
        result = Result("Replayed recording", values, method=[self._note])
        if not self._samples:
            return result
        error, grms = self._error_percent(), math.sqrt(self._energy[1] / self._samples)
        result.values |= {"grms": grms, "error_percent": error}
        result.headline = [Value("Achieved", grms, "g rms"), Value("Error", error, "% rms")]
        result.figures = _figures("Target and control at the highest peak", self._hardest)
        result.method.append(
            "The error is the rms of control minus target, sample by sample over the time at "
            "level, as a share of the target's rms."
        )
        result.passed = error <= self._max_error
        if not result.passed:
            result.warnings.append(f"The error is above the {self._max_error:g} % allowed.")
        return result

    def _error_percent(self) -> float:
        return 100 * math.sqrt(self._energy[2] / self._energy[0]) if self._energy[0] else math.nan


def _figures(title: str, rows: Samples) -> list[Figure]:
    series = [
        Series("Target", rows[0], rows[1], "dashed", colour=1),
        Series("Control", rows[0], rows[2], colour=0),
    ]
    axes = Axis("Time at level", "s"), Axis("Acceleration", "g")
    return [Plot(title, *axes, series)] if rows.size else []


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

    def judgement(self, context: Context | StoredRun, rate_hz: float) -> ReplayJudgement:
        if self.file:
            path, step = context.files.path(self.file), self.step
        else:
            path, step = self._own_record(context)
        return self._judgement(path, step, context.bench, rate_hz)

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

    def _own_record(self, context: Context | StoredRun) -> tuple[Path, str]:
        """Find the record step's last record before this step's: a repeat makes several."""
        if isinstance(context, StoredRun):
            run = context.run
            before = [record for record in run.records if record.name < context.records[0].name]
        else:
            context.sync()
            run = open_run(context.run_path)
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
