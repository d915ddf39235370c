"""Spring constant per unit of modulus, for the shapes that a spring test meets. Lengths in mm.

A constant in N/mm over one of these is a modulus in MPa.
"""

from typing import Any

Size = Any  # a number or an array


def helical(wire_diameter: Size, coil_diameter: Size, turns: Size) -> Size:
    """Return K/G of a helical spring, from the mean coil diameter and the active turns."""
    return wire_diameter**4 / (8 * turns * coil_diameter**3)


def cantilever(length: Size, width: Size, thickness: Size) -> Size:
    """Return K/E of a rectangular strip loaded at its free end."""
    return width * thickness**3 / (4 * length**3)


def simply_supported(length: Size, width: Size, thickness: Size) -> Size:
    """Return K/E of a rectangular strip loaded midway between supports `length` apart."""
    return 4 * width * thickness**3 / length**3
