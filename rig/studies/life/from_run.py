"""Lives from the shaker steps of a run file."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from analysis.life.data import Lives
from rig.errors import InputError
from rig.result import Source
from rig.store.reader import open_run
from rig.studies.life.dataset import LifeDataset, StressLevels
from rig.studies.life.histories import ShakerPeriod, SpecimenHistory, histories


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
