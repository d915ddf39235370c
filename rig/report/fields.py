"""The particulars that ISO/IEC 17025:2017, 7.8, asks of a report, with the equipment used."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from rig.config.toml import parse_toml
from rig.report.section import ReportSection
from rig.result import Table
from rig.store.reader import Run

NOT_STATED = "not stated"
_RULE = "Decision rule: "  # opens the paragraph of a result's method that states one

LABELS = {
    "report_number": "Report number",
    "customer": "Customer",
    "customer_contact": "Customer's contact",
    "item": "Item tested",
    "item_condition": "Condition of the item",
    "received": "Date of receipt",
    "sampling": "Sampling",
    "location": "Place of testing",
    "tested": "Dates of testing",
    "operator": "Operator",
    "method": "Test method",
    "departures": "Departures from the method",
    "specification": "Specification",
    "decision_rule": "Decision rule",
    "environment": "Environment",
    "uncertainty": "Measurement uncertainty",
    "customer_data": "Data supplied by the customer",
    "external_results": "Results from outside providers",
    "opinions": "Opinions and interpretations",
    "amends": "Earlier report amended, and what changed",
    "issued": "Date of issue",
    "authorised_by": "Authorised by",
}
# The role, model, serial number and calibration.
EquipmentRow = tuple[str, str, str | None, dict[str, Any] | None]
_EXPIRED = "EXPIRED: "


def gather_fields(
    sections: list[ReportSection], of_lab: Mapping[str, str], given: Mapping[str, str]
) -> dict[str, str]:
    """Merge the report's fields. `given` overrides the runs' fields, which override the lab's."""
    layers = [_from_data(sections), _keyed(of_lab), _from_runs(sections), _keyed(given)]
    return {key: text for layer in layers for key, text in layer.items() if text.strip()}


def _keyed(fields: Mapping[str, str]) -> dict[str, str]:
    """Match each name to a standard key, as "Authorized by" to authorised_by."""
    keyed = {}
    for name, text in fields.items():
        key = re.sub(r"[\s-]+", "_", name.strip().lower()).replace("authorized", "authorised")
        keyed[key if key in LABELS else name] = text
    return keyed


def _from_runs(sections: list[ReportSection]) -> dict[str, str]:
    """Merge the runs' fields. Where they differ, each text names its section."""
    runs = {n: _keyed(section.fields) for n, section in enumerate(sections, 1) if section.status}
    merged = {}
    for key in dict.fromkeys(key for fields in runs.values() for key in fields):
        texts = {n: fields[key] for n, fields in runs.items() if fields.get(key)}
        if len(texts) == len(runs) and len(set(texts.values())) == 1:
            merged[key] = texts.popitem()[1]
        else:
            merged[key] = "; ".join(f"{text} (section {n})" for n, text in texts.items())
    return merged


def _from_data(sections: list[ReportSection]) -> dict[str, str]:
    days = sorted(day for section in sections for day in section.dates)
    return {
        "tested": " to ".join(dict.fromkeys(days[:1] + days[-1:])),
        "decision_rule": _decision_rules(sections),
    }


def _decision_rules(sections: list[ReportSection]) -> str:
    """Write one line for each decision rule, with the titles of the results that it judged."""
    titles: dict[str, dict[str, None]] = {}
    for result in (section.results[name] for section in sections for name in section.judged):
        for paragraph in result.method:
            if paragraph.startswith(_RULE):
                titles.setdefault(paragraph.removeprefix(_RULE), {})[result.title] = None
    return "\n".join(f"{'; '.join(judged)}: {rule}" for rule, judged in titles.items())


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
