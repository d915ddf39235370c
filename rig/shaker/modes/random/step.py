"""Random vibration to a profile."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictFloat, model_validator

from analysis.vibration.psd import Psd
from rig.config.fields import Acceleration, Names, Seconds
from rig.config.model import in_unit
from rig.config.profile import Profile, load_profile
from rig.engine.context import Context
from rig.engine.files import SequenceFiles
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.shaker.bench import shaker_of
from rig.shaker.modes.random.judgement import RandomJudgement
from rig.shaker.modes.random.loop import RandomDemand, RandomLoop
from rig.shaker.profiles import (
    ProfileName,
    check_profile,
    find_profile,
    mission_of,
    stated_hz,
)
from rig.shaker.ratings import MotionDemand, likeliest_stroke_mm, unshaped_motion
from rig.shaker.source import Capability, random_numbers, source_of
from rig.shaker.step import SAMPLES_PER_CYCLE, ShakerStep

_FEWEST_LINES = 5
_TIME_TO_SPARE = 2.0  # times what the damage should take


class RandomStep(ShakerStep):
    profile: ProfileName
    grms: Acceleration | None = None
    scale_db: Annotated[StrictFloat, Field(ge=-60, le=40)] | None = None
    duration: Seconds | None = None  # at full level; the profile's own by default
    control: Annotated[Names, Field(min_length=1)] = ["control"]  # noqa: RUF012
    strategy: Literal["average", "maximum", "minimum"] = "average"
    notch: dict[str, str] = Field(default_factory=dict)  # channel: the profile it must not pass
    sigma_clip: Annotated[StrictFloat, Field(ge=2, le=10)] = 5.0
    resolution: Annotated[float, in_unit("Hz"), Field(ge=0.1, le=10)] = 1.0
    stored_profile: str | None = None  # the file that a commercial controller runs

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.grms is not None and self.scale_db is not None:
            raise ValueError("give 'grms' or 'scale_db', not both.")
        return self

    @property
    def loop_channels(self) -> list[str]:
        return [*self.control, *self.notch]

    @property
    def mission(self) -> ProfileName | None:
        return (self.damage.mission or self.profile) if self.damage else None

    @property
    def resolution_hz(self) -> float:
        return self.resolution

    def needs(self) -> tuple[str, Capability]:
        return "a random test", Capability.WAVEFORM | Capability.STORED_RANDOM

    def check(self, setup: CheckContext) -> StepEstimate:
        shaker = shaker_of(setup.bench)[0]
        if Capability.STORED_RANDOM in source_of(setup.bench).can:
            if not self.stored_profile:
                raise InputError("add 'stored_profile': the name of the file on the controller.")
            if self.notch:
                raise InputError("notch: rig cannot notch a profile that a controller runs.")
        profile = check_profile(self.profile, setup)
        self._notches(setup.files)
        duration_s = self._duration(profile)
        if profile is None:
            estimate = self.estimate(setup, None, duration_s)
            self.check_motion(self._foreseen(setup), setup.bench)
            return estimate
        motion = self._demand(profile, setup.files).motion()
        estimate = self.estimate(setup, motion, duration_s)
        if (stroke_mm := likeliest_stroke_mm(motion, duration_s)) > shaker.stroke:
            estimate.warnings.append(
                f"The stroke is within its rating at 3 sigma, but the largest peaks will need "
                f"about {stroke_mm:.3g} mm of {shaker.stroke:g} mm."
            )
        return estimate

    def judgement(self, source: Context | StoredRun, rate_hz: float) -> RandomJudgement:
        profile = find_profile(self.profile, source)
        demand = self._demand(profile, source.files)
        external = Capability.STORED_RANDOM in source_of(source.bench).can
        stored_profile = self.stored_profile if external else None
        return RandomJudgement(demand, rate_hz, self._duration(profile), stored_profile)

    def loop(self, context: Context, judgement: RandomJudgement) -> RandomLoop:
        limit_v = shaker_of(context.bench)[0].drive_limit
        return RandomLoop(judgement.demand, judgement.rate_hz, limit_v, random_numbers(context, 1))

    def _foreseen(self, setup: CheckContext) -> MotionDemand:
        """What the keys of the spec step, and `grms`, already say of the profile to come."""
        low, high = (stated_hz(self.profile, setup, key) for key in ("fmin", "fmax"))
        shaker, daq = shaker_of(setup.bench)
        highest = min(shaker.max_frequency, daq.sample_rate / SAMPLES_PER_CYCLE)
        return unshaped_motion((low or shaker.min_frequency, high or highest), self.grms or 0.0)

    def _scaled_psd(self, profile: Profile) -> Psd:
        psd = profile.psd.scaled(10 ** ((self.scale_db or 0) / 10))
        return psd.with_grms(self.grms) if self.grms else psd

    def _demand(self, profile: Profile, files: SequenceFiles) -> RandomDemand:
        low, high = profile.psd.band_hz
        if self.resolution > (coarsest := min(low / 2, (high - low) / _FEWEST_LINES)):
            raise InputError(f"resolution: this profile needs {coarsest:g} Hz or finer.")
        return RandomDemand(
            self._scaled_psd(profile),
            self.control,
            self.strategy,
            self._notches(files),
            self.sigma_clip,
            self.resolution,
            self.tolerance.limits,
        )

    def _duration(self, profile: Profile | None) -> float:
        damage = self.damage
        if self.duration:
            return self.duration
        if profile and profile.duration_s and not (damage and damage.until):
            return profile.duration_s
        if profile and damage and damage.until and damage.mission is None:
            mission = mission_of(profile, damage.b)
            faster = (self._scaled_psd(profile).grms / profile.psd.grms) ** mission.b
            return _TIME_TO_SPARE * mission.duration_s * damage.until / 100 / faster
        raise InputError("the key 'duration' is missing, and does not follow from the profile.")

    def _notches(self, files: SequenceFiles) -> dict[str, Psd]:
        return {name: load_profile(files.path(file))[0].psd for name, file in self.notch.items()}
