"""Reads lives from a run file, by adding up each specimen's shaker steps."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.life.data import Lives
from rig.errors import InputError
from rig.result import Source
from rig.store.reader import Record, open_run
from rig.studies.life.dataset import LifeDataset, StressLevels


@dataclass(frozen=True)
class ShakerPeriod:
    """One specimen's time in one shaker step, and how it ended."""

    record: Record
    specimen: str
    time_s: float  # at level
    failed: bool
    cause: str
    stress: float | None
    stress_unit: str | None


@dataclass
class SpecimenHistory:
    """One specimen's periods, in order. Only the last can end in a failure."""

    periods: list[ShakerPeriod]

    @property
    def last(self) -> ShakerPeriod:
        return self.periods[-1]

    @property
    def at_level(self) -> list[ShakerPeriod]:
        return [period for period in self.periods if period.time_s > 0]

    @property
    def is_step_stress(self) -> bool:
        return not all(math.isclose(ratio, 1) for ratio in self._ratios())

    def total(self, exponent: float | None) -> ShakerPeriod:
        """Add the periods up by Miner's rule, to one life at the last level with any time.

        It needs some time at level, and a step-stress history needs the `exponent`.
        """
        pairs = zip(self.at_level, self._ratios(), strict=True)
        time_s = sum(period.time_s * ratio ** (exponent or 1) for period, ratio in pairs)
        level = self.at_level[-1]
        return replace(self.last, time_s=time_s, stress=level.stress, stress_unit=level.stress_unit)

    def _ratios(self) -> list[float]:
        stresses = [period.stress or 1.0 for period in self.at_level]
        return [stress / stresses[-1] for stress in stresses]


def histories(records: Iterable[Record]) -> list[SpecimenHistory]:
    """Gather each specimen's periods. A name that returns after failing is a new specimen."""
    latest: dict[tuple[str, str], ShakerPeriod] = {}
    for record in records:
        for life in record.summary.get("lives") or ():
            # A resumed step states the totals so far, but a failure's data is in the record
            # that first tells of it.
            name = str(life["specimen"] or record.specimen or "")
            earlier = latest.get((record.step, name))
            if earlier is None or not earlier.failed:
                latest[record.step, name] = ShakerPeriod(
                    record, name, life["time_s"], life["failed"], life.get("cause") or "",
                    life.get("stress"), life.get("stress_unit"),
                )  # fmt: skip
    found: list[SpecimenHistory] = []
    on_test: dict[str, SpecimenHistory] = {}
    for period in latest.values():
        history = on_test.get(period.specimen)
        if history is None or history.last.failed:
            history = on_test[period.specimen] = SpecimenHistory([])
            found.append(history)
        history.periods.append(period)
    return found


def lives_in_run(path: str, steps: Sequence[str] | None, exponent: float | None) -> LifeDataset:
    """Read a run's lives, in hours. `exponent` is the inverse power law's, if it was given."""
    run = open_run(path)
    records = [record for record in run.select(steps) if record.summary.get("lives")]
    source, everyone = run.source(records), histories(records)
    shaken = [history for history in everyone if history.at_level]
    if not shaken:
        where = f" in {', '.join(steps)}" if steps else ""
        raise InputError(f"{path}: no specimen has time at level{where}. Lives need a shaker step.")
    units = {period.stress_unit or "no unit" for history in shaken for period in history.periods}
    if len(units) > 1:
        raise InputError(
            f"{path}: its levels are in {' and '.join(sorted(units))}. Choose steps with --step."
        )
    source.warnings += _doubts(everyone)
    totals = [_total(history, exponent, source) for history in shaken]
    causes = Counter(total.cause or "no cause stated" for total in totals if total.failed)
    ends = ", ".join(f"{count} failed ({cause})" for cause, count in causes.items())
    source.notes.append(f"{len(totals)} specimen(s), time at level in h: {ends or 'none failed'}")
    lives = Lives.of([total.time_s / 3600 for total in totals], [total.failed for total in totals])
    dataset = LifeDataset(lives, "h", np.full(len(totals), "", dtype=object), [source])
    if all(total.stress is not None for total in totals):
        stresses = np.array([total.stress for total in totals], dtype=float)
        dataset.levels["stress"] = StressLevels(stresses, totals[0].stress_unit, "stress")
    return dataset


def _doubts(everyone: list[SpecimenHistory]) -> list[str]:
    doubts: list[str] = []
    failed_in: dict[str, str] = {}
    for history in everyone:
        name = history.last.specimen
        if name in failed_in:
            doubts.append(
                f"specimen '{name}' failed in {failed_in[name]} and appears again in "
                f"{history.periods[0].record.step}. It is taken as a new specimen of the same name."
            )
        failed_in[name] = history.last.record.step
        if history.last.failed and not history.at_level:
            doubts.append(f"specimen '{name}' failed before it reached level. It is left out.")
    kinds = sorted({period.record.kind for history in everyone for period in history.at_level})
    if len(kinds) > 1:
        doubts.append(
            f"its {' and '.join(kinds)} steps are assumed to do equal damage at equal Grms, "
            "which is rarely true. Choose steps with --step."
        )
    return doubts


def _total(history: SpecimenHistory, exponent: float | None, source: Source) -> ShakerPeriod:
    if history.is_step_stress:
        steps = (f"{s.record.step} at {s.stress:g} {s.stress_unit}" for s in history.at_level)
        told = f"specimen '{history.last.specimen}' ran at several levels ({', '.join(steps)})"
        if exponent is None:
            raise InputError(
                f"{source.path}: {told}, which is one step-stress history and not separate lives. "
                "Give the inverse power law's --exponent to add up its damage, or choose with "
                "--step."
            )
        source.warnings.append(
            f"{told}. Its damage is added up by Miner's rule with the exponent {exponent:g}, "
            "as one life at the last level."
        )
    return history.total(exponent)
