"""The instruments and sensors that a run used, with their calibration."""

from collections.abc import Iterator
from typing import Any

from rig.config.toml import parse_toml
from rig.report.fields import NOT_STATED
from rig.result import Table
from rig.store.reader import Run

# The role, model, serial number and calibration.
EquipmentRow = tuple[str, str, str | None, dict[str, Any] | None]
_EXPIRED = "EXPIRED: "


def expired(instruments: Table) -> list[str]:
    """Return a sentence for each calibration in the table that had expired."""
    dates = dict.fromkeys((row[0], row[-1]) for row in instruments.rows)
    return [
        f"{name}: its calibration had expired ({text.removeprefix(_EXPIRED)})."
        for name, text in dates
        if text.startswith(_EXPIRED)
    ]


def instrument_table(run: Run, events: list[dict[str, Any]]) -> Table:
    """List the instruments of every connection, since one may be swapped before a resume."""
    connections = [event["instruments"] for event in events if event["kind"] == "connect"]
    entries = [
        _instrument(role, known)
        for connected in connections or [run.about.get("instruments", {})]
        for role, known in connected.items()
    ]
    last_day = max([run.started, *(event["time"] for event in events)])[:10]
    rows = dict.fromkeys(
        (role, model or NOT_STATED, serial or NOT_STATED, _calibration(calibration, last_day))
        for role, model, serial, calibration in (*entries, *_from_bench(run))
    )
    columns = ["Instrument", "Make and model", "Serial number", "Calibration"]
    return Table("Instruments", columns, [list(row) for row in rows])


def _instrument(role: str, known: dict[str, Any]) -> EquipmentRow:
    identity = known["identity"]
    model = f"{identity['maker']} {identity['model']}".strip() or known["driver"]
    if identity["firmware"]:
        model += f"; firmware {identity['firmware']}"
    name = "DAQ" if role == "daq" else role.replace("_", " ").capitalize()
    return name, model, identity["serial_number"] or known["serial_number"], known["calibration"]


def _from_bench(run: Run) -> Iterator[EquipmentRow]:
    """Take the shaker and the sensors from the bench file, as they cannot identify themselves."""
    if not (stored := run.about.get("bench")):
        return
    bench, roles = parse_toml(stored["text"], stored["path"]), run.about.get("instruments", {})
    used = _sensor_names(run)
    shaken = "drive" in used or "controller" in roles or "generator" in roles
    if shaken and (shaker := bench.get("shaker")):
        yield "Shaker", shaker.get("model", ""), shaker.get("serial_number"), None
    for name, sensor in bench["daq"].get("channels", {}).items() if "daq" in roles else ():
        if name in used:
            role = f"{sensor['kind'].replace('-', ' ').capitalize()} '{name}'"
            model = f"{sensor['sensitivity']}, on {sensor['input']}"
            yield role, model, sensor.get("serial_number"), sensor.get("calibration")


def _sensor_names(run: Run) -> set[str]:
    """Name the sensors that a run used. A load cell's channel is "force", so read the steps too."""
    names = {name for record in run.records for name in record.spectra}
    names |= {c.name for record in run.records for c in record.channels.values() if c.rate_hz}
    if stored := run.about.get("sequence"):
        steps = parse_toml(stored["text"], stored["path"])["steps"]
        steps += [inner for step in steps for inner in step.get("steps", [])]
        names |= {
            step[key] for step in steps for key in ("load_cell", "extensometer") if key in step
        }
    return names


def _calibration(calibration: dict[str, Any] | None, last_day: str) -> str:
    if not calibration:
        return NOT_STATED
    words = {"certificate": "certificate", "date": "dated", "due": "due"}
    text = ", ".join(f"{word} {calibration[k]}" for k, word in words.items() if calibration.get(k))
    return _EXPIRED + text if str(calibration["due"]) < last_day else text
