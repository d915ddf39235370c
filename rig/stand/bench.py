"""The stand's tables in a bench file, and the instrument roles that they fill."""

from typing import Annotated, Any, Literal

from drivers.roles import ForceGauge, HeightGauge, Meter, Stand
from rig.config.bench import MeterConfig, Role
from rig.config.instrument import InstrumentConfig
from rig.config.setting import Setting


class SerialConfig(InstrumentConfig):
    """A serial instrument's table. `address` is a port such as "COM3", or "socket://host:port"."""

    baud: Annotated[int | None, Setting("Baud rate, if not the driver's own.", above=0)] = None

    def settings(self) -> dict[str, Any]:
        return super().settings() | ({"baud": self.baud} if self.baud else {})


class ForceGaugeConfig(SerialConfig):
    role = "force_gauge"

    capacity: Annotated[float, Setting("Highest force that the gauge takes.", "N", above=0)]

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"capacity_n": self.capacity}


class HeightGaugeConfig(SerialConfig):
    role = "height_gauge"

    unit: Annotated[Literal["mm", "in"], Setting("The unit on the gauge's display.")]
    channel: Annotated[int | None, Setting("Its port on the interface box.", min=1, max=9)] = None
    decimals: Annotated[int | None, Setting("Decimals on its display.", min=1, max=5)] = None

    def settings(self) -> dict[str, Any]:
        given = self.model_dump(include={"unit", "channel", "decimals"}, exclude_none=True)
        return super().settings() | given


class StandConfig(SerialConfig):
    role = "stand"


_TWINS = "rig.stand.twins:StandTwins"
STAND = Role("stand", StandConfig, Stand, 40, _TWINS)
FORCE_GAUGE = Role("force gauge", ForceGaugeConfig, ForceGauge, 50, _TWINS)
HEIGHT_GAUGE = Role("height gauge", HeightGaugeConfig, HeightGauge, 60, _TWINS)
METER = Role("meter", MeterConfig, Meter, 70, _TWINS)
