"""The keys that every instrument's table in a bench file has."""

import datetime
import re
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, field_validator, model_validator

from drivers.registry import BUILT_IN, drivers_for
from rig.config.model import Model
from rig.config.setting import Setting
from rig.errors import nearest


class Calibration(Model):
    date: Annotated[datetime.date | None, Setting("The day of the calibration.")] = None
    due: Annotated[datetime.date, Setting("After this day, each run carries a warning.")]
    certificate: Annotated[str, Setting("The certificate's number.")] = ""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.date and self.date > self.due:
            raise ValueError(f"it is due on {self.due}, before its date {self.date}.")
        return self


class BenchTable(Model):
    """A table of the bench file. A subclass gives its name in `role`."""

    role: ClassVar[str]

    def check_bench(self, bench: Any) -> None:
        """Raise ValueError if the rest of the Bench lacks something that this table needs."""


class InstrumentConfig(BenchTable):
    """The table of a connected instrument. A subclass extends `settings` for its drivers."""

    driver: Annotated[str, Setting("The driver's name. `rig instruments` lists them.")]
    address: Annotated[str, Setting("Serial port, VISA name or host."), Field(min_length=1)]
    serial_number: Annotated[
        str | None,
        Setting("Expected serial number. An instrument that reports another is refused."),
    ] = None
    calibration: Annotated[Calibration | None, Setting("The instrument's calibration.")] = None
    timeout: Annotated[
        float | None, Setting("How long to wait for a reply.", "s", above=0, max=60)
    ] = None
    options: Annotated[
        dict[str, str | bool | int | float], Setting("Settings for another package's driver.")
    ] = Field(default_factory=dict)

    @field_validator("driver")
    @classmethod
    def _known_driver(cls, name: str) -> str:
        if name not in BUILT_IN.get(cls.role, {}) and name not in drivers_for(cls.role):
            choice = nearest(name, drivers_for(cls.role))
            raise ValueError(f"'{name}' is not a driver for a {cls.role}. {choice}")
        return name

    @field_validator("options")
    @classmethod
    def _no_secrets(cls, options: dict[str, Any]) -> dict[str, Any]:
        for name in options:
            if re.search(r"(api_?key|token|password|secret)$", name, re.IGNORECASE):
                raise ValueError(
                    f"'{name}' would be stored in every run file. Have the driver read it from "
                    "an environment variable."
                )
        return options

    @model_validator(mode="after")
    def _options_are_for_added_drivers(self) -> Self:
        if self.options and self.driver in BUILT_IN.get(self.role, {}):
            raise ValueError(f"the driver '{self.driver}' takes no options.")
        return self

    def settings(self) -> dict[str, Any]:
        """Return the driver's keyword arguments, which follow its address."""
        return ({"timeout_s": self.timeout} if self.timeout else {}) | self.options

    def api_key(self) -> str:
        """Return the instrument's API key, if it has one. No run file may store it."""
        return ""
