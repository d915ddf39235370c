"""Kinds of value that several config files take."""

from typing import Annotated

from pydantic import BeforeValidator

from rig.config.setting import Setting
from rig.units import has_unit

Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
Seconds = Annotated[float, Setting(unit="s", above=0)]
Acceleration = Annotated[float, Setting(unit="g", above=0)]
Hertz = Annotated[float, Setting(unit="Hz", min=1e-3, max=1e6)]
# As with --rate, a bare number is in Hz.
Rate = Annotated[
    float, Setting(unit="Hz", above=0), BeforeValidator(lambda v: v if has_unit(v) else f"{v} Hz")
]
