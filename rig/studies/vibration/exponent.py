"""The fatigue exponent from levels and their lives."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from analysis.vibration.compression import fit_power_law
from rig.config.exponent import NAMED_EXPONENTS, exponent_values
from rig.config.profile import PSD_UNIT
from rig.config.setting import Setting
from rig.errors import InputError
from rig.figures import Axis, Plot, Series
from rig.result import Result, Table, Value
from rig.studies.study import positive_quantity, study
from rig.units import converts, split_quantity

_RULE = "T₁/T₂ = (Grms₂/Grms₁)^b = (PSD₂/PSD₁)^(b/2), where b is the S-N slope that the FDS uses."


@study(outputs="{,exponents.}b{,_on_psd} b_uncertainty life_h")
def exponent(
    *,
    stress: Annotated[
        Sequence[str], Setting('Test level: an RMS such as "1.81 g", or a PSD. Repeatable.')
    ] = (),
    life: Annotated[Sequence[str], Setting("Life at each level. Repeatable.", "h", above=0)] = (),
    use_stress: Annotated[str | None, Setting("Also give the life at this level.")] = None,
) -> Result:
    """Fit the fatigue exponent b to two or more test levels and their lives.

    With no options, it lists the exponents that the standards give. If you have a life for each
    specimen, or some specimens did not fail, use rig life.

    Example:
        rig exponent --stress "1.81 g" --life "161 h" --stress "4.81 g" --life "4 h"
    """
    if not (stress or life or use_stress):
        return _named()
    if len(stress) != len(life) or len(stress) < 2:
        raise InputError("Give two or more pairs of --stress and --life.")
    unit = PSD_UNIT if converts(split_quantity(stress[0])[1], PSD_UNIT) else "g"
    root = 0.5 if unit == PSD_UNIT else 1.0  # the rms goes as this power of a level
    levels = np.array([positive_quantity(text, unit, "--stress") for text in stress])
    lives = np.array([positive_quantity(text, "h", "--life") for text in life])
    law = fit_power_law(levels**root, lives)
    use = positive_quantity(use_stress, unit, "--use-stress") if use_stress else None
    life_h = law.life_at(use**root) if use else None
    headline = [
        Value("Exponent on Grms (b)", law.b),
        Value("Exponent on PSD", law.b / 2),
        Value("Standard error of b", law.b_uncertainty),
        Value(f"Life at {use_stress}", life_h, "h"),
    ]
    fitted = [law.life_at(level**root) for level in levels.tolist()]
    rows = np.column_stack([levels, lives, fitted]).tolist()
    ends = [min(levels.min(), use or math.inf), max(levels.max(), use or 0)]
    series = [
        Series("Tests", lives, levels, "points"),
        Series(f"b = {law.b:.4g} on Grms", [law.life_at(end**root) for end in ends], ends),
    ]
    axes = Axis("Life", "h", log=True), Axis("Level", unit, log=True)
    return Result(
        "Fatigue exponent",
        exponent_values(law.b) | {"b_uncertainty": law.b_uncertainty, "life_h": life_h},
        [value for value in headline if value.value is not None],
        [Table("Tests", [f"Level ({unit})", "Life (h)", "Fitted life (h)"], rows)],
        [Plot("Life against level", *axes, series)],
        [f"Least squares of log life on log level. {_RULE}"],
        ["The use level is outside the tested levels, so its life is an extrapolation."]
        * bool(use and not levels.min() <= use <= levels.max()),
    )


def _named() -> Result:
    named = [
        {"name": name, **exponent_values(b), "source": source}
        for name, (b, source) in NAMED_EXPONENTS.items()
    ]
    columns = ["Name", "On Grms (b)", "On PSD", "Source"]
    return Result(
        "The standards' exponents",
        {"exponents": named},
        tables=[Table("Names that --b takes", columns, [list(row.values()) for row in named])],
        method=[_RULE, "These come from secondary sources. Check your copy of the standard."],
    )
