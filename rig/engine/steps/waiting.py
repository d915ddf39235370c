"""The steps that wait: for specimens to be fitted, for an answer, or for time to pass."""

from typing import Annotated

from pydantic import Field

from rig.config.fields import Seconds
from rig.config.setting import Setting
from rig.engine.context import Context, check_answer
from rig.engine.link import Prompt
from rig.engine.simulation import specimen_kinds
from rig.engine.step import CheckContext, Step, StepEstimate, StoredRun
from rig.errors import InputError, nearest
from rig.result import Result, Value
from rig.units import converts, quantity


class MountStep(Step):
    specimens: Annotated[list[str], Setting("Names, in mounting order.")] = Field(
        default_factory=list
    )
    instructions: Annotated[str, Setting("More text for the operator.")] = ""
    simulate: Annotated[str | None, Setting("The kind of specimen under --simulate.")] = None

    outputs = ""

    def check(self, setup: CheckContext) -> StepEstimate:
        if self.specimens and setup.repeating is not None:
            raise InputError("specimens: inside a repeat, the repeat names them.")
        setup.specimens = self.specimens or setup.specimens
        if not setup.specimens or len(set(setup.specimens)) < len(setup.specimens):
            raise InputError("specimens: name the specimens to fit, each once.")
        kinds = specimen_kinds()
        if self.simulate is None and setup.simulated:
            raise InputError(f"--simulate needs the key 'simulate'. {nearest('', kinds)}")
        if self.simulate is not None and self.simulate not in kinds:
            hint = nearest(self.simulate, kinds)
            raise InputError(f"simulate: there is no simulated '{self.simulate}'. {hint}")
        return StepEstimate()

    def run(self, context: Context) -> None:
        context.specimens = self.specimens or context.specimens
        context.ask(Prompt(f"Fit {', '.join(context.specimens)}. {self.instructions}".strip()))
        if context.simulation and self.simulate:
            context.simulation.mount(self.simulate, context.specimens)


class AskStep(Step):
    question: Annotated[str, Setting("What to ask the operator.")]
    choices: Annotated[list[str], Setting("The allowed answers.")] = Field(default_factory=list)
    fail_on: Annotated[list[str], Setting("Choices that fail.")] = Field(default_factory=list)
    unit: Annotated[str | None, Setting("Ask for a quantity, and keep it in this unit.")] = None
    simulate: Annotated[str | None, Setting("The answer under --simulate.")] = None

    outputs = "value"

    def check(self, setup: CheckContext) -> StepEstimate:
        for choice in self.fail_on:
            if choice not in self.choices:
                hint = nearest(choice, self.choices)
                raise InputError(f"fail_on: '{choice}' is not one of the choices. {hint}")
        if self.unit is not None and not converts(f"({self.unit})", self.unit):
            raise InputError(f"unit: '{self.unit}' is not a unit that rig knows.")
        if setup.simulated:
            try:
                self._simulated_answer()
            except InputError as error:
                raise InputError(f"simulate: give the answer for --simulate. {error}") from None
        return StepEstimate()

    def run(self, context: Context) -> Result:
        simulated = self._simulated_answer() if context.simulation else ""
        return self._result(context.ask(self._prompt(), simulated))

    def recompute(self, stored: StoredRun) -> Result:
        return self._result(stored.logged("answer", self.name)["answer"])

    def explain_failure(self, result: Result, context: Context) -> str:
        whose = ", ".join(context.specimens) or "The run"
        return f"{whose} failed: the answer to “{self.question}” was “{result['answer']}”."

    def _result(self, answer: str) -> Result:
        values: dict[str, object] = {"question": self.question, "answer": answer}
        if self.unit:
            values |= {"value": quantity(answer, self.unit), "unit": self.unit}
        passed = answer not in self.fail_on if self.fail_on else None
        return Result("Operator's answer", values, [Value(self.question, answer)], passed=passed)

    def _prompt(self) -> Prompt:
        return Prompt(self.question, tuple(self.choices), self.unit)

    def _simulated_answer(self) -> str:
        return check_answer(self._prompt(), self.simulate or next(iter(self.choices), ""))


class WaitStep(Step):
    duration: Annotated[Seconds, Setting("How long to wait.")]

    outputs = ""

    def check(self, setup: CheckContext) -> StepEstimate:
        return StepEstimate(duration_s=self.duration)

    def run(self, context: Context) -> None:
        start = context.clock.now()
        while (waited := context.clock.now() - start) < self.duration - 1e-6:
            context.progress(waited, self.duration)
            context.sleep(min(1.0, self.duration - waited))
