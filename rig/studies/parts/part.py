"""Reliability index of a part from its scatter."""

from pathlib import Path
from typing import Annotated

from analysis.parts.goodman import GoodmanModel
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.result import Result
from rig.studies.parts import sections
from rig.studies.parts.loading import load_part
from rig.studies.parts.plots import model_plots
from rig.studies.study import File, study


@study(outputs=None)
def part(
    file: File,
    *,
    size: Annotated[str | None, Setting("Variable to size, to reach --reliability.")] = None,
    reliability: Annotated[
        float | None,
        Setting("Target, such as 0.9999. The part is judged or sized by it.", above=0, below=1),
    ] = None,
    confidence: Annotated[
        float, Setting("Confidence of the lower bound.", min=0.5, max=0.999)
    ] = 0.9,
    samples: Annotated[int, Setting("Number of random samples.", min=1000, max=10**9)] = 200_000,
    seed: Annotated[int, Setting("Seed of the random samples.", min=0)] = 0,
) -> Result:
    """Find a part's reliability from the scatter of its sizes, strengths and loads.

    FILE describes a helical spring, a cantilever contact, stress against strength, a specification
    or your own limit state. Type in its variables, or name the runs that measured them. Gives the
    reliability index β by the second-moment and first-order (FORM) methods, checks it by random
    sampling, and shows which variables matter most.

    Example:
      rig part parts/tension-spring.toml
      rig part parts/contact-terminal.toml --size thickness --reliability 0.9999
    """
    if size is not None and reliability is None:
        raise InputError("--size needs a target, such as --reliability 0.9999.")
    loaded, model = load_part(Path(file))
    if size is not None and size not in model.variables:
        raise InputError(
            f"--size: {file} has no variable '{size}'. {nearest(size, model.variables)}"
        )
    title = f"Part: {loaded.file.name or Path(file).stem}"
    result = Result(
        title, {"kind": loaded.file.kind}, inputs=loaded.sources, warnings=loaded.warnings
    )
    sections.add_indices(result, model, samples, seed)
    goodman = model.model if isinstance(model.model, GoodmanModel) else None
    result.method += [sections.CRITERIA if goodman else sections.GENERAL, sections.ASSUMPTIONS]
    result.figures += model_plots(model, next(iter(loaded.inner.values())))
    sections.add_bound(result, model, confidence)
    if goodman:
        sections.add_goodman(result, model, goodman)
    if size is not None and reliability is not None:
        sections.add_sizing(result, model, loaded, size, reliability)
    elif reliability is not None:
        result.passed = _reaches(result, reliability)
    sections.add_variables(result, model, loaded)
    sections.add_spreads(result, model)
    return result


def _reaches(result: Result, target: float) -> bool:
    """Judge by the lower bound if there is one. Fail if sampling clearly misses the target."""
    lower, drawn = result["reliability_lower"], result["sampling"]
    if drawn["failure_probability"] * (1 - 3 * drawn["relative_error"]) > 1 - target:
        return False
    return bool((result["reliability"] if lower is None else lower) >= target)
