"""Asks the operator to fit the next specimens."""

from typing import Annotated

from pydantic import Field

from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.link import Prompt
from rig.engine.simulation import specimen_kinds
from rig.engine.step import CheckContext, Step, StepEstimate
from rig.errors import InputError, nearest


class MountStep(Step):
    specimens: Annotated[list[str], Setting("Names, by position.")] = Field(default_factory=list)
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
