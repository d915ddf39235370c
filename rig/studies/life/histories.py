"""Gathers each specimen's shaker steps in a run, and adds them up to one life."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rig.store.reader import Record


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
