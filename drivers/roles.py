"""The roles at a static bench. A reading is right, or it is an InstrumentError."""

import math
from abc import abstractmethod

from drivers.instrument import Instrument


class Sensor(Instrument):
    """An instrument that only measures."""

    def make_safe(self) -> None:
        """Do nothing, since a sensor has nothing to stop."""


class ForceGauge(Sensor):
    @abstractmethod
    def force_n(self) -> float:
        """Read the live force: a push is positive, a pull negative. An overload raises."""

    @abstractmethod
    def zero(self) -> None: ...


class HeightGauge(Sensor):
    @abstractmethod
    def position_mm(self) -> float:
        """Read the height. Up is positive."""

    @abstractmethod
    def zero(self) -> None: ...


class Meter(Sensor):
    @abstractmethod
    def resistance_ohm(self) -> float:
        """Take a fresh reading. An open circuit reads as infinity."""


class Stand(Instrument):
    """Moves a motorised crosshead. `make_safe` stops it."""

    speeds_mm_per_s = (0.0, math.inf)  # the slowest and the fastest

    @abstractmethod
    def position_mm(self) -> float:
        """Read the crosshead's position. Up is positive."""

    @abstractmethod
    def zero(self) -> None: ...

    @abstractmethod
    def move_to(self, position_mm: float, speed_mm_per_s: float) -> None:
        """Start a move and return. The stand stops there by itself, even if the link dies."""

    @abstractmethod
    def moving(self) -> bool: ...
