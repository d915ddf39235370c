"""The bench file's [daq], which serves both the shaker and the stand."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.daq import Input, InputKind
from rig.config.instrument import Calibration, InstrumentConfig
from rig.config.model import Model
from rig.config.setting import Setting
from rig.errors import nearest
from rig.units import quantity

# For each kind of sensor: the unit of its readings, and of its sensitivity.
_UNITS = {
    "accelerometer": ("g", "mV/g"),
    "load-cell": ("N", "mV/V"),
    "extensometer": ("mm", "mV/V"),
}
_RESERVED_NAMES = ("drive", "drive-frequency", "drive-peak", "time")


def _terminal(name: str, direction: str) -> str:
    if not re.fullmatch(rf"[\w-]+/{direction}\d+", name, re.ASCII):
        raise ValueError(f"'{name}' is not one terminal, such as \"cDAQ1Mod1/{direction}0\".")
    return name


class ChannelConfig(Model):
    """One sensor on the DAQ. Its `range` is held in `unit`."""

    input: Annotated[str, Setting('Input terminal, such as "cDAQ1Mod1/ai0".')]
    kind: Annotated[InputKind, Setting("Type of sensor.")]
    sensitivity: Annotated[
        float, Setting('Such as "50.3 mV/g". For a bridge, its mV/V at full range.', above=0)
    ]
    range: Annotated[float, Setting('Highest reading, such as "95 g", "500 N" or "5 mm".', above=0)]
    serial_number: Annotated[str | None, Setting("The sensor's serial number.")] = None
    calibration: Annotated[Calibration | None, Setting("The sensor's calibration.")] = None

    @field_validator("input")
    @classmethod
    def _is_an_input(cls, name: str) -> str:
        return _terminal(name, "ai")

    @field_validator("sensitivity", "range", mode="before")
    @classmethod
    def _in_the_unit_of_its_kind(cls, text: Any, info: ValidationInfo) -> float:
        if "kind" not in info.data:
            return 1.0  # the kind's own error is the one to show
        reading, sensitivity = _UNITS[info.data["kind"]]
        return quantity(text, reading if info.field_name == "range" else sensitivity)

    @property
    def unit(self) -> str:
        return _UNITS[self.kind][0]

    @property
    def about(self) -> dict[str, Any]:
        """The sensor's details, which a run file keeps with its samples."""
        reading, sensitivity = _UNITS[self.kind]
        return self.model_dump(mode="json", exclude_none=True) | {
            "sensitivity": f"{self.sensitivity:.12g} {sensitivity}",
            "range": f"{self.range:.12g} {reading}",
        }


class DaqConfig(InstrumentConfig):
    """The DAQ's table. `address` is "local", or the host:port of NI's gRPC server."""

    role = "daq"

    sample_rate: Annotated[float, Setting("Sample rate of every channel.", "Hz", above=0)]
    channels: Annotated[dict[str, ChannelConfig], Setting("Sensors by name."), Field(min_length=1)]
    output: Annotated[str | None, Setting("Output terminal that feeds the amplifier.")] = None

    @field_validator("output")
    @classmethod
    def _is_an_output(cls, name: str) -> str:
        return _terminal(name, "ao")

    @field_validator("channels")
    @classmethod
    def _distinct(cls, channels: dict[str, ChannelConfig]) -> dict[str, ChannelConfig]:
        for name in channels:
            if not re.fullmatch(r"\w[\w-]*", name):
                raise ValueError(f"the name '{name}' may hold only letters, digits, - and _.")
            if name in _RESERVED_NAMES:
                raise ValueError(f"a run file keeps the name '{name}' for itself.")
        terminal, count = Counter(c.input.lower() for c in channels.values()).most_common(1)[0]
        if count > 1:
            names = [name for name, c in channels.items() if c.input.lower() == terminal]
            raise ValueError(f"{' and '.join(names)} share {channels[names[0]].input}.")
        return channels

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        remote = re.fullmatch(r"([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}", self.address)
        if self.driver == "ni-daqmx" and self.address != "local" and not remote:
            raise ValueError(
                f'the address \'{self.address}\' is neither "local" nor like "chassis-pc:31763".'
            )
        return self

    def inputs(self, names: Iterable[str]) -> list[Input]:
        """Return the named channels in the form that `Daq.stream` takes."""
        inputs = []
        for name in names:
            if (channel := self.channels.get(name)) is None:
                raise ValueError(f"the DAQ has no channel '{name}'. {nearest(name, self.channels)}")
            inputs.append(Input(channel.input, channel.kind, channel.sensitivity, channel.range))
        return inputs

    def channels_of(self, kind: InputKind) -> list[str]:
        return [name for name, channel in self.channels.items() if channel.kind == kind]

    def settings(self) -> dict[str, Any]:
        terminals = [channel.input for channel in self.channels.values()] + [self.output]
        devices = dict.fromkeys(name.partition("/")[0] for name in terminals if name)
        return super().settings() | {"devices": list(devices)}
