"""Declares a setting once, for its flag, its TOML key, its form field and the manual."""

import re
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, Literal

from rig.errors import InputError
from rig.units import quantity

_GUARD = 1e6  # no real setting comes near an end this large, or near its inverse


def _written(number: float) -> str:
    """Write a number with no exponent, unless it would have too many zeros to count."""
    plain = f"{number:.9f}".rstrip("0").rstrip(".")
    return plain if 1e-9 <= abs(number) <= 1e12 else f"{number:g}"


@dataclass(frozen=True)
class Setting:
    """A setting's help, unit and range. It goes inside `Annotated`, on a keyword or a field.

    With a `unit`, a float is given as text such as "8 h" and held in that unit. A study's float may
    also be a bare number. An int or a StrictFloat is always bare, so its unit (dB) is only shown.
    A str stays text, and its value in that unit is checked.

    `min` and `max` are allowed values; `above` and `below` are not. In a list or a dict, the unit
    and range are those of each value. On an alias such as `Seconds`, the alias's unit and range
    still hold. `path` marks a file that is read or written.
    """

    help: str = ""
    unit: str | None = None
    path: Literal["read", "write"] | None = None
    _: KW_ONLY
    label: str = ""
    min: float | None = None
    max: float | None = None
    above: float | None = None
    below: float | None = None

    @property
    def range(self) -> str:
        """The allowed values in words, such as "from 1 to 60 s"; empty if any value is allowed."""
        unit = re.sub("^1/", "per ", self.unit or "")
        if self.min is not None and self.max is not None:
            return f"from {_written(self.min)} to {_written(self.max)} {unit}".strip()
        words = "more than", "at least", "less than", "at most"
        ends = zip(words, (self.above, self.min, self.below, self.max), strict=True)
        text = " and ".join(f"{word} {_written(end)}" for word, end in ends if end is not None)
        return text and f"{text} {unit}".strip()

    @property
    def useful_range(self) -> str:
        """The range for help and forms, without the ends that only keep the arithmetic finite."""
        shown = replace(self, max=None) if self.max and self.max >= _GUARD else self
        tiny = self.min and 0 < self.min <= 1 / _GUARD
        return (replace(shown, min=None, above=0) if tiny else shown).range

    def check_range(self, value: float, given: object) -> None:
        """Raise InputError if `value` is out of range. `given` is what the user wrote."""
        if not (
            (self.min is None or value >= self.min)
            and (self.above is None or value > self.above)
            and (self.max is None or value <= self.max)
            and (self.below is None or value < self.below)
        ):
            raise InputError(f"it must be {self.range}, not {given}.")

    def over(self, alias: "Setting") -> "Setting":
        """Combine with the Setting of an alias, keeping the narrower end on each side."""
        if self.unit and alias.unit and self.unit != alias.unit:
            raise TypeError(f"a setting in {self.unit} cannot use an alias in {alias.unit}")
        ends: dict[str, Any] = {}
        for names, sign in ((("above", "min"), -1), (("below", "max"), 1)):
            found = [(name, getattr(setting, name)) for name in names for setting in (self, alias)]
            found = [end for end in found if end[1] is not None]
            ends.update(sorted(found, key=lambda end: sign * end[1])[:1])
        about = self.help or alias.help, self.unit or alias.unit, self.path or alias.path
        return Setting(*about, label=self.label or alias.label, **ends)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        plain = handler(source)
        checked = self._apply(plain) if self.unit or self.range else plain
        if self.range and checked == plain:
            raise TypeError(f"a range does not apply to {source}")
        return checked

    def _apply(self, schema: Any) -> Any:
        """Copy a pydantic core schema, with this check round each number or text in it."""
        from pydantic_core.core_schema import no_info_wrap_validator_function as wrap

        if isinstance(schema, list):
            return [self._apply(each) for each in schema]
        if alias := schema.get("metadata", {}).get("setting"):
            return self.over(alias)._apply(schema["schema"])
        if schema["type"] in ("float", "int") or (schema["type"] == "str" and self.unit):
            return wrap(partial(self._read, schema), schema, metadata={"setting": self})
        inner = {"schema", "items_schema", "values_schema", "choices"} & schema.keys()
        if schema["type"] in ("model", "tagged-union"):
            return schema
        return schema | {key: self._apply(schema[key]) for key in inner}

    def _read(self, schema: Any, given: Any, validate: Any) -> Any:
        bare = schema["type"] == "int" or (schema["type"] == "float" and schema.get("strict"))
        number = quantity(given, self.unit) if self.unit and not bare else validate(given)
        self.check_range(number, given)
        return validate(given if schema["type"] == "str" else number)
