"""The shaker's tables in a bench file, and the instrument roles that they fill."""

import os
import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, StrictFloat, field_validator, model_validator

from analysis.vibration.psd import Psd
from drivers.daq import Daq
from drivers.instrument import Instrument
from rig.config.bench import Bench, Role
from rig.config.daq import DaqConfig
from rig.config.instrument import BenchTable, InstrumentConfig
from rig.config.model import Model
from rig.config.setting import Setting
from rig.errors import InputError

_POINT = r"table|fixture|road|specimen-[1-9]\d*"


class ShakerConfig(BenchTable):
    """The ratings on the shaker's data sheet. None has a default: limits fail closed."""

    role = "shaker"

    driven_by: Annotated[Literal["daq", "controller", "generator"], Setting("Source of the drive.")]
    model: Annotated[str, Setting("Maker and model, for the report.")] = ""
    serial_number: Annotated[str | None, Setting("Serial number, for the report.")] = None
    sine_force: Annotated[float, Setting("Rated sine force, peak.", "N", above=0)]
    random_force: Annotated[float, Setting("Rated random force, rms.", "N", above=0)]
    acceleration: Annotated[float, Setting("Rated acceleration, peak.", "g", above=0)]
    velocity: Annotated[float, Setting("Rated velocity, peak.", "m/s", above=0)]
    stroke: Annotated[float, Setting("Rated stroke, peak to peak.", "mm", above=0)]
    armature_mass: Annotated[float, Setting("Moving mass with an empty table.", "kg", above=0)]
    min_frequency: Annotated[float, Setting("Lowest rated frequency.", "Hz", above=0)]
    max_frequency: Annotated[float, Setting("Highest rated frequency.", "Hz", above=0)]
    drive_limit: Annotated[float, Setting("Highest amplifier input, peak.", "V", above=0, max=10)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_frequency >= self.max_frequency:
            raise ValueError("min_frequency must be under max_frequency.")
        return self

    def check_bench(self, bench: Bench) -> None:
        """Raise ValueError unless the bench has what drives this shaker and what watches it."""
        if (source := bench.instruments.get(self.driven_by)) is None:
            raise ValueError(f"the shaker is driven by a {self.driven_by}: add [{self.driven_by}].")
        if bench.daq is None:
            raise ValueError("the shaker is watched and recorded through a DAQ: add [daq].")
        if source is bench.daq and bench.daq.output is None:
            raise ValueError("the shaker is driven by the DAQ, so [daq] needs an 'output'.")


class ControllerConfig(InstrumentConfig):
    """The API key stands in an environment variable, because run files keep the bench file."""

    role = "controller"

    api_key_variable: Annotated[str | None, Setting("Environment variable of the API key.")] = None

    # Neither message repeats what was given, which may be the key itself.
    @field_validator("api_key_variable", mode="before")
    @classmethod
    def _is_a_name(cls, name: Any) -> str:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Z_][A-Z\d_]*", name):
            raise ValueError(
                'give the name of an environment variable in capitals, such as "VV_API_KEY", '
                "and never the key itself."
            )
        return name

    @model_validator(mode="after")
    def _has_a_plain_url(self) -> Self:
        if self.driver != "vibrationview":
            return self
        try:
            url = urlsplit(self.address)
            plain = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            plain = False
        if not plain or re.search(r"[^!-~]|[@?#]", self.address):
            raise ValueError(
                'the address must be like "http://127.0.0.1:5000/api/v1", with no key in it.'
            )
        return self

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"api_key_variable": self.api_key_variable}

    def api_key(self) -> str:
        return os.environ.get(self.api_key_variable or "", "").strip()


class GeneratorConfig(InstrumentConfig):
    """The generator's table. `address` is a VISA resource name. The amplifier is on output 1."""

    role = "generator"


class ShakerTwinConfig(Model):
    """[simulation.shaker]: what only the twins need to know."""

    gain: Annotated[float, Setting("The shaker's gain at mid-band.", "g/V", above=0)] = 8.0
    wiring: Annotated[
        dict[str, str], Setting("Where each accelerometer sits, if its name does not say.")
    ] = Field(default_factory=dict)
    stored_profiles: Annotated[
        dict[str, list[tuple[StrictFloat, StrictFloat]]],
        Setting("Profiles on the controller's disk: each file's name, and its Hz and g²/Hz."),
    ] = Field(default_factory=dict)

    @field_validator("wiring")
    @classmethod
    def _known_points(cls, wiring: dict[str, str]) -> dict[str, str]:
        for point in wiring.values():
            if not re.fullmatch(_POINT, point):
                raise ValueError(f"'{point}' is not table, fixture, road or like specimen-1.")
        return wiring

    @field_validator("stored_profiles")
    @classmethod
    def _are_psds(cls, profiles: dict[str, list]) -> dict[str, list]:
        for breakpoints in profiles.values():
            Psd.from_breakpoints(breakpoints)
        return profiles


def shaker_of(bench: Bench) -> tuple[ShakerConfig, DaqConfig]:
    if (shaker := bench.table(ShakerConfig)) is None or bench.daq is None:
        raise InputError("the bench has no [shaker].")
    return shaker, bench.daq


_TWINS = "rig.shaker.twins:ShakerTwins"
SHAKER = Role("shaker", ShakerConfig, None, 0, _TWINS, twin_table=ShakerTwinConfig)
# Another package's driver needs the methods of Controller or Generator, but not their base class.
CONTROLLER = Role("controller", ControllerConfig, Instrument, 10, _TWINS)
GENERATOR = Role("generator", GeneratorConfig, Instrument, 20, _TWINS)
DAQ = Role("DAQ", DaqConfig, Daq, 30, _TWINS)
