"""Computes the spectra of one recording's channels. This is what a cluster's worker runs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.errors import AnalysisError
from analysis.vibration.bank import OscillatorBank
from analysis.vibration.response import Spectra, natural_frequencies
from analysis.vibration.screening import ScreenedSignal
from analysis.vibration.statistics import Moments, Welch, band_means
from rig.errors import InputError
from rig.formats.recordings import need_rate, need_unit, open_recording
from rig.recording import BLOCK_SAMPLES, Channel, Samples
from rig.result import Source
from rig.studies.signals.screening import channels_in, in_unit, screen, warn

HIGHEST_DEFAULT_HZ = 2000.0
MOST_FREQUENCIES = 1000
_FEWEST_CYCLES, _ENOUGH_CYCLES = 3, 50  # of the lowest oscillator
_LONGEST_SEGMENT = 1 << 20


@dataclass(frozen=True)
class SpectraSettings:
    """All the settings that a file's spectra depend on."""

    b: float
    q: float
    fmin: float
    fmax: float | None
    per_octave: int
    highpass: float | None
    despike: bool
    resolution_hz: float | None  # of the PSD; None gives it at the natural frequencies
    reading: dict[str, Any]

    def frequencies(self, rate_hz: float = math.inf) -> Samples:
        """List the natural frequencies. A lower sample rate only ends the list sooner."""
        fmax = self.fmax or min(rate_hz / 4, HIGHEST_DEFAULT_HZ)
        if fmax < self.fmin:
            raise InputError(f"--fmin {self.fmin:g} is above --fmax, which is {fmax:g} Hz.")
        hz = natural_frequencies(self.fmin, fmax, self.per_octave)
        if len(hz) > MOST_FREQUENCIES:
            raise InputError(
                f"{len(hz):,} natural frequencies are more than the limit of {MOST_FREQUENCIES:,}. "
                "Narrow the band or lower --per-octave."
            )
        return hz


@dataclass(frozen=True, eq=False)
class Exposure:
    """The vibration on one axis: its response spectra, moments and PSD."""

    spectra: Spectra
    moments: Moments  # in g
    psd_frequency_hz: Samples
    psd_g2_per_hz: Samples  # the mean over its duration, without any sine event

    def repeated(self, times: float) -> "Exposure":
        spectra, moments = self.spectra.repeated(times), self.moments.repeated(times)
        return replace(self, spectra=spectra, moments=moments)


Measured = tuple[dict[str, Exposure], Source]


def measure(path: str, settings: SpectraSettings, threads: int) -> Measured:
    with open_recording(path, **settings.reading) as recording:
        channels = channels_in(recording, ["g"], settings.reading.get("channel"))
        source = recording.source
        for channel in channels:  # refuse the last channel before spending time on the first
            _check_band(channel, source, settings)
            need_unit(channel, source, "g")
        try:
            return {c.name: _expose(c, source, settings, threads) for c in channels}, source
        except AnalysisError as error:
            raise InputError(f"{path}: {error}") from None


def _check_band(channel: Channel, source: Source, settings: SpectraSettings) -> None:
    rate = need_rate(channel, source)
    top = settings.fmax or settings.fmin
    if top >= rate / 2 or (not settings.fmax and top > rate / 4):
        raise InputError(
            f"{source.path}, channel '{channel.name}': {top:g} Hz is too high for {rate:g} samples "
            f"a second, whose Nyquist frequency is {rate / 2:g} Hz. Keep --fmin and --fmax at or "
            f"below {rate / 4:g}, or record faster."
        )
    if settings.fmin < rate * 1e-6:
        raise InputError(f"{source.path}: --fmin must be at least a millionth of the sample rate.")
    if top > rate / 4:
        source.warnings.append(
            f"results above {rate / 4:g} Hz, a quarter of the sample rate, may read low. "
            "Lower --fmax or record faster."
        )


def _expose(channel: Channel, source: Source, settings: SpectraSettings, threads: int) -> Exposure:
    rate, to_g = need_rate(channel, source), need_unit(channel, source, "g")
    signal = screen(channel, source, settings.despike)
    _check_length(signal, channel, source, settings.fmin, rate)
    warn(source, channel, *_baseline_findings(signal, channel, settings, rate))
    hz = settings.frequencies(rate)
    bank = OscillatorBank(hz, rate, b=settings.b, q=settings.q, threads=threads)
    lines = 2 ** math.ceil(math.log2(max(rate / (settings.resolution_hz or settings.fmin / 10), 2)))
    welch, moments = Welch(rate, max(min(lines, _LONGEST_SEGMENT, signal.samples), 2)), Moments()
    blocks = (block * to_g for block in signal.centred_blocks())
    for block in _highpassed(blocks, settings.highpass, rate) if settings.highpass else blocks:
        bank.feed(block)
        welch.feed(block)
        moments = Moments.total([moments, Moments.of_samples(block, rate)])
    if signal.ends_at_rest:  # a shock may be over before the slowest oscillator peaks
        silence = math.ceil(min(settings.q, 50) / settings.fmin * rate)
        for start in range(0, silence, BLOCK_SAMPLES):
            bank.feed(np.zeros(min(silence - start, BLOCK_SAMPLES)))
    if settings.resolution_hz:
        return Exposure(bank.spectra(), moments, welch.frequency_hz, welch.density)
    density = band_means(welch.frequency_hz, welch.density, hz, settings.per_octave)
    return Exposure(bank.spectra(), moments, hz, density)


def _check_length(
    signal: ScreenedSignal, channel: Channel, source: Source, fmin: float, rate: float
) -> None:
    seconds = signal.samples / rate
    if seconds * fmin >= _ENOUGH_CYCLES:
        return
    short = f"{seconds:.4g} s holds only {seconds * fmin:.3g} cycles of {fmin:g} Hz"
    enough_hz = _ENOUGH_CYCLES / seconds
    advice = "Record longer" + (
        f", or raise --fmin to {enough_hz:.3g}." if enough_hz <= rate / 4 else "."
    )
    if signal.ends_at_rest:
        warn(source, channel, f"{short}. It ends at rest, so it is taken as a shock.")
    elif seconds * fmin < _FEWEST_CYCLES:
        raise InputError(f"{source.path}, channel '{channel.name}': too short: {short}. {advice}")
    else:
        warn(source, channel, f"{short}, too short to represent a longer time. {advice}")


def _baseline_findings(
    signal: ScreenedSignal, channel: Channel, settings: SpectraSettings, rate: float
) -> Iterator[str]:
    if abs(signal.offset) > 0.1 * signal.sd > 0:
        yield f"an offset of {in_unit(signal.offset, channel)} is removed."
    if signal.drift:
        yield f"a drift of {in_unit(signal.drift, channel)} from end to end is removed."
    is_slow = signal.wander and signal.wander_samples * settings.fmin >= 2 * rate
    if is_slow and not settings.highpass:
        yield (
            f"the baseline wanders or steps, by {in_unit(signal.wander, channel)} rms, and that "
            f"counts as load. If it is drift, give --highpass {settings.fmin / 4:.3g}."
        )


def _highpassed(blocks: Iterable[Samples], corner_hz: float, rate: float) -> Iterator[Samples]:
    from scipy.signal import butter, sosfilt, sosfilt_zi

    sections, state = butter(4, corner_hz, "highpass", fs=rate, output="sos"), None
    for block in blocks:
        if state is None:  # as if the baseline had always been where it starts
            state = sosfilt_zi(sections) * block[: math.ceil(rate / corner_hz)].mean()
        filtered, state = sosfilt(sections, block, zi=state)
        yield filtered
