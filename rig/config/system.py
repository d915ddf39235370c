"""A system model's file: components, and the blocks, gates, phases or event tree over them."""

from typing import Annotated, Any, Literal, Self, Union

from pydantic import Field, StrictFloat, StrictInt, model_validator

from rig.config.model import Model
from rig.config.setting import Setting

Probability = Annotated[StrictFloat, Setting(min=0, max=1)]
Positive = Annotated[StrictFloat, Setting(above=0)]
Count = Annotated[StrictInt, Setting(min=1, max=10_000)]
Hours = Annotated[float, Setting(unit="h", above=0)]
FailureRate = Annotated[float, Setting(unit="1/h", min=0)]


class _Choice(Model):
    """A table that has exactly one of several leading keys, each with keys that go with it."""

    def given(self) -> list[str]:
        fields = type(self).model_fields
        return [field.alias or key for key, field in fields.items() if key in self.model_fields_set]

    def check(self, choices: dict[str, str], always: str = "") -> None:
        """`choices` maps a leading key to the keys that go with it. "!" marks a required one."""
        leading = [key for key in self.given() if key in choices]
        if len(leading) > 1:
            raise ValueError(f"give either '{leading[0]}' or '{leading[1]}', not both.")
        if not leading and "" not in choices:
            raise ValueError(f"one of these keys is needed: {', '.join(choices)}.")
        lead = leading[0] if leading else ""
        companions = f"{lead} {choices[lead]} {always}".split()
        for key in self.given():
            if key not in companions and f"{key}!" not in companions:
                owners = [
                    f"'{k}'" for k, keys in choices.items() if key in keys.replace("!", "").split()
                ]
                raise ValueError(f"'{key}' goes only with {' or '.join(owners)}.")
        for key in companions:
            if key.endswith("!") and key[:-1] not in self.given():
                raise ValueError(f"'{lead}' needs the key '{key[:-1]}'.")


class WeibullTable(Model):
    shape: Positive
    scale: Hours
    location: Annotated[float, Setting(unit="h", min=0)] = 0.0


class LognormalTable(Model):
    median: Hours
    sigma: Positive


class NormalTable(Model):
    mean: Hours
    sd: Hours


class Component(_Choice):
    """A component and its life. One with no figure at all can be used only for cut sets."""

    reliability: Probability | None = None
    failure_probability: Probability | None = None
    failure_rate: FailureRate | None = None
    mtbf: Hours | None = None
    weibull: WeibullTable | None = None
    lognormal: LognormalTable | None = None
    normal: NormalTable | None = None
    source: str | None = Field(None, alias="from")
    study: Literal["life", "part", "predict"] | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    usage_per_hour: Positive | None = None
    mttr: Hours | None = None
    dormant_failure_rate: FailureRate | None = None
    count: Count = 1
    weight: Positive | None = None
    description: str = ""

    @model_validator(mode="before")
    @classmethod
    def _no_bare_number(cls, data: Any) -> Any:
        if isinstance(data, float):
            raise ValueError(f"say what {data} is, for example {{ reliability = {data} }}.")
        return data

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        constant = "mttr dormant_failure_rate"
        plain = ["", "reliability", "failure_probability", "weibull", "lognormal", "normal"]
        rates = {"failure_rate": constant, "mtbf": constant}
        linked = {"from": f"{constant} study settings usage_per_hour"}
        self.check(dict.fromkeys(plain, "") | rates | linked, "count weight description")
        return self


Member = Union[str, "DiagramBlock"]  # a name, or a block written in place
Members = Annotated[list[Member], Field(min_length=1)]

_BLOCK_KEYS = {
    "series": "",
    "parallel": "repair_crews",
    "of": "at_least! voter repair_crews",
    "majority": "voter repair_crews",
    "standby": "at_least switch_reliability switch_failure_rate repair_crews",
    "load_sharing": "load_exponent! at_least repair_crews",
    "network": "one_way",
}


class DiagramBlock(_Choice):
    """A block of a reliability block diagram: it says which members must work."""

    series: Members | None = None
    parallel: Members | None = None
    of: Members | None = None
    majority: Members | None = None
    standby: Members | None = None
    load_sharing: Members | None = None
    network: Annotated[list[tuple[str, str, str]], Field(min_length=1)] | None = None
    at_least: Count = 1
    voter: str | None = None
    one_way: list[str] = Field(default_factory=list)
    switch_reliability: Probability = 1.0
    switch_failure_rate: FailureRate = 0.0
    load_exponent: Annotated[StrictFloat, Setting(min=0, max=30)] = 0.0
    repair_crews: Count | None = None
    inspection_interval: Hours | None = None
    description: str = ""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.check(_BLOCK_KEYS, "inspection_interval description")
        return self

    @property
    def kind(self) -> str:
        return next(key for key in _BLOCK_KEYS if key in self.model_fields_set)

    @property
    def members(self) -> list[Any]:
        if self.network:
            return list(dict.fromkeys(name for _, name, _ in self.network))
        return getattr(self, self.kind)


GateInput = Union[str, "TreeGate"]
GateInputs = Annotated[list[GateInput], Field(min_length=1)]


class TreeGate(_Choice):
    """A gate of a fault tree: it says which inputs must fail."""

    and_: GateInputs | None = Field(None, alias="and")
    or_: GateInputs | None = Field(None, alias="or")
    of: GateInputs | None = None
    xor: GateInputs | None = None
    not_: GateInput | None = Field(None, alias="not")
    at_least: Count = 1
    description: str = ""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.check({"and": "", "or": "", "of": "at_least!", "xor": "", "not": ""}, "description")
        return self

    @property
    def kind(self) -> str:
        return self.given()[0]

    @property
    def members(self) -> list[Any]:
        return self.and_ or self.or_ or self.of or self.xor or [self.not_]


class CommonCause(_Choice):
    members: Annotated[list[str], Field(min_length=1)]
    beta: Probability | None = None
    cause: str | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.check({"": "", "beta": "", "cause": ""}, "members")
        return self


class MissionPhase(Model):
    name: str
    duration: Hours
    top: str | None = None
    ageing: Annotated[StrictFloat, Setting(min=0)] = 1.0


class EventSequence(Model):
    outcome: str
    works: list[str] = Field(default_factory=list)
    fails: list[str] = Field(default_factory=list)


class EventTree(Model):
    initiator: str
    frequency: Annotated[float, Setting(unit="1/year", min=0)] | None = None
    barriers: Annotated[list[str], Field(min_length=1, max_length=50)]
    sequences: Annotated[list[EventSequence], Field(max_length=256)] = Field(default_factory=list)


class SystemFile(Model):
    name: str = ""
    top: str | None = None
    at: Hours | None = None
    components: Annotated[dict[str, Component], Field(min_length=1)]
    blocks: dict[str, DiagramBlock] = Field(default_factory=dict)
    gates: dict[str, TreeGate] = Field(default_factory=dict)
    common_causes: dict[str, CommonCause] = Field(default_factory=dict)
    phases: Annotated[list[MissionPhase], Field(max_length=50)] = Field(default_factory=list)
    event_tree: EventTree | None = None
