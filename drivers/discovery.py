"""Lists what is plugged into this computer. It opens nothing, and searches no network."""

from contextlib import suppress
from dataclasses import dataclass


@dataclass(frozen=True)
class FoundDevice:
    kind: str  # serial, visa or daq
    address: str
    description: str


def discover() -> tuple[list[FoundDevice], list[str]]:
    """Return the devices found, and a note for each kind that could not be searched."""
    found, notes = _serial_ports(), []
    for search, library in ((_visa_devices, "a vendor's VISA library"), (_daq_devices, "NI-DAQmx")):
        try:
            found += search()
        except Exception:  # each library has its own ways to say that it is not installed
            notes.append(f"To list devices that need {library}, install it. It did not load.")
    return found, notes


def _serial_ports() -> list[FoundDevice]:
    from serial.tools.list_ports import comports

    return [
        FoundDevice(
            "serial",
            port.device,
            " ".join(text for text in (port.description, port.hwid) if text != "n/a"),
        )
        for port in sorted(comports())
    ]


def _visa_devices() -> list[FoundDevice]:
    import pyvisa

    # Not pyvisa-py, which answers any such question with a broadcast on the network.
    manager = pyvisa.ResourceManager("@ivi")
    names: tuple[str, ...] = ()
    with suppress(pyvisa.VisaIOError):  # how it says that there are none
        names = manager.list_resources("(USB|GPIB)?*INSTR")
    return [FoundDevice("visa", name, "") for name in names]


def _daq_devices() -> list[FoundDevice]:
    from nidaqmx.system import System

    return [FoundDevice("daq", each.name, each.product_type) for each in System.local().devices]
