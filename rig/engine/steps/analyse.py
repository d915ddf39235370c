"""Runs a study on what the run has recorded so far."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from rig import registry
from rig.config.model import Model, validate
from rig.config.parameters import check_settings, parameters
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.files import SequenceFiles
from rig.engine.references import check_reference, look_up
from rig.engine.step import CheckContext, Step, StepEstimate, StoredRun
from rig.errors import InputError, nearest
from rig.progress import listening
from rig.result import Result
from rig.store.reader import Record, only_records, open_run
from rig.studies.study import file_count
from rig.units import converts

_STILL_CHANGING = ("status", "reason", "ended", "results")  # keys of `info`


class _EarlierValue(Model):
    """A setting that is a value of an earlier result, with the unit that its key names."""

    reference: Annotated[str, Setting('The earlier value, as "step.key".')] = Field(alias="from")
    unit: Annotated[str, Setting("The unit of that value.")] = ""


class AnalyseStep(Step):
    study: Annotated[str, Setting("The study to run, such as spring or life.")]
    files: Annotated[list[str], Setting("Files to study in place of this run.", path="read")] = (
        Field(default_factory=list)
    )
    settings: Annotated[dict[str, Any], Setting("The study's flags.")] = Field(default_factory=dict)

    outputs = None  # those of its study

    @property
    def result_keys(self) -> str | None:
        return registry.studies[self.study].outputs

    @property
    def reads_other_files(self) -> bool:
        return bool(self.files)

    def check(self, setup: CheckContext) -> StepEstimate:
        function = registry.studies.find(self.study)

        def stand_in(name: str, earlier: _EarlierValue) -> str:
            check_reference(earlier.reference, setup)
            declared = (p.setting for p in parameters(function) if p.name == name)
            return _in_range(next(declared, Setting()), earlier.unit)

        settings = self._settings(setup.files, stand_in)
        count = len(self._inputs(Path(), setup.files))
        fewest, most = file_count(function)
        if count < fewest or (most is not None and count > most):
            raise InputError(f"files: {self.study} takes {most or fewest} file(s).")
        for name in [] if self.files else settings.get("step", []):
            if name not in setup.earlier:
                hint = nearest(name, setup.earlier)
                raise InputError(f"settings.step: no earlier step is named '{name}'. {hint}")
        for parameter in parameters(function):
            if parameter.setting.path == "write" and parameter.name in settings:
                raise InputError(f"settings.{parameter.name}: a step writes to its run file only.")
        return StepEstimate()

    def run(self, context: Context) -> Result:
        def listen(label: str, done: float, total: float) -> None:
            context.poll()
            context.progress(done, total, label)

        context.sync()
        run, specimen = open_run(context.run_path), context.repeating
        seen = _without_interrupted([r for r in run.records if specimen in (None, r.specimen)])
        # Later steps add records, and `rig verify` must see just those that the study saw.
        names = [record.name for record in seen]
        context.log(f"Running the study {self.study}.", kind="analysis", records=names)
        with listening(listen):
            return self._study(
                StoredRun(run, seen, context.results, context.files, specimen), names
            )

    def recompute(self, stored: StoredRun) -> Result:
        # From the samples, on this machine: a run from elsewhere must not choose whom we call.
        known = {parameter.name for parameter in parameters(registry.studies.find(self.study))}
        here = {"scheduler": None, "cache": "off"} if "scheduler" in known else {}
        return self._study(stored, stored.logged("analysis", self.name)["records"], **here)

    def _study(self, stored: StoredRun, records: list[str], **overriding: Any) -> Result:
        def earlier_value(_: str, earlier: _EarlierValue) -> str:
            reference = earlier.reference
            values = [v.value for v in look_up(reference, stored.results, stored.specimen)[2]]
            if len(values) != 1 or values[0] is None:
                raise InputError(f"{reference} must be one number, and is {values}.")
            return f"{values[0]!r} {earlier.unit}"

        settings = self._settings(stored.files, earlier_value) | overriding
        inputs = self._inputs(stored.run.path, stored.files)
        with only_records(stored.run, records):
            result = registry.studies.find(self.study)(*inputs, **settings)
        if self.study == "info" and not self.files:
            result.values = {k: v for k, v in result.values.items() if k not in _STILL_CHANGING}
            result.headline = []
        return result

    def _inputs(self, run: Path, files: SequenceFiles) -> list[Path]:
        if self.files or file_count(registry.studies.find(self.study))[1] == 0:
            return [files.path(name) for name in self.files]
        return [run]

    def _settings(
        self, files: SequenceFiles, text_of: Callable[[str, _EarlierValue], str]
    ) -> dict[str, Any]:
        """Return the study's settings, with their file names and earlier values resolved."""
        function = registry.studies.find(self.study)
        given = {}
        for key, value in self.settings.items():
            name = key.replace("-", "_")
            if isinstance(value, dict):
                value = text_of(name, validate(value, _EarlierValue, f"settings.{key}")).strip()
            given[name] = value
        settings = check_settings(function, given)
        for parameter in parameters(function):
            if parameter.setting.path == "read" and (named := settings.get(parameter.name)):
                paths = [files.path(name) for name in (named if parameter.repeatable else [named])]
                settings[parameter.name] = paths if parameter.repeatable else paths[0]
        return settings


def _in_range(setting: Setting, unit: str) -> str:
    """Write a value that the setting allows, to check a step before the real value is known."""
    above, below = setting.above, setting.below
    if above is None:
        inside = 1.0 if below is None else below - 1
    else:
        inside = above + 1 if below is None else (above + below) / 2
    number = next(each for each in (setting.min, setting.max, inside) if each is not None)
    # A unit of the wrong dimension is kept, so that the check refuses it.
    return f"{number} {setting.unit if setting.unit and converts(unit, setting.unit) else unit}"


def _without_interrupted(records: list[Record]) -> list[Record]:
    """Leave out interrupted `record` steps: a resumed run has recorded them again in full."""
    return [record for record in records if record.kind != "record" or record.status == "complete"]
