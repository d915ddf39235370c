"""Rates each row of a worksheet, by whichever methods its columns allow."""

import math
from dataclasses import dataclass

from analysis.systems import criticality as scales
from rig.errors import InputError, nearest
from rig.formats.headings import plain_name
from rig.result import Source
from rig.studies.systems.fmea.sheet import FmeaWorksheet

_SEVERITY_WORDS = {
    spelling: name
    for number, (name, word) in enumerate(scales.SEVERITIES.items(), 1)
    for spelling in (name.lower(), str(number), word)
} | {"negligible": "IV"}
_PROBABILITY_WORDS = {
    spelling: name
    for name, word in scales.PROBABILITIES.items()
    for spelling in (name.lower(), word)
}
_PADDING = ("class", "category", "cat", "level", "嚴重等級")
Shares = dict[str, dict[str, float]]  # by part type or item, then by mode


@dataclass
class FailureMode:
    """One row of the worksheet, with its ratings. Its fields are the keys of the JSON."""

    line: int
    id: str
    item: str
    mode: str
    cause: str
    rank: int | None = None
    severity_class: str | None = None
    probability_class: str | None = None
    criticality_index: str | None = None
    risk_class: int | None = None
    severity: int | None = None
    occurrence: int | None = None
    detection: int | None = None
    rpn: int | None = None
    alpha: float | None = None
    alpha_from: str | None = None
    mode_criticality: float | None = None


def rate_modes(sheet: FmeaWorksheet, observed: Shares, hours: float | None) -> list[FailureMode]:
    # A bare 1 is the worst class but the mildest score, so only a detection score makes it a score.
    scored = "detection" in sheet
    asked = (
        observed or hours or any(role in sheet for role in ("alpha", "beta", "time", "part_type"))
    )
    quantitative = "rate" in sheet and bool(asked or not (scored or "probability" in sheet))
    modes = []
    for row in range(len(sheet.table)):
        id_, item, name, cause = (sheet.text(role, row) for role in ("id", "item", "mode", "cause"))
        mode = FailureMode(sheet.table.lines[row], id_, item, name, cause)
        rate = sheet.amount("rate", row, "fpmh") if quantitative or scored else None
        if rate is not None:
            count = sheet.number("quantity", row)
            rate *= 1e-6 * (1 if count is None else count)
            if quantitative and mode.mode:
                _add_criticality(mode, sheet, row, rate, observed, hours)
        _add_classes(mode, sheet, row, scored)
        if scored:
            _add_scores(mode, sheet, row, rate)
        modes.append(mode)
    return modes


def _add_criticality(
    mode: FailureMode,
    sheet: FmeaWorksheet,
    row: int,
    rate: float,
    observed: Shares,
    hours: float | None,
) -> None:
    alpha, beta = sheet.number("alpha", row, most=1), sheet.number("beta", row, most=1)
    alpha, mode.alpha_from = (
        _look_up_share(sheet, row, observed) if alpha is None else (alpha, "worksheet")
    )
    time = sheet.amount("time", row, "h")
    time = hours if time is None else time
    if time is None:
        raise InputError(
            f"{sheet.table.where(row)}: mode criticality needs an operating time. Fill in a column "
            "'Time (h)', or give --at."
        )
    mode.alpha, mode.mode_criticality = alpha, (1.0 if beta is None else beta) * alpha * rate * time


def _add_classes(mode: FailureMode, sheet: FmeaWorksheet, row: int, scored: bool) -> None:
    role = "severity_class" if "severity_class" in sheet else "severity"
    text = sheet.text(role, row)
    is_score = role == "severity" and scored and text[:1].isdigit()
    if sheet.is_filled(role, row) and not is_score:
        mode.severity_class = _class_of(text, _SEVERITY_WORDS)
        in_numbers = text.isdigit() and sheet.text("occurrence", row).isdigit()
        if not mode.severity_class or (role == "severity" and in_numbers):
            sheet.refuse(
                role,
                row,
                f"'{text}' is not a clear class. Write I, II, III or IV, or for "
                "scores from 1 to 10 add the columns Occurrence and Detection.",
            )
    role = "probability" if "probability" in sheet else "occurrence"
    text = sheet.text(role, row)
    if sheet.is_filled(role, row) and text[0].isalpha():
        mode.probability_class = _class_of(text, _PROBABILITY_WORDS)
        if not mode.probability_class:
            sheet.refuse(role, row, f"'{text}' is not a probability class. Write A to E.")
    elif mode.severity_class:
        probability = sheet.number("probability", row, most=1)
        if probability is None and mode.mode_criticality is not None:
            probability = -math.expm1(-mode.mode_criticality)
        if probability is not None:
            mode.probability_class = scales.probability_class(probability)
    if mode.severity_class and mode.probability_class:
        mode.criticality_index = scales.criticality_index(
            mode.severity_class, mode.probability_class
        )
        mode.risk_class = scales.RISK_CLASSES[mode.criticality_index]


def _class_of(text: str, spellings: dict[str, str]) -> str | None:
    """Read a class from "II", "Class 2", "critical" or "II (critical)". None if unclear."""
    words = [word for word in plain_name(text).split() if word not in _PADDING]
    if whole := spellings.get(" ".join(words)):
        return whole
    first, rest = (spellings.get(" ".join(part)) for part in (words[:1], words[1:]))
    return first if first == rest else None


def _add_scores(mode: FailureMode, sheet: FmeaWorksheet, row: int, rate: float | None) -> None:
    def score(role: str) -> int | None:
        if role != "detection" and sheet.text(role, row)[:1].isalpha():
            return None  # a class
        value = sheet.number(role, row)
        if value is not None and value not in range(1, 11):
            sheet.refuse(role, row, f"{sheet.text(role, row)} is not a whole score from 1 to 10.")
        return None if value is None else int(value)

    occurrence = "occurrence" if "occurrence" in sheet or mode.severity_class else "probability"
    mode.severity, mode.occurrence = score("severity"), score(occurrence)
    mode.detection = score("detection")
    if mode.occurrence is None and rate is not None:
        mode.occurrence = scales.occurrence_score(rate * (1 if mode.alpha is None else mode.alpha))
    if mode.severity and mode.occurrence and mode.detection:
        mode.rpn = mode.severity * mode.occurrence * mode.detection


def read_shares(path: str) -> tuple[Shares, Source]:
    """Read the share of a part's failures that each mode was observed to have."""
    sheet = FmeaWorksheet(path)
    keys = [role for role in ("item", "id", "part_type") if role in sheet]
    if not keys or "alpha" not in sheet:
        raise InputError(f"{path}: mode shares need the columns Part type or Item, Mode and Share.")
    shares: Shares = {}
    for row in range(len(sheet.table)):
        part = plain_name(next(filter(None, (sheet.text(key, row) for key in keys)), ""))
        mode, share = plain_name(sheet.text("mode", row)), sheet.number("alpha", row, most=1)
        if share is None or not part or mode in shares.get(part, ()):
            sheet.refuse("alpha", row, "each mode of a part needs one share.")
        shares.setdefault(part, {})[mode] = share
    return shares, sheet.table.source


def _look_up_share(sheet: FmeaWorksheet, row: int, observed: Shares) -> tuple[float, str]:
    """Find the share of this row's mode, and say where it comes from."""
    handbook = {plain_name(part): modes for part, modes in scales.MODE_SHARES.items()}
    names = [sheet.text(role, row) for role in ("id", "item", "part_type")]
    mode, where = sheet.text("mode", row), sheet.table.where(row)
    for origin, shares in (("observed", observed), ("handbook", handbook)):
        for name in names:
            if (modes := shares.get(plain_name(name))) is None:
                continue
            if plain_name(mode) not in modes:
                raise InputError(
                    f"{where}: the {origin} shares of '{name}' have no mode '{mode}'. "
                    f"{nearest(mode, modes)} Or fill in the row's alpha."
                )
            return modes[plain_name(mode)], origin
    name = names[2] or names[1] or names[0]
    raise InputError(
        f"{where}: no alpha, and no mode shares for the part type '{name}'. "
        f"{nearest(name, [*observed, *scales.MODE_SHARES])}"
    )
