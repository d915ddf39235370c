"""What each specimen of a run went through on the shaker, and the life that this adds up to."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rig.store.reader import Record


@dataclass(frozen=True)
class Spell:
    """One specimen in one step."""

    record: Record
    specimen: str
    time_s: float  # at level
    failed: bool
    cause: str
    stress: float | None
    stress_unit: str | None


@dataclass
class History:
    """One specimen's spells, in order. Only the last can end in a failure."""

    spells: list[Spell]

    @property
    def last(self) -> Spell:
        return self.spells[-1]

    @property
    def at_level(self) -> list[Spell]:
        return [spell for spell in self.spells if spell.time_s > 0]

    @property
    def is_step_stress(self) -> bool:
        return not all(math.isclose(ratio, 1) for ratio in self._ratios())

    def total(self, exponent: float | None) -> Spell:
        """One life at the last level with any time, to which Miner's rule brings the others.

        It needs some time at level, and a step-stress history needs the `exponent`.
        """
        pairs = zip(self.at_level, self._ratios(), strict=True)
        time_s = sum(spell.time_s * ratio ** (exponent or 1) for spell, ratio in pairs)
        level = self.at_level[-1]
        return replace(self.last, time_s=time_s, stress=level.stress, stress_unit=level.stress_unit)

    def _ratios(self) -> list[float]:
        stresses = [spell.stress or 1.0 for spell in self.at_level]
        return [stress / stresses[-1] for stress in stresses]


def histories(records: Iterable[Record]) -> list[History]:
    """A name that returns after failing is a new specimen."""
    latest: dict[tuple[str, str], Spell] = {}
    for record in records:
        for life in record.summary.get("lives") or ():
            # A resumed step states the totals so far, but a failure's data is in the record
            # that first tells of it.
            name = str(life["specimen"] or record.specimen or "")
            earlier = latest.get((record.step, name))
            if earlier is None or not earlier.failed:
                latest[record.step, name] = Spell(
                    record, name, life["time_s"], life["failed"], life.get("cause") or "",
                    life.get("stress"), life.get("stress_unit"),
                )  # fmt: skip
    found: list[History] = []
    on_test: dict[str, History] = {}
    for spell in latest.values():
        history = on_test.get(spell.specimen)
        if history is None or history.last.failed:
            history = on_test[spell.specimen] = History([])
            found.append(history)
        history.spells.append(spell)
    return found
