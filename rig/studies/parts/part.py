"""Reliability index of a part from its scatter."""

import os
from pathlib import Path
from typing import Annotated

from analysis.parts.goodman import GoodmanModel
from rig.config.setting import Setting
from rig.errors import InputError, nearest
from rig.result import Result
from rig.studies.parts import sections, wording
from rig.studies.parts.loading import load_part
from rig.studies.parts.plots import model_plots
from rig.studies.study import study

MOST_SAMPLES = 10**9


@study(outputs=None)
def part(
    file: str | os.PathLike[str],
    *,
    size: Annotated[str | None, Setting("Variable whose mean to find for --reliability.")] = None,
    reliability: Annotated[
        float | None, Setting("Target, such as 0.9999. Without --size, the part is judged by it.")
    ] = None,
    confidence: Annotated[float, Setting("Level of the lower bound on β, as a fraction.")] = 0.9,
    samples: Annotated[int, Setting("Samples in the check of FORM.")] = 200_000,
    seed: Annotated[int, Setting("Seed of those samples.")] = 0,
) -> Result:
    """Reliability index of a part from its scatter.

    The part file describes a helical spring, a cantilever contact, stress against strength, a
    specification or your own limit state. Its variables are typed in, or come from the runs that
    measured them. Gives β by the second-moment method, FORM and sampling, with sensitivities.

    Example:
      rig part parts/tension-spring.toml
      rig part parts/contact-terminal.toml --size thickness --reliability 0.9999
    """
    _check(size, reliability, confidence, samples, seed)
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
    result.method += [wording.CRITERIA if goodman else wording.GENERAL, wording.ASSUMPTIONS]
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
    """By the lower bound if there is one; and never where sampling clearly shows otherwise."""
    lower, drawn = result["reliability_lower"], result["sampling"]
    if drawn["failure_probability"] * (1 - 3 * drawn["relative_error"]) > 1 - target:
        return False
    return bool((result["reliability"] if lower is None else lower) >= target)


def _check(
    size: str | None, reliability: float | None, confidence: float, samples: int, seed: int
) -> None:
    if size is not None and reliability is None:
        raise InputError("--size needs a target: --reliability 0.9999, for example.")
    if reliability is not None and not 0 < reliability < 1:
        raise InputError(f"--reliability is a fraction between 0 and 1, not {reliability:g}.")
    if not 0.5 <= confidence <= 0.999:
        raise InputError(f"--confidence is a fraction from 0.5 to 0.999, not {confidence:g}.")
    if not 1000 <= samples <= MOST_SAMPLES:
        raise InputError(f"--samples must be from 1,000 to {MOST_SAMPLES:,}, not {samples:,}.")
    if seed < 0:
        raise InputError(f"--seed cannot be negative, as {seed} is.")
