"""The field: what each axis goes through in a recording, a profile or a whole mission."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.vibration.response import Sine, combine, psd_spectra
from analysis.vibration.statistics import Moments
from rig.errors import InputError, nearest
from rig.formats.options import RecordingOptions
from rig.recording import Samples
from rig.result import Source, Table, Value
from rig.studies.checks import check_range
from rig.studies.signals.settings import FieldOptions
from rig.studies.vibration.band import Reach, choose_band, left_out, own_reach
from rig.studies.vibration.cache import Cache
from rig.studies.vibration.campaign import Job, local_cores, run_jobs
from rig.studies.vibration.events import Part, Plan
from rig.studies.vibration.exposure import HIGHEST_DEFAULT_HZ, Exposure, Recipe, measure

MISSION_OUTPUTS = """{,cached_}file_count skipped_files
    events.{duration_h,grms,damage_mean_percent,damage_max_percent}"""
_ONLY_AXIS = "acceleration"  # where nothing names one


@dataclass
class Field:
    sources: list[Source]
    axes: dict[str, Exposure] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)  # about a mission's events and files
    headline: list[Value] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def make_recipe(plan: Plan, options: FieldOptions, b: float, q: float, per_octave: int) -> Recipe:
    check_range("--q", q, 1, 200)
    check_range("--per-octave", per_octave, 1, 96)
    check_range("--fmin", options.get("fmin"), 1e-3, 1e6)
    check_range("--fmax", options.get("fmax"), 1e-3, 1e6)
    (fmin, fmax), highpass = choose_band(plan, options), options.get("highpass")
    check_range("--highpass", highpass, fmin / 100, fmin / 2)
    reading = {key: v for key, v in options.items() if key in RecordingOptions.__optional_keys__}
    despike = options.get("despike", False)
    recipe = Recipe(b, q, fmin, fmax, per_octave, highpass, despike, None, reading)
    recipe.frequencies()
    return recipe


def load_field(plan: Plan, recipe: Recipe, options: FieldOptions, repeats: float = 1.0) -> Field:
    chosen = list(options.get("channel", []))
    parts = [part for part in plan.parts if part.axes(chosen) or not chosen]
    named = list(dict.fromkeys(axis for part in plan.parts for axis in part.event.channel))
    for axis in chosen:
        if not any(axis in part.axes(chosen) for part in parts):
            raise InputError(f"{plan.name}: no event has an axis '{axis}'. {nearest(axis, named)}")
    jobs = [
        [Job(path, replace(recipe, reading=p.reading(recipe.reading, chosen))) for path in p.files]
        for p in parts
    ]
    result = Field(list(plan.sources))
    _measure([job for some in jobs for job in some], plan, options, result)
    result.warnings += [text for some in jobs for text in _copies(some)]
    files: dict[str, list[Reach]] = {}
    recorded = [
        _recorded(part, some, chosen if plan.is_mission else [], repeats, files)
        for part, some in zip(parts, jobs, strict=True)
    ]
    hz = _common_frequencies(recorded, recipe, result)
    names = [
        axis
        for part, axes in zip(parts, recorded, strict=True)
        for axis in axes or part.axes(chosen)
    ]
    names = names or [_ONLY_AXIS]
    events = [
        axes or dict.fromkeys(part.axes(chosen) or names, _computed(part, hz, recipe, repeats))
        for part, axes in zip(parts, recorded, strict=True)
    ]
    for axis in dict.fromkeys(names):
        acting = [
            (part, axes[axis]) for part, axes in zip(parts, events, strict=True) if axis in axes
        ]
        result.axes[axis] = total = _total([exposure for _, exposure in acting])
        if lacking := [p.label for p, axes in zip(parts, events, strict=True) if axis not in axes]:
            result.warnings.append(f"Axis '{axis}' gets nothing from: {', '.join(lacking)}.")
        reaches = files.get(axis, []), [own_reach(part) for part, _ in acting if not part.files]
        cut = left_out(total.spectra.frequency_hz, recipe.per_octave, *reaches, options)
        result.warnings += [f"Axis '{axis}': {text}" for text in cut]
    if plan.is_mission:
        _describe_events(parts, events, result)
    return result


def _measure(jobs: list[Job], plan: Plan, options: FieldOptions, result: Field) -> None:
    if not jobs:
        return
    if not (plan.is_mission or options.get("scheduler")):
        jobs[0].measured = measure(jobs[0].path, jobs[0].recipe, local_cores())
    else:
        cache = None if options.get("cache") == "off" else Cache(options.get("cache"))
        run_jobs(jobs, options.get("scheduler"), cache)
        if cache and cache.problem:
            result.warnings.append(f"Finished files were not cached: {cache.problem}")
    bad = [job for job in jobs if job.problem]
    if bad and not options.get("skip_bad"):
        problems = "\n".join(job.problem for job in bad)
        raise InputError(
            f"{len(bad)} of {len(jobs)} file(s) cannot be used. Mend them, or give --skip-bad.\n"
            + problems
        )
    result.warnings += [f"Skipped {job.problem}" for job in bad]
    result.sources += [job.measured[1] for job in jobs if job.measured]
    if plan.is_mission:
        used, cached = len(jobs) - len(bad), sum(job.cached for job in jobs)
        result.values |= {
            "file_count": used,
            "cached_file_count": cached,
            "skipped_files": [job.path for job in bad],
        }
        result.headline.append(Value("Files", f"{used:,}, of which {cached:,} from the cache"))


def _copies(jobs: list[Job]) -> Iterator[str]:
    """A pattern easily takes in a backup, whose damage would count a second time."""
    first: dict[str, str] = {}
    for job in jobs:
        if job.measured and job.fingerprint:
            original = first.setdefault(job.fingerprint[0], job.path)
            if original != job.path:
                yield f"{job.path} is a copy of {original}, and both count."


def _recorded(
    part: Part, jobs: list[Job], chosen: list[str], repeats: float, files: dict[str, list[Reach]]
) -> dict[str, Exposure]:
    """The event's share of the mission, by axis, or nothing if it is no recording.

    Adds the band of each of its files to `files`.
    """
    good = [(job.path, job.measured[0]) for job in jobs if job.measured]
    if jobs and not good:
        raise InputError(f"{part.label}: none of its files can be used. {jobs[0].problem}")
    axes: dict[str, list[Exposure]] = {}
    for path, channels in good:
        names = part.axes(chosen) or channels
        if len(names) > len(channels):
            raise InputError(f"{part.label}: 'channel' names one channel of {path} for two axes.")
        if axes and set(names) != set(axes):
            raise InputError(
                f"{path}: has the channels {', '.join(names)}, but {good[0][0]} has "
                f"{', '.join(axes)}. Choose with the key 'channel', or make two events."
            )
        for axis, exposure in zip(names, channels.values(), strict=True):
            axes.setdefault(axis, []).append(exposure)
            files.setdefault(axis, []).append(Reach(path, *exposure.spectra.frequency_hz[[0, -1]]))
    totals = {axis: _total(exposures) for axis, exposures in axes.items()}
    return {
        a: e.repeated(repeats * part.event.passes(e.moments.duration_s)) for a, e in totals.items()
    }


def _common_frequencies(
    recorded: list[dict[str, Exposure]], recipe: Recipe, result: Field
) -> Samples:
    grids = [exposure.spectra.frequency_hz for axes in recorded for exposure in axes.values()]
    hz = max(grids, key=len, default=recipe.frequencies())
    top = min(grids, key=len, default=hz)[-1]
    if grids and not recipe.fmax and top < HIGHEST_DEFAULT_HZ / 2 ** (1 / recipe.per_octave):
        result.sources[0].notes.append(f"band: up to {top:.4g} Hz, a quarter of the lowest rate")
    return hz


def _computed(part: Part, hz: Samples, recipe: Recipe, repeats: float) -> Exposure:
    """A profile or a sine, in closed form."""
    once_s = (part.profile and part.profile.duration_s) or 1.0
    seconds = repeats * part.event.passes(once_s) * once_s
    if part.profile:
        psd = part.profile.psd
        spectra = psd_spectra(psd, hz, seconds, b=recipe.b, q=recipe.q)
        moments = Moments(1, psd.grms**2, 3 * psd.grms**4).repeated(seconds)
        return Exposure(spectra, moments, hz, psd.at(hz))
    sine = Sine.through(part.event.sine, seconds, recipe.q, part.event.sweep == "linear")
    second, fourth = (float(sine.seconds @ sine.peak_g**power) for power in (2, 4))
    moments = Moments(seconds, second / 2, fourth * 3 / 8)
    return Exposure(sine.spectra(hz, b=recipe.b, q=recipe.q), moments, hz, np.zeros(len(hz)))


def _total(exposures: list[Exposure]) -> Exposure:
    """On the frequencies that all have."""
    if len(exposures) == 1:
        return exposures[0]
    spectra = combine([exposure.spectra for exposure in exposures])
    moments, count = Moments.total([e.moments for e in exposures]), len(spectra.fds)
    energy = np.sum([e.psd_g2_per_hz[:count] * e.moments.duration_s for e in exposures], axis=0)
    return Exposure(spectra, moments, spectra.frequency_hz, energy / moments.duration_s)


def _describe_events(parts: list[Part], events: list[dict[str, Exposure]], result: Field) -> None:
    rows = []
    for part, axes in zip(parts, events, strict=True):
        for axis, exposure in axes.items():
            total = result.axes[axis].spectra.fds
            share = exposure.spectra.fds[: len(total)] / np.maximum(total, 1e-320)
            hours, grms = exposure.moments.duration_s / 3600, exposure.moments.rms
            rows.append([part.label, axis, hours, grms, 100 * share.mean(), 100 * share.max()])
    keys = ["name", "channel", "duration_h", "grms", "damage_mean_percent", "damage_max_percent"]
    result.values["events"] = [dict(zip(keys, row, strict=True)) for row in rows]
    columns = ["Event", "Axis", "Duration (h)", "Grms (g)", "Mean share of damage (%)", "Most (%)"]
    result.tables.append(Table("Events", columns, rows))
