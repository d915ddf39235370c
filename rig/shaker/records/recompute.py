"""Recomputes a shaker step's results from its records, for `rig verify`."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from rig.engine.context import Abort
from rig.engine.step import StoredRun
from rig.progress import report_progress
from rig.recording import Samples
from rig.result import Result
from rig.shaker.control.frames import Frames
from rig.shaker.control.loop import ControlBlock
from rig.shaker.control.tone import DRIVE_FREQUENCY
from rig.shaker.progress import Judgement, StepProgress, full_level_spans
from rig.shaker.sequencer import block_samples
from rig.shaker.settings import ShakerSettings
from rig.shaker.specimens.lives import SpecimenLives
from rig.shaker.states import State
from rig.store.reader import Record

_BLOCKS_TO_A_READ = 256
# The course of the step, which is no result.
_GIVEN = ("rate_hz", "states", "specimens", "declared")


def recompute(
    step: ShakerSettings, stored_run: StoredRun, make_judgement: Callable[[float], Judgement]
) -> Result | dict[str, Any]:
    # One for each time that the step was started or resumed, if it got as far as a summary.
    records = [record for record in stored_run.records if "states" in record.summary]
    if not records:
        return {}
    if step.snapshots:
        return _without_samples(
            step, stored_run, records, make_judgement(records[-1].summary["rate_hz"])
        )
    saved = None
    for record in records:
        judgement = make_judgement(record["control"].rate_hz or 0.0)
        progress = StepProgress(step, stored_run, judgement, record.summary["specimens"], saved)
        with suppress(Abort):  # as it did in the run, where it ended the record
            _replay_record(step, record, progress)
        stored_run.summaries[record.name] = progress.summary()
        saved = progress.state() if step.on_resume == "continue" else None
    return progress.result()


def _replay_record(step: ShakerSettings, record: Record, progress: StepProgress) -> None:
    declared = record.summary["declared"]
    for number, block in enumerate(_blocks(step, record)):
        progress.add(block)
        for failure in declared:
            if failure["record_s"] == progress.record_s:
                progress.specimens.declare(**failure)
        if number % _BLOCKS_TO_A_READ == 0:
            progress.update_damage()  # or the samples would pile up


def _blocks(step: ShakerSettings, record: Record) -> Iterator[ControlBlock]:
    """Yield the valid blocks as the live step had them, but for a ramp's level."""
    rate_hz = record["control"].rate_hz or 0.0
    size = block_samples(rate_hz)
    names = ["control", *step.channels[1:], *(["drive"] if "drive" in record.channels else [])]
    parts = zip(*(record[name].blocks(_BLOCKS_TO_A_READ * size) for name in names), strict=False)
    stored = (
        np.array([channel[start : start + size] for channel in part])
        for part in parts
        for start in range(0, len(part[0]), size)
    )
    tones = record.channels.get(DRIVE_FREQUENCY)
    frequencies = (hz for part in tones.blocks() for hz in part) if tones else iter(())
    unknown, count = np.zeros(size), len(step.channels)
    for span in record.summary["states"]:
        wanted = round((span["end_s"] - span["start_s"]) * rate_hz / size)
        for number, rows in enumerate(islice(stored, wanted)):
            if number % _BLOCKS_TO_A_READ == 0:
                done_s = span["start_s"] + number * size / rate_hz
                report_progress(record.name, done_s, record["control"].samples / rate_hz)
            settings = {DRIVE_FREQUENCY: next(frequencies, math.nan)} if tones else {}
            drive = rows[count] if len(rows) > count else unknown
            yield ControlBlock(drive, rows[:count], unknown, State(span["state"]), settings)


def _without_samples(
    step: ShakerSettings, stored_run: StoredRun, records: list[Record], judgement: Judgement
) -> dict[str, Any]:
    """Recompute what follows from the step's states, and from its last record's spectra."""
    time_s, declared_s = 0.0, {}
    for record in records:
        summary, before_s = record.summary, time_s * (step.on_resume == "continue")
        spans = full_level_spans(summary["states"])
        for failure in summary["declared"]:
            declared_s[failure["specimen"]] = before_s + sum(_lengths_s(spans, failure["record_s"]))
        time_s = before_s + sum(_lengths_s(spans, math.inf))
        totals: dict[str, Any] = {"time_at_level_s": time_s}
        if judgement.wears:
            fresh = SpecimenLives(step, summary["specimens"], None, judgement.rms_g).summary()
            totals["lives"] = [
                {key: life[key] for key in ("specimen", "stress", "stress_unit")}
                | _life_s(stored, declared_s.get(life["specimen"]), time_s)
                for life, stored in zip(fresh, summary["lives"], strict=True)
            ]
        given = {key: summary[key] for key in _GIVEN}
        stored_run.summaries[record.name] = totals | given | {"full_level_s": spans}
    return totals | judgement.without_samples(_spectra(step, records[-1]))


def _life_s(stored: dict[str, Any], declared_s: float | None, time_s: float) -> dict[str, float]:
    """Return a life's time, unless an accelerometer ended it: that needs the samples."""
    if declared_s is not None:
        return {"time_s": declared_s}
    return {} if stored["cause"] else {"time_s": time_s}


def _lengths_s(spans: list[list[float]], until_s: float) -> list[float]:
    return [max(min(end_s, until_s) - start_s, 0.0) for start_s, end_s in spans]


def _spectra(step: ShakerSettings, record: Record) -> Iterator[tuple[Samples, int]]:
    """Yield each interval's mean spectra of the loop channels, and its count of frames."""
    rate_hz, spans = record.summary["rate_hz"], full_level_spans(record.summary["states"])
    frames, before = Frames(rate_hz, step.resolution_hz), 0
    kept = [record.spectra[f"{name} psd"] for name in ["control", *step.loop_channels[1:]]]
    for row, end_s in enumerate(record["time"].array()):
        count = sum(frames.count_in(round(s * rate_hz)) for s in _lengths_s(spans, end_s))
        yield np.vstack([each.read(row, row + 1) for each in kept]), count - before
        before = count
