"""Checks a value of an earlier result against limits."""

import re
from typing import Annotated, Self

from pydantic import model_validator

from rig.config.setting import Setting
from rig.engine.context import Context, StepId
from rig.engine.references import check_reference, look_up
from rig.engine.step import CheckContext, Step, StepEstimate, StoredRun
from rig.result import Result, Table, Value, shown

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
    value: Annotated[str, Setting('The earlier value to check, as "step.key".')]
    min: Annotated[float | None, Setting("Lowest value that passes, in the key's unit.")] = None
    max: Annotated[float | None, Setting("Highest value that passes, in the key's unit.")] = None

    outputs = "min max checks.{value,passed}"

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give 'min', 'max' or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("'min' is above 'max'.")
        return self

    def check(self, setup: CheckContext) -> StepEstimate:
        check_reference(self.value, setup)
        return StepEstimate()

    def run(self, context: Context) -> Result:
        return self._judge(context.results, context.repeating)

    def recompute(self, stored: StoredRun) -> Result:
        return self._judge(stored.results, stored.specimen)

    def explain_failure(self, result: Result, context: Context) -> str:
        key, judged, found = look_up(self.value, context.results, context.repeating)
        unit, reasons = _in_words(key, judged[0])[1], []
        outside = [each for each in found if not self._within(each.value)]
        for _, step, members, value in outside[:3]:
            whose = ", ".join(dict.fromkeys(filter(None, [step.specimen, *members]))) or step.step
            if value is None:
                reasons.append(f"{whose} has no value for {key}.")
                continue
            low = self.min is not None and value < self.min
            word, limit = ("minimum", self.min) if low else ("maximum", self.max)
            number = value if shown(value) == shown(limit) else shown(value)
            reasons.append(
                f"{whose} has {number} {unit}".strip() + f"; the {word} is {limit:.12g}."
            )
        reasons += [f"In all, {len(outside)} values are out of limits."] * (len(outside) > 3)
        return "Out of limits: " + (" ".join(reasons) or f"{self.value} holds no value.")

    def _judge(self, results: dict[StepId, Result], specimen: str | None) -> Result:
        key, judged, found = look_up(self.value, results, specimen)
        checks = [{"name": name, "value": v, "passed": self._within(v)} for name, *_, v in found]
        within = sum(self._within(each.value) for each in found)
        quantity, unit = _in_words(key, judged[0])
        limits = [Value("Minimum", self.min, unit), Value("Maximum", self.max, unit)]
        headline = [Value("Within limits", f"{within} of {len(found)}")]
        if len(found) == 1:
            headline = [Value("Measured", found[0].value, unit)]
        rows = [
            [", ".join([step.label, *members]), v, self.min, self.max, self._within(v)]
            for _, step, members, v in found
        ]
        columns = [
            f"{word} ({unit})" if unit else word for word in ("Measured", "Minimum", "Maximum")
        ]
        return Result(
            f"{quantity} against its limits",
            {"min": self.min, "max": self.max, "checks": checks},
            headline + [limit for limit in limits if limit.value is not None],
            [Table("Limits", ["Result", *columns, "Within"], rows)],
            method=[
                "Decision rule: simple acceptance, with no guard band for uncertainty. "
                "A value on a limit passes, and one that could not be determined fails."
            ],
            inputs=[source for result in judged for source in result.inputs],
            passed=0 < within == len(found),
        )

    def _within(self, value: float | None) -> bool:
        if value is None:
            return False
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


def _in_words(key: str, result: Result) -> tuple[str, str]:
    """Return the quantity and the unit that a key names, in words for a report."""
    if result.study == "step:ask":
        return f"“{result['question']}”", result["unit"]
    name = " ".join(_MEMBERS.get(part, part) for part in re.split(r"\.(?!\d)", key))
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), "")
    return name.removesuffix(f"_{ending}").replace("_", " ").capitalize(), _UNITS.get(ending, "")
