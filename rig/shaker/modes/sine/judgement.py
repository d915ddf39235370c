"""Judges and shows a sweep, a dwell or a resonance search."""

import math

import numpy as np

from rig.config.bench import Bench
from rig.engine.link import LiveView
from rig.figures import Axis, Figure, Plot, Series
from rig.recording import Samples
from rig.result import Result, Table, Value
from rig.shaker.control.frames import Spectrum
from rig.shaker.control.limits import amplitude_db
from rig.shaker.control.loop import ControlBlock
from rig.shaker.control.resonance import (
    Resonance,
    Transmissibility,
    find_resonances,
    resonance_from_tone,
)
from rig.shaker.control.tone import DRIVE_FREQUENCY, ToneWindow, fit_tone
from rig.shaker.drive_source import Capability, source_of
from rig.shaker.modes.sine.loop import TRACKING_RANGE, SineDemand
from rig.shaker.plots import Trend, tolerance_bands
from rig.shaker.progress import Judgement
from rig.shaker.ratings import MotionDemand
from rig.shaker.sequencer import BLOCK_S
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.lives import SpecimenLives

SINE_OUTPUTS = "worst_error_percent out_of_tolerance_percent"
_JOLT_BLOCKS = 4  # a crack jolts the control for a moment, which is no fault of the test


class SineJudgement(Judgement):
    def __init__(
        self, sweep: SineDemand, step: ShakerSettings, bench: Bench, rate_hz: float, tracked: bool
    ) -> None:
        self.sweep, self.rate_hz, self._step = sweep, rate_hz, step
        self.duration_s, self.rms_g = sweep.duration_s, sweep.rms_g
        self._limits, self._tracked = step.tolerance, tracked
        self._sweeping = sweep.start_hz != sweep.end_hz
        self._reach = TRACKING_RANGE if tracked else (1.0, 1.0)
        self._stepped = Capability.STEPPED_SINE in source_of(bench).can
        self._window = ToneWindow(rate_hz, self._reach[0] * sweep.band_hz[0], stepped=self._stepped)
        self._set_hz = 0.0  # in the block before
        self._control = Trend()
        self._resonance: Resonance | None = None
        self._worst = 0.0
        self._readings = self._out = 0

    def motion(self) -> MotionDemand:
        return self.sweep.motion(self._reach)

    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        frequency = self._frequency_hz(block, time_s)
        window = self._window.push(np.vstack([frequency, block.inputs]), frequency[0])
        if not block.at_level:
            return
        frequency = window[0]
        tones = fit_tone(window[1:], 2 * np.pi / self.rate_hz * np.cumsum(frequency))
        self._judge(abs(tones[0]), frequency, time_s)
        if not self._sweeping:
            self._watch(tones, float(frequency.mean()), time_s, specimens)

    def live(self) -> LiveView:
        return LiveView([], self._figures())

    def rule(self) -> str:
        limits = self._limits
        return (
            f"the amplitude is more than {limits.level_alarm_db:g} dB from the demand for at most "
            f"{limits.alarm_lines:g} % of the time, or {_JOLT_BLOCKS * BLOCK_S:g} s"
        )

    def result(self) -> Result:
        result = Result("Sine sweep" if self._sweeping else "Sine dwell", {})
        if not self._readings:
            return result
        out = self._out / self._readings
        result.values = {
            "worst_error_percent": 100 * self._worst,
            "out_of_tolerance_percent": 100 * out,
        }
        result.headline = [
            *self._demanded(),
            Value("Worst amplitude error", 100 * self._worst, "%"),
        ]
        result.figures = self._figures()
        result.method = ["Amplitudes are those of the fundamental, fitted eight times a second."]
        if resonance := self._resonance:
            result.values |= {"resonance_hz": resonance.frequency_hz, "q": resonance.q}
            result.headline.append(Value("Last resonance", resonance.frequency_hz, "Hz"))
        result.passed = self._out <= max(
            self._limits.alarm_lines / 100 * self._readings, _JOLT_BLOCKS
        )
        if not result.passed:
            result.warnings.append(f"The amplitude was out of tolerance {out:.1%} of the time.")
        return result

    def _demanded(self) -> list[Value]:
        sweep, peak_g = self.sweep, math.sqrt(2) * self.rms_g
        if not self._sweeping:
            label = "Starting frequency" if self._tracked else "Frequency"
            return [Value(label, sweep.start_hz, "Hz"), Value("Amplitude", peak_g, "g peak")]
        return [
            Value("Sweep", f"{sweep.start_hz:g} to {sweep.end_hz:g}", "Hz"),
            Value("Passes", sweep.passes),
            Value("Highest amplitude", peak_g, "g peak"),
        ]

    def _frequency_hz(self, block: ControlBlock, time_s: float) -> Samples:
        """Return the drive's frequency at each sample of the block."""
        samples = len(block.drive)
        if not (self._stepped or self._tracked):
            before_s = block.at_level * np.arange(samples, 0, -1) / self.rate_hz
            return self.sweep.frequency(time_s - before_s)
        before_hz, self._set_hz = self._set_hz, block.settings.get(DRIVE_FREQUENCY, 0.0)
        return np.linspace(before_hz if self._tracked else self._set_hz, self._set_hz, samples)

    def _judge(self, control_g: float, frequency_hz: Samples, time_s: float) -> None:
        ratio = control_g / self.sweep.amplitude(frequency_hz).mean()
        self._control.add(frequency_hz.mean() if self._sweeping else time_s, control_g)
        self._worst = max(self._worst, ratio - 1, key=abs)
        self._readings += 1
        self._out += abs(amplitude_db(ratio)) > self._limits.level_alarm_db

    def _watch(self, tones: Spectrum, hz: float, time_s: float, specimens: SpecimenLives) -> None:
        if self._tracked:
            self._resonance = resonance_from_tone(hz, tones[0], tones[1])
        for index, tone in enumerate(tones[1:]):
            specimens.read(index, time_s, abs(tone / tones[0]), self._resonance)

    def _figures(self) -> list[Figure]:
        if self._sweeping:
            x = hz = np.geomspace(*self.sweep.band_hz, 200)
            axis = Axis("Frequency", "Hz", log=True)
        else:
            x, hz = np.array([0, self.duration_s]), np.array(self.sweep.band_hz)
            axis = Axis("Time at level", "s")
        alarm_db, abort_db = self._limits.level_alarm_db, self._limits.level_abort_db
        series = tolerance_bands(x, self.sweep.amplitude(hz), alarm_db, abort_db, 20)
        if self._control:
            series.append(self._control.series("Control", colour=0))
        return [Plot("Control amplitude", axis, Axis("Amplitude", "g peak"), series)]


class SearchJudgement(SineJudgement):
    wears = False

    def __init__(
        self,
        sweep: SineDemand,
        step: ShakerSettings,
        bench: Bench,
        rate_hz: float,
        threshold: float,
    ) -> None:
        super().__init__(sweep, step, bench, rate_hz, tracked=False)
        self._threshold, self._names = threshold, step.responses
        self._measured = Transmissibility(rate_hz, sweep.band_hz, len(step.responses))

    def observe(self, block: ControlBlock, time_s: float, specimens: SpecimenLives) -> None:
        super().observe(block, time_s, specimens)
        # A response goes by the name of its specimen, if it has one.
        fitted = [life.specimen for life in specimens.lives[: len(self._names)]]
        self._names = [*fitted, *self._names[len(fitted) :]]
        if not block.state.silent:
            self._measured.feed(block.inputs)

    def live(self) -> LiveView:
        view = super().live()
        view.figures.insert(0, self._plot())
        return view

    def result(self) -> Result:
        self._measured.settle()
        result, found, highest = super().result(), [], []
        each = zip(self._names, self._step.responses, self._measured.transfer, strict=True)
        for name, channel, transfer in each:
            peaks = find_resonances(self._measured.frequency_hz, transfer, self._threshold)
            found += [{"specimen": name, "channel": channel} | vars(peak) for peak in peaks]
            if peaks:
                highest.append(Value(f"Resonance of {name}", peaks[0].frequency_hz, "Hz"))
                highest.append(Value(f"Q of {name}", peaks[0].q))
            else:
                result.warnings.append(f"{name} has no resonance above {self._threshold:g} times.")
        first = found[0] if found else {}
        result.title, result.headline = "Resonance search", highest + result.headline
        result.values |= {"resonance_hz": first.get("frequency_hz"), "q": first.get("q")}
        result.values["resonances"] = found
        columns = ["Specimen", "Channel", "Frequency (Hz)", "Q", "Transmissibility"]
        result.tables.append(Table("Resonances", columns, [list(row.values()) for row in found]))
        result.figures.insert(0, self._plot())
        result.method.append("Frequency and Q come from a fit of one mode around each peak.")
        return result

    def _plot(self) -> Plot:
        hz, sizes = self._measured.frequency_hz, np.abs(self._measured.transfer)
        lines = np.unique(np.searchsorted(hz[:-1], np.geomspace(hz[0], hz[-1], 1500)))
        shown = np.where(sizes[:, lines] > 0, sizes[:, lines], np.nan)
        series = [Series(name, hz[lines], y) for name, y in zip(self._names, shown, strict=True)]
        axes = Axis("Frequency", "Hz", log=True), Axis("Response over control", log=True)
        return Plot("Transmissibility", *axes, series)
