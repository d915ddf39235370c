"""Presses and releases a specimen again and again, with its contact resistance on the meter."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, cast

from drivers.roles import Meter
from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.result import Result, Value
from rig.stand.curve import CurveRecorder
from rig.stand.sensors import with_retries
from rig.stand.step import ROW_BYTES, ContactStep, Length, Speed
from rig.store.reader import Record, open_run


class CycleStep(ContactStep):
    speed: Speed
    cycles: Annotated[int, Setting("How many times to deflect the specimen.", above=0)]
    settle: Annotated[Seconds, Setting("Rest at full travel before each reading.")] = 0.1
    clearance: Annotated[Length, Setting("How far to back off from the first contact.")] = 0.2
    max_resistance: Annotated[
        float | None, Setting("Above this, the contact is worn out.", "ohm", above=0)
    ] = None

    outputs = "cycle_count worn"

    def check(self, setup: CheckContext) -> StepEstimate:
        estimate = self.needs(setup, self.speed)
        if setup.bench.meter:
            estimate.roles.add("meter")
        elif self.max_resistance:
            raise InputError("max_resistance needs a [meter] on the bench.")
        stroke_s = (self.travel + self.clearance) / self.speed + 0.05
        estimate.duration_s += self.cycles * (2 * stroke_s + self.settle)
        estimate.disk_bytes = self.cycles * ROW_BYTES
        return estimate

    def run(self, context: Context) -> Result:
        meter = cast(Meter, context.instruments["meter"]) if context.bench.meter else None
        extra = ("cycle", "resistance") if meter else ("cycle",)
        earlier = self._earlier_records(context) if context.saved else []
        with (
            self.in_contact(context, self.speed) as (crosshead, state),
            context.record("cycle") as record,
        ):
            curve = CurveRecorder(
                context, record, extra=extra, x="cycle", y=extra[-1] if meter else "force"
            )
            for before in earlier:
                curve.recall(before)
            done, worn = state.get("cycle_count", 0), state.get("worn", False)
            # Backing off never goes behind the start, where something else may be in the way.
            released = max(-self.clearance, crosshead.displacement_at(state["start_mm"]))
            while done < self.cycles and not worn:
                crosshead.go(self.travel, self.speed)
                sample = crosshead.rest(self.settle)
                ohms = with_retries(context, meter.resistance_ohm) if meter else 0.0
                done += 1
                worn = self.max_resistance is not None and not ohms <= self.max_resistance
                with context.together():
                    curve.add(sample, cycle=done, resistance=ohms)
                    record.summarise({"cycle_count": done, "worn": worn})
                    context.save(state | {"cycle_count": done, "worn": worn})
                curve.show(sample)
                context.progress(done, self.cycles)
                crosshead.go(released, self.speed)
        return replace(self._result(done, worn), figures=[curve.plot()])

    def recompute(self, stored: StoredRun) -> Result:
        records = _with_cycles(stored.records)
        worn = self.max_resistance is not None and any(
            not (block <= self.max_resistance).all()
            for record in records
            for block in record["resistance"].blocks()
        )
        return self._result(sum(record["cycle"].samples for record in records), worn)

    def explain_failure(self, result: Result, context: Context) -> str:
        whose = ", ".join(context.specimens) or "the contact"
        limit = f"the maximum of {self.max_resistance:g} ohm"
        return f"Worn out: {whose} went above {limit} in cycle {result['cycle_count']}."

    def _earlier_records(self, context: Context) -> list[Record]:
        context.sync()
        own = (record for record in open_run(context.run_path).records if record.step == self.name)
        return _with_cycles(r for r in own if context.repeating in (None, r.specimen))

    def _result(self, done: int, worn: bool) -> Result:
        headline = [Value("Cycles until worn" if worn else "Cycles done", done)]
        result = Result("Cycling", {"cycle_count": done, "worn": worn}, headline)
        if self.max_resistance is not None:
            result.passed = not worn
            result.method.append(
                "Decision rule: a contact passes its cycling if no reading of its resistance is "
                f"above {self.max_resistance:g} Ω."
            )
        return result


def _with_cycles(records: Iterable[Record]) -> list[Record]:
    """Keep the records that hold a cycle. A killed run can leave one with no channels."""
    return [record for record in records if record.summary]
