"""Checks that a setting's declared range cannot make, and the place of an error."""

from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import AnalysisError
from rig.errors import InputError
from rig.units import quantity


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the flag, file or key in front of any error about the input."""
    try:
        yield
    except (InputError, AnalysisError) as error:
        raise InputError(f"{place}: {error}") from None


def positive(value: float, flag: str) -> float:
    if not value > 0:
        raise InputError(f"{flag} must be above zero, not {value:g}.")
    return value


def positive_quantity(text: str, unit: str, flag: str) -> float:
    """Give the value in `unit`, refusing one that would overflow under a fatigue exponent."""
    value = positive(quantity(text, unit, flag), flag)
    if not 1e-15 < value < 1e15:
        raise InputError(f"{flag}: {text} is far too small or too large. Check it and its unit.")
    return value
