"""The base class of every step, and what a step is given when it is checked or verified."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from rig.config.bench import Bench, bench_model
from rig.config.model import Model, validate
from rig.config.setting import Setting
from rig.config.toml import parse_toml
from rig.engine.context import Context, StepId
from rig.engine.files import InputUnavailable, SequenceFiles
from rig.errors import InputError
from rig.result import Result
from rig.store.reader import Record, Run


@dataclass
class StepEstimate:
    """What a step will need."""

    roles: set[str] = field(default_factory=set)  # the bench's instruments that it uses
    duration_s: float = 0.0  # the longest it runs, without waiting for the operator
    disk_bytes: float = 0.0
    notes: list[str] = field(default_factory=list)  # such as its share of the shaker's force
    warnings: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)  # the DAQ's channels that it reads


@dataclass
class CheckContext:
    """What a step is checked against."""

    bench: Bench
    files: SequenceFiles
    simulated: bool
    specimens: list[str] = field(default_factory=list)  # mounted when the step starts
    earlier: dict[str, "Step"] = field(default_factory=dict)  # by name
    repeating: str | None = None  # inside a repeat, this round's specimen
    resuming: bool = False  # the run has begun, so its names can no longer be changed


@dataclass
class StoredRun:
    """What a stored result is recomputed from."""

    run: Run
    records: list[Record]  # the step's own
    results: dict[StepId, Result]  # of earlier steps
    files: SequenceFiles
    specimen: str | None  # inside a repeat
    events: list[dict[str, Any]] | None = None  # the log, if it has been read already
    # By record: what the step has recomputed of its summary, which outlives an abort.
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)

    @cached_property
    def bench(self) -> Bench:
        try:
            return parse_bench(self.run.about["bench"])
        except InputError as error:
            raise InputUnavailable(str(error)) from None

    @property
    def specimens(self) -> list[str]:
        """The specimens that were mounted when the step made its records."""
        if self.specimen is not None:
            return [self.specimen]
        return self.logged("step", self.records[0].step).get("specimens", [])

    def logged(self, kind: str, step: str) -> dict[str, Any]:
        """Return the last event of this kind that the step logged for this specimen."""
        for event in reversed(self.events or self.run.events):
            if (event["kind"], event["step"], event.get("specimen")) == (kind, step, self.specimen):
                return event
        raise InputError(f"the log has no {kind} of this step.")


def parse_bench(file: dict[str, str]) -> Bench:
    """Read a bench from its path and text, as a run file keeps them."""
    return validate(parse_toml(file["text"], file["path"]), bench_model(), file["path"])


class Step(Model):
    """One step of a sequence. Its fields are its keys in the file."""

    do: Annotated[str, Setting("The kind of step.")]
    name: Annotated[str, Setting("Its name in results and references. By default, its kind.")]
    stop_on_fail: Annotated[bool, Setting("End the run at once if this step fails.")] = False

    # What `rig resume` does with this step if it was cut short. "continue" gives it
    # `context.saved`; "skip" is for a step that spoils its specimen.
    on_resume: ClassVar[Literal["continue", "repeat", "skip"]] = "repeat"
    skip_warning: ClassVar[str] = ""  # what the operator must know when a resume skips it

    # The keys of its result that hold numbers, as `declared_keys` reads them. It is empty if the
    # step gives no result, and None if the keys depend on the input.
    outputs: ClassVar[str | None] = None

    @property
    def result_keys(self) -> str | None:
        """The `outputs` of this step with these settings."""
        return self.outputs

    @property
    def reads_other_files(self) -> bool:
        """Whether its result comes from files outside the run, which may since have changed."""
        return False

    def check(self, setup: CheckContext) -> StepEstimate:
        """Raise InputError for whatever would stop the step. The caller adds file and step."""
        return StepEstimate()

    @abstractmethod
    def run(self, context: Context) -> Result | None:
        """Do the step, and end its own motion in order on any exit.

        A Result with `passed=False` fails the run. `Abort` or InstrumentError aborts it.
        """

    def explain_failure(self, result: Result, context: Context) -> str:
        """Tell the operator why `result`, which `run` has just returned, did not pass."""
        return f"The step '{StepId(self.name, context.repeating).label}' failed."

    def recompute(self, stored: StoredRun) -> Result | dict[str, Any] | None:
        """Compute the Result again for `rig verify`, or those values that the samples give.

        Whatever it leaves out is named as not recomputed. `check` has not been called.
        """
        return None
