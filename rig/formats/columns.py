"""Gives a table's columns their roles: by the dimension of the unit first, by name second."""

from collections.abc import Sequence

import numpy as np

from rig.errors import InputError
from rig.formats.datatable import Column, DataTable
from rig.formats.headings import is_unit, names_match
from rig.units import converts

_SET_POINTS = ("command", "cmd", "setpoint", "set point", "sollwert", "consigne")


def find_column(
    table: DataTable,
    role: str,
    *,
    unit: str | None,
    names: Sequence[str],
    flag: str,
    chosen: str | None = None,
    exclude: Sequence[Column | None] = (),
) -> Column | None:
    """The column that plays `role`, if any, noted in the table's source.

    It is the one that the user has `chosen` with `flag`; or else the only one whose unit converts
    to `unit`; or else the only one of those, or of the columns without a unit, whose name holds
    one of `names`. Where several are left, the error names `flag`.
    """
    if chosen:
        found = [table[chosen]]
    else:
        free = [column for column in table.columns if column not in exclude]
        found = [column for column in free if unit and converts(column.unit, unit)]
        if len(found) != 1:
            pool = found or [column for column in free if not (unit and is_unit(column.unit))]
            found = [column for column in pool if names_match(column.name, names)] or found
        found = [column for column in found if not names_match(column.name, _SET_POINTS)] or found
        if unit and len(found) > 1 and all(_repeats(found[0], c, unit) for c in found[1:]):
            del found[1:]
    if len(found) > 1:
        raise InputError(
            f"{table.source.path}: the {role} could be {_listed(found, ' or ')}. "
            f"Choose with {flag}."
        )
    if found:
        table.source.notes.append(f"{role}: column {_listed(found)}")
    return found[0] if found else None


def pick_column(
    table: DataTable,
    role: str,
    *,
    unit: str | None,
    names: Sequence[str],
    flag: str,
    chosen: str | None = None,
    exclude: Sequence[Column | None] = (),
) -> Column:
    """As `find_column`, for a column that must be there."""
    column = find_column(
        table, role, unit=unit, names=names, flag=flag, chosen=chosen, exclude=exclude
    )
    if column is None:
        raise InputError(
            f"{table.source.path}: no {role} column among {_listed(table.columns)}. "
            f"Give its name with {flag}."
        )
    return column


def _repeats(first: Column, other: Column, unit: str) -> bool:
    """Whether this is the same reading under the same name, as in kN and again in N."""
    if first.name != other.name.partition(" #")[0] or not (first.unit and other.unit):
        return False
    one, two = first.numbers(unit), other.numbers(unit)
    return np.allclose(one, two, 0, 1e-4 * np.nanmax(abs(one), initial=0), equal_nan=True)


def _listed(columns: Sequence[Column], joint: str = ", ") -> str:
    shown = [f"'{c.name}' ({c.unit})" if c.unit else f"'{c.name}'" for c in columns[:20]]
    return joint.join(shown) + (", …" if len(columns) > 20 else "")
