"""Holds a value of an earlier result against limits."""

import re
from typing import Self

from pydantic import model_validator

from rig.engine.context import Context
from rig.engine.references import check_reference, keys_of, referred_results, referred_values
from rig.engine.step import Setup, Step, StepEstimate, StoredRun
from rig.result import Result, Table, Value

_MEMBERS = {
    "specimens": "each specimen's",
    "lives": "each specimen's",
    "channels": "each channel's",
}
# By a key's ending, the longer before the shorter.
_UNITS = {
    "n_per_mm": "N/mm", "g2_per_hz": "g²/Hz", "m_per_s": "m/s", "per_h": "1/h", "percent": "%",
    "mm": "mm", "mm2": "mm²", "km": "km", "n": "N", "mpa": "MPa", "gpa": "GPa", "s": "s", "h": "h",
    "hz": "Hz", "g": "g", "db": "dB", "v": "V", "k": "K", "ev": "eV", "fpmh": "fpmh",
}  # fmt: skip


class CheckStep(Step):
    value: str  # "step.key"; a key names its unit, and the limits are in that unit
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give 'min', 'max' or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max'.")
        return self

    def check(self, setup: Setup) -> StepEstimate:
        check_reference(self.value, setup.earlier)
        return StepEstimate()

    def run(self, context: Context) -> Result:
        return self._judge(context.results, context.repeating)

    def recompute(self, stored: StoredRun) -> Result:
        return self._judge(stored.results, stored.specimen)

    def _judge(self, results: dict[str, Result], specimen: str | None) -> Result:
        judged = referred_results(self.value, results, specimen)
        found = referred_values(self.value, results, specimen)
        checks = [{"name": name, "value": v, "passed": self._within(v)} for name, v in found]
        within = sum(self._within(value) for _, value in found)
        quantity, unit = _in_words(self.value, next(iter(judged.values())))
        limits = [Value("At least", self.min, unit), Value("At most", self.max, unit)]
        headline = [Value("Within limits", f"{within} of {len(found)}")]
        if len(found) == 1:
            headline = [Value("Measured", found[0][1], unit)]
        rows = [[_whose(name), v, self.min, self.max, self._within(v)] for name, v in found]
        columns = [f"{word} ({unit})" if unit else word for word in ("Measured", "Least", "Most")]
        return Result(
            f"{quantity} against its limits",
            {"min": self.min, "max": self.max, "checks": checks},
            headline + [limit for limit in limits if limit.value is not None],
            [Table("Limits", ["Result", *columns, "Within"], rows)],
            method=[
                "Decision rule: simple acceptance, with no guard band for uncertainty. "
                "A value on a limit passes, and one that could not be determined fails."
            ],
            inputs=[source for result in judged.values() for source in result.inputs],
            passed=0 < within == len(found),
        )

    def _within(self, value: float | None) -> bool:
        if value is None:
            return False
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


def _in_words(reference: str, result: Result) -> tuple[str, str]:
    """The quantity and the unit that a key names, for a report's reader."""
    if result.study == "step:ask":
        return f"“{result['question']}”", result["unit"]
    name = " ".join(_MEMBERS.get(key, key) for key in keys_of(reference))
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")
    return name.removesuffix(f"_{ending}").replace("_", " ").capitalize(), _UNITS.get(ending, "")


def _whose(name: str) -> str:
    """Of "batch.specimens[S2].stiffness_n_per_mm", "batch, S2"."""
    return ", ".join([re.split(r"\.[a-z]", name)[0], *re.findall(r"\[(.*?)]", name)])
