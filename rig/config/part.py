"""A part file: the kind of part, and its variables as typed or as measured."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rig.config.fields import Names
from rig.config.model import Model
from rig.config.setting import Setting
from rig.errors import nearest

MOST_VARIABLES = 100

Length = Annotated[float, Setting(unit="mm", above=0)]
Ratio = Annotated[float | None, Setting(above=0, max=1)]
Texts = Annotated[Names, Field(min_length=1)]
# A quantity stays text until the variable's dimension is known. Only a count or a ratio is bare.
Amount = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]

# For each kind: the variables that it needs and those that it may have, with their inner units.
_STRENGTHS = {"yield_strength": "MPa", "min_travel": "mm"}
VARIABLES: dict[str, tuple[dict[str, str | None], dict[str, str]]] = {
    "helical-spring": (
        {
            "wire_diameter": "mm", "coil_diameter": "mm", "turns": "", "shear_modulus": "MPa",
            "tensile_strength": "MPa", "travel": "mm",
        },
        _STRENGTHS | {"initial_tension": "N"},
    ),
    "cantilever-contact": (
        {
            "length": "mm", "thickness": "mm", "modulus": "MPa", "tensile_strength": "MPa",
            "travel": "mm",
        },
        _STRENGTHS | {"width": "mm"},
    ),
    "stress-strength": ({"stress": None, "strength": None}, {}),
    "specification": ({"value": None}, {}),
}  # fmt: skip
_KINDS_OF_KEY = {
    "limit_state": ("formula",),
    "min": ("specification",),
    "max": ("specification",),
    "card": ("cantilever-contact",),
    "ratios": ("helical-spring", "cantilever-contact"),
}
_FORMS = (
    {"mean"},
    {"mean", "sd"},
    {"mean", "tolerance"},
    {"shape", "scale"},
    {"min", "max"},
    {"files"},
    {"files", "value"},
    {"files", "column"},
)


class VariableEntry(Model):
    """A variable's distribution. Bare text, such as "5 mm", is a value with no scatter."""

    distribution: Literal["normal", "lognormal", "weibull", "uniform"] | None = None
    mean: Amount | None = None
    sd: Amount | None = None
    tolerance: Amount | None = None
    shape: Annotated[float, Setting(min=0.1, max=1000)] | None = None
    scale: Amount | None = None
    min: Amount | None = None
    max: Amount | None = None
    specimens: Annotated[int, Setting(min=2)] | None = None
    files: Texts | None = Field(None, alias="from")
    value: str | None = None
    column: str | None = None
    settings: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if self.model_fields_set - {"distribution", "specimens", "settings"} not in _FORMS:
            raise ValueError(
                "give 'mean' with 'sd' or 'tolerance', 'shape' with 'scale', 'min' with 'max', "
                "or 'from'."
            )
        for given, implied in ((self.shape, "weibull"), (self.min, "uniform")):
            if given is not None and self.distribution not in (None, implied):
                raise ValueError(f"a {self.distribution} variable takes 'mean' and 'sd'.")
        if self.files and self.specimens:
            raise ValueError("remove 'specimens': with 'from', they are counted in the files.")
        if self.settings and not self.files:
            raise ValueError("'settings' goes only with 'from'.")
        return self


Entry = Annotated[
    VariableEntry, BeforeValidator(lambda x: x if isinstance(x, dict) else {"mean": x})
]


class Ratios(Model):
    """The intercepts of the Goodman line and the yield line, as shares of the tensile strength."""

    endurance: Ratio = None
    ultimate: Ratio = None
    yielding: Ratio = Field(None, alias="yield")


class CardEntry(Model):
    modulus: Entry
    test_span: Length | None = None  # of the bending test that `modulus` comes from
    span: Length
    width: Length
    thickness: Length
    rows: Annotated[list[Length], Field(min_length=1, max_length=100)]
    contacts_per_row: Annotated[int, Setting(min=1)]
    interference: Length

    @model_validator(mode="after")
    def _rows_lie_on_the_card(self) -> Self:
        if max(self.rows) >= self.span:
            raise ValueError("each of the rows must lie between the supports, within the span.")
        return self


class PartFile(Model):
    kind: Literal[
        "helical-spring", "cantilever-contact", "formula", "stress-strength", "specification"
    ]
    name: str | None = None
    variables: Annotated[dict[str, Entry], Field(max_length=MOST_VARIABLES)]
    ratios: Ratios = Ratios()
    card: CardEntry | None = None
    limit_state: Annotated[Texts, Field(max_length=100)] | None = None
    min: Amount | None = None
    max: Amount | None = None

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        for key, kinds in _KINDS_OF_KEY.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"'{key}' goes only with the kind {' or '.join(kinds)}.")
        if self.kind == "specification" and self.min is None and self.max is None:
            raise ValueError("a specification needs 'min', 'max' or both.")
        if self.kind != "formula":
            self._check_names()
        elif not self.limit_state:
            raise ValueError("the key 'limit_state' is missing.")
        return self

    def _check_names(self) -> None:
        needed, optional = VARIABLES[self.kind]
        for name in self.variables:
            if name not in needed and name not in optional:
                hint = nearest(name, [*needed, *optional])
                raise ValueError(f"variables: a {self.kind} has no '{name}'. {hint}")
        names = list(needed)
        if self.card:
            if "travel" in self.variables:
                raise ValueError("give variables.travel or [card], which sets it, but not both.")
            names[names.index("travel")] = "width"
        for name in names:
            if name not in self.variables:
                raise ValueError(f"the key 'variables.{name}' is missing.")
