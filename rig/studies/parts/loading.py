"""Reads a part file into a model and its variables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from analysis.errors import AnalysisError
from analysis.materials import elasticity
from analysis.parts.design import PartDesign
from analysis.parts.formula import parse_formula
from analysis.parts.goodman import CantileverContact, Card, GoodmanModel, HelicalSpring
from analysis.parts.models import LimitStates, PartModel, Specification, StressStrength
from analysis.parts.variables import Variable, scattering
from rig.config.model import load
from rig.config.part import VARIABLES, CardEntry, PartFile, VariableEntry
from rig.errors import InputError
from rig.result import Source
from rig.studies.parts.variables import InputVariable, amount, measured, restated, stated, step
from rig.units import si_unit

_MODULI = ("shear_modulus", "modulus")
_MAY_BE_ZERO = ("min_travel", "initial_tension")


@dataclass
class LoadedPart:
    """A part file's variables, in the user's units and in the model's `inner` units."""

    path: Path
    file: PartFile
    sources: list[Source]
    warnings: list[str] = field(default_factory=list)
    given: dict[str, InputVariable] = field(default_factory=dict)
    inner: dict[str, str] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)

    def shown(self, name: str, value: float) -> float:
        return restated(value, self.inner[name], self.given[name].unit)

    def per_shown(self, name: str) -> float:
        """Convert one of the user's units to the model's."""
        return step(self.given[name].unit, self.inner[name])

    def note(self, given: InputVariable) -> InputVariable:
        self.sources += [source for source in given.sources if source not in self.sources]
        self.warnings += given.warnings
        return given

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Put the file and the key in front of any error about the input."""
        try:
            yield
        except (InputError, AnalysisError) as error:
            stop = "" if str(error).endswith((".", "?")) else "."
            raise InputError(f"{self.path}: {key}: {error}{stop}") from None


def load_part(path: Path) -> tuple[LoadedPart, PartDesign]:
    file, source = load(path, PartFile)
    loaded = LoadedPart(path, file, [source])
    # A modulus from a spring test needs the dimensions first.
    for name in sorted(file.variables, key=lambda name: name in _MODULI):
        with loaded.at(f"variables.{name}"):
            _add_variable(loaded, name, file.variables[name])
    loaded.variables = {name: loaded.variables[name] for name in file.variables}
    model = _model(loaded)
    variables = model.settle(loaded.variables)
    if file.card:
        origin = "load sharing with the card"
        loaded.given["travel"] = InputVariable(variables["travel"], "mm", origin)
        loaded.inner["travel"] = "mm"
    if not scattering(variables):
        raise InputError(
            f"{path}: no variable has a spread. Give at least one an sd or a tolerance."
        )
    return loaded, PartDesign(model, variables)


def _add_variable(loaded: LoadedPart, name: str, entry: VariableEntry) -> None:
    needed, optional = VARIABLES.get(loaded.file.kind, ({}, {}))
    unit = {**needed, **optional}.get(name)
    if not entry.files:
        given = stated(entry)
    elif unit and name in _MODULI and _is_spring_test(entry):
        given = _modulus(entry, _shape(loaded), loaded.path.parent)
    else:
        given = measured(name, entry, loaded.path.parent)
    if loaded.file.kind == "formula":
        unit = si_unit(given.unit)[0] if given.unit else ""
    elif unit is None:
        unit = next(iter(loaded.inner.values()), given.unit)
    elif given.variable.mean <= 0 and name not in _MAY_BE_ZERO:
        raise InputError("its mean must be above zero.")
    elif given.variable.mean < 0 and name == "initial_tension":
        raise InputError("its mean cannot be negative.")
    loaded.given[name], loaded.inner[name] = loaded.note(given), unit
    loaded.variables[name] = given.in_unit(unit)


def _is_spring_test(entry: VariableEntry) -> bool:
    return entry.column is None and entry.value in (None, "stiffness")


def _shape(loaded: LoadedPart) -> float:
    """Give the spring constant per unit of modulus, at the mean dimensions."""
    mean = {name: variable.mean for name, variable in loaded.variables.items()}
    if loaded.file.kind == "helical-spring":
        return elasticity.helical(mean["wire_diameter"], mean["coil_diameter"], mean["turns"])
    if "width" not in mean:
        raise InputError("a modulus from a spring test needs variables.width.")
    return elasticity.cantilever(mean["length"], mean["width"], mean["thickness"])


def _modulus(entry: VariableEntry, shape: float, folder: Path) -> InputVariable:
    given = measured("stiffness", entry, folder)
    mean, sd = given.variable.mean / shape, given.variable.sd / shape
    return replace(given, variable=replace(given.variable, mean=mean, sd=sd), unit="MPa")


def _model(loaded: LoadedPart) -> PartModel:
    file = loaded.file
    if file.kind == "formula":
        return _limit_states(loaded)
    if file.kind == "stress-strength":
        return StressStrength()
    if file.kind == "specification":
        return _specification(loaded)
    return _goodman(loaded)


def _goodman(loaded: LoadedPart) -> GoodmanModel:
    file, variables = loaded.file, loaded.variables
    ratios = file.ratios.model_dump(exclude_none=True)
    if "yielding" in ratios and "yield_strength" in variables:
        raise InputError(f"{loaded.path}: give ratios.yield or variables.yield_strength, not both.")
    if variables.get("yield_strength", Variable(0)).mean > variables["tensile_strength"].mean:
        raise InputError(f"{loaded.path}: yield_strength cannot be above tensile_strength.")
    if file.kind == "cantilever-contact":
        return CantileverContact(**ratios, card=_card(loaded, file.card) if file.card else None)
    if variables["coil_diameter"].mean <= variables["wire_diameter"].mean:
        raise InputError(f"{loaded.path}: coil_diameter must be above wire_diameter.")
    return HelicalSpring(**ratios)


def _card(loaded: LoadedPart, card: CardEntry) -> Card:
    with loaded.at("card.modulus"):
        if not card.modulus.files:
            given = stated(card.modulus)
        elif not _is_spring_test(card.modulus):
            given = measured("modulus", card.modulus, loaded.path.parent)
        elif card.test_span is None:
            raise InputError("a modulus from a bending test needs card.test_span.")
        else:
            shape = elasticity.simply_supported(card.test_span, card.width, card.thickness)
            given = _modulus(card.modulus, shape, loaded.path.parent)
        if (modulus := loaded.note(given).in_unit("MPa").mean) <= 0:
            raise InputError("it must be above zero.")
    sizes = card.span, card.width, card.thickness
    return Card(modulus, *sizes, tuple(card.rows), card.contacts_per_row, card.interference)


def _specification(loaded: LoadedPart) -> Specification:
    limits = []
    for key, text in (("min", loaded.file.min), ("max", loaded.file.max)):
        with loaded.at(key):
            limits.append(None if text is None else amount(text, loaded.inner["value"]))
    lower, upper = limits
    if lower is not None and upper is not None and lower >= upper:
        raise InputError(f"{loaded.path}: max must be above min.")
    return Specification(lower, upper)


def _limit_states(loaded: LoadedPart) -> LimitStates:
    dimensions = {name: si_unit(g.unit)[1] if g.unit else {} for name, g in loaded.given.items()}
    with loaded.at("limit_state"):
        parsed = [parse_formula(text, dimensions) for text in loaded.file.limit_state or ()]
    for name in dimensions:
        if not any(name in used for _, used in parsed):
            loaded.warnings.append(f"{loaded.path}: the limit state does not use '{name}'.")
        elif loaded.given[name].unit.lower() == "rpm":
            loaded.warnings.append(
                f"{loaded.path}: '{name}' enters the limit state in turns per second. For an "
                f"angular speed, write 2*pi*{name}."
            )
    return LimitStates([function for function, _ in parsed])
