"""What a session asks of the instrument that drives the shaker."""

from abc import ABC, abstractmethod
from typing import ClassVar

from rig.recording import Samples


class Exciter(ABC):
    """`state` is that of the block being taken now: "loop-check", "ramp-up" or "full-level"."""

    state: str
    setting_units: ClassVar[dict[str, str]] = {}  # channels that get a value for each block

    @abstractmethod
    def begin(self, noise_g: float, time_s: float) -> None:
        """Start low. The table was still at `noise_g` rms, and `time_s` at level is done."""

    @abstractmethod
    def follow(self, inputs: Samples, time_s: float) -> None:
        """Judge the block that ended at `time_s` at level and steer by it, or raise Trip."""

    @abstractmethod
    def halt(self) -> None:
        """Ramp down and stop, or raise if that cannot be confirmed."""

    @abstractmethod
    def method(self) -> str:
        """For the result: how the drive was made."""

    def next_settings(self) -> dict[str, float]:
        """What the instrument was set to in the block just read, as in `setting_units`."""
        return {}
