"""A tensile specimen's dimensions: from the settings, or from the block above a table's header."""

import math

from rig.errors import InputError
from rig.formats.datatable import DataTable, Entry
from rig.formats.headings import names_match, plain_name
from rig.units import convert, converts

_NAMES = {
    "area": ("area", "section", "querschnitt", "s0", "przekrój", "面積", "面积"),
    "diameter": ("diameter", "durchmesser", "diamètre", "diámetro", "średnica", "d0", "径", "徑"),
    "width": ("width", "breite", "largeur", "ancho", "szerokość", "b0", "寬", "宽", "幅"),
    "thickness": ("thickness", "dicke", "épaisseur", "espesor", "grubość", "a0", "厚"),
    "gauge_length": (
        "gauge length", "gage length", "gaugelength", "messlänge", "l0", "longueur initiale",
        "długość pomiarowa", "標距", "标距", "標點", "標点",
    ),
}  # fmt: skip
_TUBE = ("wall", "inner", "wanddicke", "innen", "paroi", "壁厚")
# These describe the broken specimen, its ends or a tube, and not the section that carries load.
_OTHERS = (
    "final", "after", "break", "fracture", "reduction", "under", "grip", "inner", "outer", "wall",
    "bruch", "nach", "innen", "außen", "rupture", "断后", "斷後", "破断",
)  # fmt: skip


def cross_section(
    area: float | None, diameter: float | None, width: float | None, thickness: float | None
) -> float | None:
    """Compute the area in mm² from the dimensions given, if there are any."""
    if (width is None) != (thickness is None):
        raise InputError("Give both --width and --thickness.")
    if sum(given is not None for given in (area, diameter, width)) > 1:
        raise InputError("Give one of --area, --diameter, or --width with --thickness.")
    if diameter:
        return math.pi * diameter**2 / 4
    return width * thickness if width and thickness else area


def stated_area(table: DataTable) -> float | None:
    if area := _stated(table, "area", "mm^2"):
        return area
    if any(entry.number and names_match(entry.key, _TUBE) for entry in table.entries):
        return None  # its diameter would be taken for that of a solid bar
    diameter, width, thickness = (
        _stated(table, n, "mm") for n in ("diameter", "width", "thickness")
    )
    if not (width and thickness):
        return cross_section(None, diameter, None, None)
    if diameter:
        raise InputError(
            f"{table.source.path}: the header gives both a diameter and a width and thickness. "
            "Choose with --area, --diameter, or --width and --thickness."
        )
    return width * thickness


def stated_gauge_length(table: DataTable) -> float | None:
    return _stated(table, "gauge_length", "mm")


def _stated(table: DataTable, name: str, unit: str) -> float | None:
    found = {
        float(convert(entry.number, entry.unit, unit)): entry
        for entry in table.entries
        if entry.number and entry.number > 0 and entry.unit and _means(entry, name, unit)
    }
    listed = [f"'{entry.key}' {entry.text} {entry.unit}" for entry in found.values()]
    if len(found) > 1:
        raise InputError(
            f"{table.source.path}: the {name.replace('_', ' ')} could be {' or '.join(listed)}. "
            f"Give --{name.replace('_', '-')}."
        )
    table.source.notes += [f"from the header: {text}" for text in listed]
    return next(iter(found), None)


def _means(entry: Entry, name: str, unit: str) -> bool:
    # Bluehill calls the gauge length just "Length".
    is_length = plain_name(entry.key) in ("length", "specimen properties length")
    named = (is_length and name == "gauge_length") or names_match(entry.key, _NAMES[name])
    return named and not names_match(entry.key, _OTHERS) and converts(entry.unit, unit)
