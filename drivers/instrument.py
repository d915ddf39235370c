"""What every driver offers, whatever its role."""

from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True)
class Identity:
    """Identifies an instrument. A field is empty if the protocol has no way to ask for it."""

    maker: str
    model: str
    serial_number: str = ""
    firmware: str = ""


class Instrument(ABC):
    """Constructing a driver touches nothing. Every failure after that is an InstrumentError."""

    @abstractmethod
    def open(self) -> Identity:
        """Connect and prove that the instrument answers. Starts no output."""

    @abstractmethod
    def make_safe(self) -> None:
        """Stop every motion and output, and raise unless that is confirmed.

        It may be called twice, and from another thread while a call is stuck. It has no
        default, so that no driver with an output can forget it.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the link. Never raises."""
