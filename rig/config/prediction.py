"""A reliability prediction, by one of five methods."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, PositiveFloat, RootModel

from rig.config.model import Model
from rig.config.setting import Setting

Edition = Literal["217F", "217F-N2", "217E"]
PartsMethod = Literal["parts-count", "part-stress"]

_Hours = Annotated[float, Setting(unit="h", min=1e-6, max=1e15)]
_Celsius = Annotated[float, Setting(unit="degC", min=-200, max=1000)]
_Microseconds = Annotated[float, Setting(unit="us", above=0)]
_Count = Annotated[int, Setting(min=1, max=10**12)]
_Factor = Annotated[float, Setting(min=1e-9, max=1e9)]


class ListedPart(Model):
    """A line of a bill of materials."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    name: str = ""
    type: str = ""
    count: Annotated[int, Setting(min=0, max=10**12)] = 1
    quality: str = ""  # a level's name, or the factor itself
    environment: str = ""
    failure_rate: Annotated[float, Setting(unit="fpmh", min=0, max=1e12)] | None = None
    years_in_production: Annotated[float, Setting(min=0)] | None = None
    factor: _Factor | None = None

    temperature: _Celsius | None = None
    junction_temperature: _Celsius | None = None
    rated_temperature: _Celsius | None = None
    thermal_resistance: Annotated[float, Setting(unit="K/W", min=0)] | None = None
    stress: Annotated[float, Setting(min=0)] | None = None
    voltage: Annotated[float, Setting(unit="V", min=0)] | None = None
    rated_voltage: Annotated[float, Setting(unit="V", above=0)] | None = None
    power: Annotated[float, Setting(unit="W", min=0)] | None = None
    rated_power: Annotated[float, Setting(unit="W", above=0)] | None = None
    resistance: Annotated[float, Setting(unit="ohm", min=0)] | None = None
    series_resistance: Annotated[float, Setting(unit="ohm", min=0)] | None = None
    capacitance: Annotated[float, Setting(unit="farad", above=0)] | None = None
    application: str | None = None
    construction: str | None = None


class Prediction(Model):
    name: str = ""
    at: str | None = None
    allocation: str | None = None  # a failure rate or an MTBF
    required_margin: PositiveFloat = 1.25


class PartsList(Prediction):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    method: PartsMethod
    environment: str = ""
    quality: str = ""
    edition: Edition | None = None
    rates: str | None = None
    bill_of_materials: str | None = None
    parts: list[ListedPart] = Field(default_factory=list)


class _KnownEquipment(Model):
    """Equipment whose reliability is known."""

    mtbf: _Hours | None = None
    failure_rate: Annotated[float, Setting(unit="fpmh", min=1e-9, max=1e12)] | None = None

    one_of = ("mtbf", "failure_rate")

    @property
    def fpmh(self) -> float:
        return self.failure_rate or 1e6 / (self.mtbf or 1)


class ReferenceEquipment(_KnownEquipment):
    name: str
    factor: _Factor = 1  # the new design's failure rate over this one's


class SimilarEquipment(Prediction):
    method: Literal["similar-equipment"]
    equipment: str | None = None
    references: list[ReferenceEquipment] = Field(default_factory=list)

    one_of = ("equipment", "references")


class CurvePoint(_KnownEquipment):
    active_elements: _Count


class ActiveElements(Prediction):
    method: Literal["active-elements"]
    active_elements: _Count
    curve: list[CurvePoint] = Field(min_length=1)


class Radar(Model):
    environment: Literal["airborne", "ground", "shipboard"]
    design_year: int
    detection_range: Annotated[float, Setting(unit="nmi", above=0)]
    dynamic_range_db: PositiveFloat
    target_resolution: Annotated[float, Setting(unit="kft", above=0)]
    pulse_width: _Microseconds
    beam_width: Annotated[float, Setting(unit="deg", above=0)]


class Computer(Model):
    design_year: int
    add_time: _Microseconds
    power: Annotated[float, Setting(unit="W", above=0)]
    instructions: _Count
    memory_time: _Microseconds


class SimilarFunction(Prediction):
    method: Literal["similar-function"]
    radar: Radar | None = None
    computer: Computer | None = None

    one_of = ("radar", "computer")


AnyPrediction = PartsList | SimilarEquipment | ActiveElements | SimilarFunction


class PredictionFile(RootModel[Annotated[AnyPrediction, Field(discriminator="method")]]):
    pass
