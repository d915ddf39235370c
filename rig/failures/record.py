"""What a record holds, and the checks on what people enter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from rig.errors import InputError, nearest
from rig.units import converts, split_quantity

# The ways to class a failure in H.-L. Peng's Reliability Technology Handbook: one word of each.
CLASSES = (
    ("sudden", "gradual"),
    ("partial", "complete"),
    ("weakness", "misuse"),
    ("ageing", "component", "environment", "human"),
    ("primary", "secondary", "command"),
)
COMBINED_CLASSES = {"catastrophic": ("sudden", "complete"), "degradation": ("gradual", "partial")}
# Each field moves a failure on to its status, once those before it are filled in.
STAGES = {"cause": "analysed", "action": "corrected", "verification": "verified"}
STATUSES = ("open", *STAGES.values(), "closed", "survived", "void")
_MOST_CHARACTERS = 100_000


@dataclass(frozen=True)
class FailureRecord:
    """A failure, or units that survived. The fields are the columns of the table `records`."""

    id: int = 0
    status: str = "open"
    failed: bool = True
    item: str = ""
    serial_number: str = ""
    count: int = 1
    date: str = ""
    description: str = ""
    failure_class: str = ""
    mode: str = ""
    mode_code: str = ""
    cause: str = ""
    action: str = ""
    verification: str = ""
    age: float | None = None
    age_unit: str = ""
    stress: float | None = None
    stress_unit: str = ""
    simulated: bool = False
    run_id: str = ""
    run_life: int = 0  # 1 for the run's first specimen of this name, 2 for its successor, …
    run_path: str = ""  # from the folder of the records, where that is possible
    run_record: str = ""
    run_sha256: str = ""

    def stage(self) -> str:
        """Return the status that its filled fields give it, unless it is closed or void."""
        status = "open" if self.failed else "survived"
        for name, reached in STAGES.items():
            if not (self.failed and getattr(self, name)):
                break
            status = reached
        return status


def entered(options: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a command's options into a record's fields. None is left out; "" empties a field."""
    fields: dict[str, Any] = {}
    for name, value in options.items():
        if value is None or value == ():
            continue
        if name == "failure_class":
            fields[name] = _classes(value)
        elif name in ("age", "stress"):
            fields[name], fields[f"{name}_unit"] = _quantity(name, value)
        elif name == "date":
            fields[name] = _day(value)
        else:
            fields[name] = checked_text(name, value) if isinstance(value, str) else value
    if fields.get("item") == "":
        raise InputError("--item must name what failed.")
    return fields


def checked_text(name: str, text: str) -> str:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"--{name} is longer than {_MOST_CHARACTERS:,} characters.")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"--{name} has characters that this terminal cannot encode.") from None
    return text.strip()


def _classes(given: Sequence[str]) -> str:
    valid = [*(word for axis in CLASSES for word in axis), *COMBINED_CLASSES]
    words: set[str] = set()
    for word in ",".join(given).lower().replace(",", " ").split():
        if word not in valid:
            raise InputError(f"--failure-class: '{word}' is not a class. {nearest(word, valid)}")
        words.update(COMBINED_CLASSES.get(word, [word]))
    chosen = [[word for word in axis if word in words] for axis in CLASSES]
    if both := next((axis for axis in chosen if len(axis) > 1), None):
        raise InputError(f"--failure-class: a failure cannot be both {both[0]} and {both[1]}.")
    return ", ".join(axis[0] for axis in chosen if axis)


def _quantity(name: str, text: str) -> tuple[float | None, str]:
    if not text.strip():
        return None, ""
    try:
        number, unit = split_quantity(checked_text(name, text))
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None
    if not unit:
        example = "h" if name == "age" else "g"
        raise InputError(f'--{name}: {text} has no unit. Write it like "{text} {example}".')
    if (name == "age" and number <= 0) or (number < 0 and not converts(unit, "K")):
        raise InputError(f"--{name} must be above zero, not {text}.")
    return number, unit


def _day(text: str) -> str:
    try:
        return date.fromisoformat(text).isoformat()
    except ValueError:
        raise InputError(f"--date: '{text}' is not a date like 2025-03-31.") from None
