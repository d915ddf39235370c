"""Reads a sequence file's steps, and expands each repeat into one step per specimen."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, StrictInt, model_validator

from rig import registry
from rig.config.model import Model, validate
from rig.config.setting import Setting
from rig.engine.context import StepId
from rig.engine.step import Step
from rig.errors import InputError, nearest
from rig.result import Result
from rig.store.reader import Record, Run

MOST_SPECIMENS = 1000
_MOST_TASKS = 20_000
_Count = Annotated[StrictInt, Setting(min=1, max=MOST_SPECIMENS)]


class SequenceFile(Model):
    name: Annotated[str, Setting("The run's title. By default, the file's name.")] = ""
    description: Annotated[str, Setting("The purpose of the test, for the report.")] = ""
    bench: Annotated[str | None, Setting("The bench file.", path="read")] = None
    fields: Annotated[dict[str, str], Setting("Text for the report.")] = Field(default_factory=dict)
    steps: Annotated[list[dict[str, Any]], Setting("The steps, in order.")] = Field(min_length=1)


class _Repeat(Model):
    do: Annotated[Literal["repeat"], Setting("The kind of step.")]
    specimens: Annotated[_Count | list[str], Setting("How many specimens, or their names.")]
    prefix: Annotated[str, Setting("The start of each name, if `specimens` is a count.")] = "S"
    steps: Annotated[list[dict[str, Any]], Setting("The steps to repeat.")] = Field(min_length=1)

    @property
    def names(self) -> list[str]:
        if isinstance(self.specimens, list):
            return self.specimens
        return [f"{self.prefix}{number + 1}" for number in range(self.specimens)]

    @model_validator(mode="after")
    def _names_differ(self) -> "_Repeat":
        if not 0 < len(set(self.names)) == len(self.names) <= MOST_SPECIMENS:
            raise ValueError(f"specimens: give 1 to {MOST_SPECIMENS} names, each once.")
        return self


@dataclass(frozen=True)
class PlannedStep:
    """One execution of a step."""

    step: Step
    written: dict[str, Any]  # its keys as they stand in the file, with their units
    where: str  # its place in the file, for errors
    specimen: str | None = None  # inside a repeat

    @property
    def id(self) -> StepId:
        return StepId(self.step.name, self.specimen)

    @property
    def label(self) -> str:
        return self.id.label

    def records(self, run: Run) -> list[Record]:
        """Return this step's records. A resumed step has more than one."""
        own = (record for record in run.records if record.step == self.step.name)
        return [record for record in own if self.specimen in (None, record.specimen)]


def unroll(sequence: SequenceFile, file: str) -> list[PlannedStep]:
    names: set[str] = set()
    tasks: list[PlannedStep] = []
    for number, entry in enumerate(sequence.steps, 1):
        where = f"{file}: steps[{number}]"
        repeat = validate(entry, _Repeat, where) if entry.get("do") == "repeat" else None
        added = len(repeat.steps) * len(repeat.names) if repeat else 1
        if len(tasks) + added + len(sequence.steps) - number > _MOST_TASKS:
            raise InputError(f"{file}: more than {_MOST_TASKS:,} steps, with the repeats counted.")
        if repeat is None:
            tasks.append(PlannedStep(_step(entry, where, names), entry, where))
            continue
        places = [f"{where}.steps[{inner + 1}]" for inner in range(len(repeat.steps))]
        body = [(_step(e, at, names), e, at) for e, at in zip(repeat.steps, places, strict=True)]
        tasks += [PlannedStep(*each, specimen) for specimen in repeat.names for each in body]
    return tasks


def results_by_id(tasks: list[PlannedStep], stored: dict[str, Result]) -> dict[StepId, Result]:
    """Give each of a run file's results, which it keeps by label, the id of its step."""
    return {t.id: stored[t.label] for t in tasks if t.step.outputs != "" and t.label in stored}


def refuse_shared_labels(tasks: list[PlannedStep]) -> None:
    """Refuse two steps whose results a run file would keep under one name."""
    owners: dict[str, PlannedStep] = {}
    for task in tasks:
        if task.step.outputs != "" and (other := owners.setdefault(task.label, task)) is not task:
            raise InputError(
                f"{task.where}: name: the steps '{other.step.name}' and '{task.step.name}' would "
                f"both give a result named '{task.label}'. Rename a step or the specimen."
            )


def _step(entry: dict[str, Any], where: str, names: set[str]) -> Step:
    kind = entry.get("do")
    if kind == "repeat":
        raise InputError(f"{where}: a repeat cannot hold another repeat.")
    if kind is None:
        raise InputError(f"{where}: the key 'do' is missing. {nearest('', registry.steps)}")
    if not isinstance(kind, str) or kind not in registry.steps:
        hint = nearest(str(kind), (*registry.steps, "repeat"))
        raise InputError(f"{where}: do: there is no step '{kind}'. {hint}")
    numbered = (f"{kind}-{number}" for number in range(2, len(names) + 2))
    default = next(name for name in (kind, *numbered) if name not in names)
    step: Step = validate({"name": default} | entry, registry.steps[kind], where)
    if step.name in names or not step.name.strip():
        raise InputError(f"{where}: name: '{step.name}' is empty or taken by an earlier step.")
    names.add(step.name)
    return step
