"""Adds up the vibration on each axis, over a recording, a profile or a whole mission."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, NamedTuple

import numpy as np

from analysis.vibration.response import Sine, combine, psd_spectra
from analysis.vibration.statistics import Moments
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.formats.options import RecordingOptions
from rig.recording import Samples
from rig.result import Source, Table, Value
from rig.studies.signals.settings import Despike
from rig.studies.vibration.exposure import HIGHEST_DEFAULT_HZ, Exposure, SpectraSettings, measure
from rig.studies.vibration.mission import LoadedEvent, LoadedMission
from rig.studies.vibration.parallel import FileJob, SpectraCache, local_cores, run_jobs

ByAxis = dict[str, Exposure]
MISSION_OUTPUTS = """{,cached_}file_count skipped_files
    events.{duration_h,grms,damage_mean_percent,damage_max_percent}"""
_ONLY_AXIS = "acceleration"  # where nothing names one
_LOWEST_DEFAULT_HZ = 5.0

_Frequency = Annotated[float | None, Setting(unit="Hz", min=1e-3, max=1e6)]
Q = Annotated[float, Setting("Amplification at resonance.", label="Q factor", min=1, max=200)]
PerOctave = Annotated[int, Setting("Number of frequencies in each octave.", min=1, max=96)]


class FieldOptions(RecordingOptions, total=False):
    """The settings that `spectra` and `spec` share."""

    fmin: Annotated[_Frequency, Setting("Lowest frequency. Default: 5 Hz.")]
    fmax: Annotated[
        _Frequency,
        Setting("Highest frequency. Default: a quarter of the sample rate, up to 2000 Hz."),
    ]
    highpass: Annotated[float | None, Setting("Filter out lower frequencies, such as drift.", "Hz")]
    despike: Despike
    scheduler: Annotated[str | None, Setting("Address of a dask scheduler, to use a cluster.")]
    cache: Annotated[str | None, Setting("Folder that keeps each file's spectra, or 'off'.")]
    skip_bad: Annotated[bool, Setting("Skip a mission's files that cannot be used, and list them.")]


class InputBand(NamedTuple):
    """The frequencies that one file or event could serve."""

    label: str
    low_hz: float
    high_hz: float


BandsByAxis = dict[str, list[InputBand]]


@dataclass
class FieldExposure:
    """The total exposure of each axis in the field, and what to report about it."""

    sources: list[Source]
    axes: ByAxis = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)  # about a mission's events and files
    headline: list[Value] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def spectra_settings(
    mission: LoadedMission, options: FieldOptions, b: float, q: float, per_octave: int
) -> SpectraSettings:
    (fmin, fmax), highpass = _choose_band(mission, options), options.get("highpass")
    if highpass is not None and not fmin / 100 <= highpass <= fmin / 2:
        raise InputError(f"--highpass must be from {fmin / 100:g} to {fmin / 2:g} Hz.")
    reading = {key: v for key, v in options.items() if key in RecordingOptions.__optional_keys__}
    despike = options.get("despike", False)
    settings = SpectraSettings(b, q, fmin, fmax, per_octave, highpass, despike, None, reading)
    settings.frequencies()
    return settings


def load_field(
    mission: LoadedMission, settings: SpectraSettings, options: FieldOptions, repeats: float = 1.0
) -> FieldExposure:
    chosen = list(options.get("channel", []))
    events = [event for event in mission.events if event.axes(chosen) or not chosen]
    named = list(dict.fromkeys(axis for event in mission.events for axis in event.entry.channel))
    for axis in chosen:
        if not any(axis in event.axes(chosen) for event in events):
            hint = nearest(axis, named)
            raise InputError(f"{mission.name}: no event has an axis '{axis}'. {hint}")
    own = [replace(settings, reading=event.reading(settings.reading, chosen)) for event in events]
    jobs = [[FileJob(path, s) for path in e.files] for e, s in zip(events, own, strict=True)]
    result = FieldExposure(list(mission.sources))
    _measure([job for some in jobs for job in some], mission, options, result)
    result.warnings += [text for some in jobs for text in _copies(some)]
    files: BandsByAxis = {}
    recorded = [
        _recorded(event, some, chosen if mission.is_mission else [], repeats, files)
        for event, some in zip(events, jobs, strict=True)
    ]
    hz = _common_frequencies(recorded, settings, result)
    pairs = list(zip(events, recorded, strict=True))
    names = [axis for event, axes in pairs for axis in axes or event.axes(chosen)] or [_ONLY_AXIS]
    for index, (event, axes) in enumerate(pairs):
        if not axes:
            exposure = _computed(event, hz, settings, repeats)
            pairs[index] = event, dict.fromkeys(event.axes(chosen) or names, exposure)
    for axis in dict.fromkeys(names):
        acting = [(event, axes[axis]) for event, axes in pairs if axis in axes]
        result.axes[axis] = total = _total([exposure for _, exposure in acting])
        if lacking := [event.label for event, axes in pairs if axis not in axes]:
            result.warnings.append(f"Axis '{axis}' is missing from: {', '.join(lacking)}.")
        bands = files.get(axis, []), [_own_band(event) for event, _ in acting if not event.files]
        cut = _left_out(total.spectra.frequency_hz, settings.per_octave, *bands, options)
        result.warnings += [f"Axis '{axis}': {text}" for text in cut]
    if mission.is_mission:
        _describe_events(pairs, result)
    return result


def _measure(
    jobs: list[FileJob], mission: LoadedMission, options: FieldOptions, result: FieldExposure
) -> None:
    if not jobs:
        return
    if not (mission.is_mission or options.get("scheduler")):
        jobs[0].measured = measure(jobs[0].path, jobs[0].settings, local_cores())
    else:
        cache = None if options.get("cache") == "off" else SpectraCache(options.get("cache"))
        run_jobs(jobs, options.get("scheduler"), cache)
        if cache and cache.problem:
            result.warnings.append(f"Finished files were not cached: {cache.problem}")
    bad = [job for job in jobs if job.problem]
    if bad and not options.get("skip_bad"):
        problems = "\n".join(job.problem for job in bad)
        raise InputError(
            f"{len(bad)} of {len(jobs)} file(s) cannot be used. Fix them, or give --skip-bad.\n"
            + problems
        )
    result.warnings += [f"Skipped {job.problem}" for job in bad]
    result.sources += [job.measured[1] for job in jobs if job.measured]
    if mission.is_mission:
        used, cached = len(jobs) - len(bad), sum(job.cached for job in jobs)
        result.values |= {
            "file_count": used,
            "cached_file_count": cached,
            "skipped_files": [job.path for job in bad],
        }
        result.headline.append(Value("Files", f"{used:,}, of which {cached:,} from the cache"))


def _copies(jobs: list[FileJob]) -> Iterator[str]:
    """Warn of identical files: a pattern easily matches a backup too."""
    first: dict[str, str] = {}
    for job in jobs:
        if job.measured and job.fingerprint:
            original = first.setdefault(job.fingerprint[0], job.path)
            if original != job.path:
                yield f"{job.path} is a copy of {original}, so its damage counts twice."


def _recorded(
    event: LoadedEvent, jobs: list[FileJob], chosen: list[str], repeats: float, files: BandsByAxis
) -> ByAxis:
    """Give the event's share of the mission, by axis, or nothing if it is no recording.

    Adds the band of each of its files to `files`.
    """
    good = [(job.path, job.measured[0]) for job in jobs if job.measured]
    if jobs and not good:
        raise InputError(f"{event.label}: none of its files can be used. {jobs[0].problem}")
    axes: dict[str, list[Exposure]] = {}
    for path, channels in good:
        names = event.axes(chosen) or channels
        if len(names) > len(channels):
            raise InputError(f"{event.label}: 'channel' names one channel of {path} for two axes.")
        if axes and set(names) != set(axes):
            raise InputError(
                f"{path}: has the channels {', '.join(names)}, but {good[0][0]} has "
                f"{', '.join(axes)}. Choose with the key 'channel', or make two events."
            )
        for axis, exposure in zip(names, channels.values(), strict=True):
            axes.setdefault(axis, []).append(exposure)
            low, high = exposure.spectra.frequency_hz[[0, -1]]
            files.setdefault(axis, []).append(InputBand(path, low, high))
    totals = {axis: _total(exposures) for axis, exposures in axes.items()}
    return {
        a: e.repeated(repeats * event.entry.passes(e.moments.duration_s)) for a, e in totals.items()
    }


def _common_frequencies(
    recorded: list[ByAxis], settings: SpectraSettings, result: FieldExposure
) -> Samples:
    grids = [exposure.spectra.frequency_hz for axes in recorded for exposure in axes.values()]
    hz = max(grids, key=len, default=settings.frequencies())
    top = min(grids, key=len, default=hz)[-1]
    if grids and not settings.fmax and top < HIGHEST_DEFAULT_HZ / 2 ** (1 / settings.per_octave):
        result.sources[0].notes.append(f"band: up to {top:.4g} Hz, a quarter of the lowest rate")
    return hz


def _computed(
    event: LoadedEvent, hz: Samples, settings: SpectraSettings, repeats: float
) -> Exposure:
    """Compute the exposure of a profile or sine event in closed form."""
    once_s = (event.profile and event.profile.duration_s) or 1.0
    seconds = repeats * event.entry.passes(once_s) * once_s
    if event.profile:
        psd = event.profile.psd
        spectra = psd_spectra(psd, hz, seconds, b=settings.b, q=settings.q)
        moments = Moments(1, psd.grms**2, 3 * psd.grms**4).repeated(seconds)
        return Exposure(spectra, moments, hz, psd.at(hz))
    sine = Sine.through(event.entry.sine, seconds, settings.q, event.entry.sweep == "linear")
    second, fourth = (float(sine.seconds @ sine.peak_g**power) for power in (2, 4))
    moments = Moments(seconds, second / 2, fourth * 3 / 8)
    return Exposure(sine.spectra(hz, b=settings.b, q=settings.q), moments, hz, np.zeros(len(hz)))


def _total(exposures: list[Exposure]) -> Exposure:
    """Add up exposures, on the frequencies that all of them have."""
    if len(exposures) == 1:
        return exposures[0]
    spectra = combine([exposure.spectra for exposure in exposures])
    moments, count = Moments.total([e.moments for e in exposures]), len(spectra.fds)
    energy = np.sum([e.psd_g2_per_hz[:count] * e.moments.duration_s for e in exposures], axis=0)
    return Exposure(spectra, moments, spectra.frequency_hz, energy / moments.duration_s)


def _describe_events(pairs: list[tuple[LoadedEvent, ByAxis]], result: FieldExposure) -> None:
    rows = []
    for event, axes in pairs:
        for axis, exposure in axes.items():
            total = result.axes[axis].spectra.fds
            share = exposure.spectra.fds[: len(total)] / np.maximum(total, 1e-320)
            hours, grms = exposure.moments.duration_s / 3600, exposure.moments.rms
            rows.append([event.label, axis, hours, grms, 100 * share.mean(), 100 * share.max()])
    keys = ["name", "channel", "duration_h", "grms", "damage_mean_percent", "damage_max_percent"]
    result.values["events"] = [dict(zip(keys, row, strict=True)) for row in rows]
    columns = ["Event", "Axis", "Duration (h)", "Grms (g)", "Mean share of damage (%)", "Most (%)"]
    result.tables.append(Table("Events", columns, rows))


def _own_band(event: LoadedEvent) -> InputBand:
    """Give the band of a profile or sine event."""
    if event.profile:
        return InputBand(event.label, *event.profile.psd.band_hz)
    return InputBand(event.label, event.entry.sine[0][0], event.entry.sine[-1][0])


def _choose_band(mission: LoadedMission, options: FieldOptions) -> tuple[float, float | None]:
    """Give the lowest and highest frequency. None leaves the highest to the sample rate."""
    fmin, fmax = options.get("fmin"), options.get("fmax")
    if any(event.files for event in mission.events):
        return fmin or _LOWEST_DEFAULT_HZ, fmax
    lows, highs = [], []
    for event in mission.events:
        _, low, high = _own_band(event)
        margin = 2 if event.entry.sine and high < 2 * low else 1  # shows a dwell's flanks
        lows.append(low / margin)
        highs.append(high * margin)
    return fmin or min(lows), fmax or max(highs)


def _left_out(
    hz: Samples, per_octave: int, files: list[InputBand], rest: list[InputBand], given: FieldOptions
) -> Iterator[str]:
    """Warn where a default end of the band leaves out part of an input."""
    lowest = min(files + rest, key=lambda band: band.low_hz)
    highest = max(files + rest, key=lambda band: band.high_hz)
    if not given.get("fmin") and lowest.low_hz < hz[0]:
        yield (
            f"the band starts at {hz[0]:.4g} Hz, but {lowest.label} goes down to "
            f"{lowest.low_hz:.4g} Hz. Give --fmin to include the lower frequencies."
        )
    if files and not given.get("fmax") and highest.high_hz > hz[-1] * 2 ** (0.999 / per_octave):
        slowest = min(files, key=lambda band: band.high_hz)
        yield (
            f"the band ends at {hz[-1]:.4g} Hz, the default for the sample rate of "
            f"{slowest.label}, but {highest.label} goes up to {highest.high_hz:.4g} Hz. "
            "The higher frequencies are left out."
        )
