"""The roles that can drive a shaker in place of the DAQ's output."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.instrument import Instrument


@dataclass(frozen=True)
class ControllerStatus:
    running: bool
    settled: bool  # neither starting nor changing level
    open_loop: bool
    text: str  # the controller's own words, for the log


@dataclass(frozen=True)
class Demand:
    frequency_hz: NDArray[np.float64]
    density: NDArray[np.float64]
    unit: str  # as the controller spells it


class Controller(Instrument):
    """Runs a controller that closes its own loop. `make_safe` stops a test that `start` began."""

    @abstractmethod
    def load(self, stored_profile: str) -> None:
        """Open one of its random profiles, without starting it. Refuses while a test runs."""

    @abstractmethod
    def demand(self) -> Demand | None:
        """Return the PSD that the controller aims at, or None if it shows none yet."""

    @abstractmethod
    def set_level(self, level_db: float) -> bool:
        """Set the level relative to the stored profile. Return False if it cannot be set."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def adopt(self) -> None:
        """Let `make_safe` stop a test that another process began, and left when it died."""

    @abstractmethod
    def status(self) -> ControllerStatus: ...


class Generator(Instrument):
    """Drives a sine into a high impedance. `make_safe` switches off what `start` switched on."""

    least_peak_v: float

    @abstractmethod
    def start(self, frequency_hz: float, limit_v: float) -> None:
        """Switch on at `least_peak_v`. From then on, a peak past `limit_v` is refused."""

    @abstractmethod
    def adopt(self) -> None:
        """Let `make_safe` switch off an output that was found on."""

    @abstractmethod
    def set_sine(self, frequency_hz: float, peak_v: float) -> None: ...
