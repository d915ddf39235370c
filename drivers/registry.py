"""Finds a driver by its name in a bench file. Its module loads only when it is used.

A driver is built as `Driver(address, **settings)`. Another package adds one with an entry point
in the group `rigbench.drivers`, named "<role>.<driver>", such as "force_gauge.acme-fg".
"""

from importlib.metadata import EntryPoint, entry_points

from drivers.errors import InstrumentError
from drivers.instrument import Instrument

GROUP = "rigbench.drivers"

BUILT_IN = {
    "force_gauge": {
        "imada": "drivers.force_gauges:Imada",
        "imada-zts": "drivers.force_gauges:ImadaZts",
        "mark10": "drivers.force_gauges:Mark10",
    },
    "height_gauge": {"digimatic": "drivers.digimatic:Digimatic"},
    "stand": {"esm303": "drivers.esm303:Esm303"},
    "meter": {"keysight-34461a": "drivers.keysight_34461a:Keysight34461A"},
    "daq": {"ni-daqmx": "drivers.ni.daq:NiDaq"},
    "controller": {"vibrationview": "drivers.vibrationview:VibrationView"},
    "generator": {"keysight-33500": "drivers.keysight_33500:Keysight33500"},
}


def drivers_for(role: str) -> dict[str, str]:
    """Map the name of each driver for this role to its "module:class"."""
    prefix = f"{role}."
    added = {
        point.name.removeprefix(prefix): point.value
        for point in entry_points(group=GROUP)
        if point.name.startswith(prefix)
    }
    return added | BUILT_IN.get(role, {})


def load_driver(role: str, name: str) -> type[Instrument]:
    target = BUILT_IN.get(role, {}).get(name) or drivers_for(role)[name]
    try:
        return EntryPoint(name, target, GROUP).load()
    except Exception as error:  # another package's module can fail in any way
        raise InstrumentError(f"The driver '{name}' ({target}) does not load: {error}") from None
