"""The DAQ role on NI-DAQmx."""

from collections.abc import Sequence
from contextlib import suppress

from drivers.daq import Daq, Input, Output, Stream
from drivers.errors import InstrumentError
from drivers.instrument import Identity
from drivers.ni.link import DaqLink
from drivers.ni.stream import NiStream


class NiDaq(Daq):
    """Drives NI devices, named as in NI MAX. `address` is "local" or a gRPC server's host:port."""

    def __init__(self, address: str, devices: Sequence[str], timeout_s: float = 0.25) -> None:
        self._address, self._devices, self._timeout_s = address, list(devices), timeout_s
        self._link: DaqLink | None = None
        self._stream: NiStream | None = None

    def open(self) -> Identity:
        self.close()
        link = self._link = DaqLink(self._address, self._timeout_s)
        with link.doing("list its devices", 3.0):
            system = link.system()
            present = system.devices.device_names
            for name in self._devices:
                if name.lower() not in map(str.lower, present):
                    found = ", ".join(present) or "none"
                    message = f"{link.name} has no device '{name}'. It has: {found}."
                    raise InstrumentError(f"{message} Check the names in NI MAX.", "refused")
            devices = [system.devices[name] for name in self._devices]
            return Identity(
                "National Instruments",
                ", ".join(device.product_type for device in devices),
                ", ".join(f"{device.serial_num:08X}" for device in devices),
                "NI-DAQmx " + ".".join(map(str, system.driver_version)),
            )

    def stream(
        self,
        inputs: Sequence[Input],
        rate_hz: float,
        output: Output | None = None,
        *,
        guarding: bool = False,
    ) -> Stream:
        stream = self._new_stream(inputs, output, guarding)
        try:
            stream.configure(rate_hz)
        except BaseException:
            stream.close()
            raise
        return stream

    def adopt(self, output: Output, rate_hz: float) -> None:
        self._new_stream([], output, guarding=False).adopt(rate_hz)

    def make_safe(self) -> None:
        if stream := self._stream:
            stream.close()

    def close(self) -> None:
        with suppress(InstrumentError):
            self.make_safe()
        link, self._link, self._stream = self._link, None, None
        if link is not None:
            link.close()

    def _new_stream(
        self, inputs: Sequence[Input], output: Output | None, guarding: bool
    ) -> NiStream:
        if self._link is None:
            raise InstrumentError("The DAQ is not open.")
        if self._stream is not None and not self._stream.closed:
            raise InstrumentError("The DAQ runs one acquisition at a time.", "refused")
        self.make_safe()  # an earlier stop may still be unconfirmed
        self._stream = NiStream(
            self._link, f"rigbench-{self._devices[0]}", inputs, output, guarding
        )
        return self._stream
