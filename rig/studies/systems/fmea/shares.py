"""The share of a part's failures that each mode has: observed, or from the handbook."""

from analysis.systems.criticality import MODE_SHARES
from rig.errors import InputError, nearest
from rig.formats.headings import plain_name
from rig.result import Source
from rig.studies.systems.fmea.sheet import FmeaWorksheet

Shares = dict[str, dict[str, float]]  # by part type or item, then by mode


def read_shares(path: str) -> tuple[Shares, Source]:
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


def look_up_share(sheet: FmeaWorksheet, row: int, observed: Shares) -> tuple[float, str]:
    """The share of this row's mode, and where it comes from."""
    handbook = {plain_name(part): modes for part, modes in MODE_SHARES.items()}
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
        f"{nearest(name, [*observed, *MODE_SHARES])}"
    )
