"""Connects to a bench's instruments, and checks their identity and calibration."""

import datetime
import re
from collections.abc import Collection, Iterable
from dataclasses import asdict
from typing import Any, cast

from drivers.errors import InstrumentError
from drivers.instrument import Identity, Instrument
from drivers.registry import load_driver
from rig import registry
from rig.config.bench import Bench
from rig.config.instrument import InstrumentConfig
from rig.errors import InputError

_LOOPBACK = re.compile(r"(socket://|http://|TCPIP0::)?127\.0\.0\.1:")


class Instruments:
    """A bench's open connections. The caller must make safe and close all in `opened`."""

    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.opened: dict[str, Instrument] = {}
        self._identities: dict[str, Identity] = {}

    def open(self, roles: Iterable[str]) -> None:
        """Connect to these roles. If one fails, those before it stay in `opened`."""
        wanted = {role for role in roles if registry.roles[role].driver} - set(self.opened)
        if missing := wanted - set(self.bench.instruments):
            raise InputError(f"The bench '{self.bench.name}' has no [{min(missing)}].")
        for role, config in self.bench.instruments.items():
            if role in wanted:
                self._open(role, config)

    def describe(self) -> dict[str, Any]:
        """Return each open instrument's details by role, for the run file."""
        return {
            role: config.model_dump(
                mode="json", include={"driver", "address", "serial_number", "calibration"}
            )
            | {"identity": asdict(self._identities[role])}
            for role, config in self.bench.instruments.items()
            if role in self._identities
        }

    def describe_fault(self, error: InstrumentError) -> str:
        """Put an instrument's name before a driver's message, which has only its address."""
        tables, message = self.bench.instruments, str(error)
        roles = [role for role in self.opened if f"{tables[role].address} " in message]
        return f"Fault on the {role_name(roles[0])}. {message}" if roles else message

    def _open(self, role: str, config: InstrumentConfig) -> None:
        if self.bench.simulated and not _LOOPBACK.match(config.address):
            raise InputError(
                f"The bench '{self.bench.name}' is marked simulated, so rig does not connect "
                f"to '{config.address}'. Add --simulate."
            )
        instrument = _build(role, config)
        try:
            identity = instrument.open()
            _check_serial_number(config, identity)
        except BaseException as error:
            instrument.close()
            if isinstance(error, InstrumentError):
                raise InstrumentError(f"{role}: {error}", error.kind) from None
            raise
        self.opened[role], self._identities[role] = instrument, identity


def role_name(role: str) -> str:
    return registry.roles[role].label


def calibration_warnings(
    bench: Bench, roles: Iterable[str], channels: Collection[str] | None = None
) -> list[str]:
    """Warn of each expired calibration. `channels` are the DAQ's in use: by default, all."""
    roles, today = set(roles), datetime.date.today()
    tables = bench.instruments.items()
    used = {role_name(role): config.calibration for role, config in tables if role in roles}
    if bench.daq and "daq" in roles:
        for name, channel in bench.daq.channels.items():
            if channels is None or name in channels:
                used[f"{channel.kind} '{name}'"] = channel.calibration
    return [
        f"The calibration of the {name} expired on {calibration.due}."
        for name, calibration in used.items()
        if calibration and calibration.due < today
    ]


def _build(role: str, config: InstrumentConfig) -> Instrument:
    driver: Any = load_driver(role, config.driver)
    base = registry.roles[role].driver
    if not (isinstance(driver, type) and issubclass(driver, base)):
        raise InputError(f"[{role}]: the driver '{config.driver}' is not a {base.__name__}.")
    try:
        return cast(Any, driver)(config.address, **config.settings())
    except TypeError as error:
        raise InputError(f"[{role}]: the driver '{config.driver}' does not fit: {error}.") from None


def _check_serial_number(config: InstrumentConfig, identity: Identity) -> None:
    """Another instrument on the port would be recorded with this one's calibration."""
    found = identity.serial_number
    if config.serial_number and found and found != config.serial_number:
        raise InstrumentError(
            f"{config.address} has the serial number {found}, "
            f"but the bench file says {config.serial_number}. Check the cable and the file.",
            "refused",
        )
