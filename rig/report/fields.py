"""The particulars that ISO/IEC 17025:2017, 7.8, asks of a test report."""

import re
from collections.abc import Mapping

from rig.report.section import ReportSection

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
