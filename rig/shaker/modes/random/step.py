"""Random vibration to a profile."""

from typing import Annotated, Self

from pydantic import StrictFloat, model_validator

from analysis.vibration.psd import Psd
from rig.config.fields import Acceleration, Seconds
from rig.config.profile import Profile, load_profile
from rig.config.setting import Setting
from rig.engine.context import Context
from rig.engine.files import SequenceFiles
from rig.engine.step import CheckContext, StepEstimate, StoredRun
from rig.errors import InputError
from rig.shaker.bench import shaker_of
from rig.shaker.control.loop import LoopSetup
from rig.shaker.drive_source import Capability, source_of
from rig.shaker.modes.random.judgement import RandomJudgement
from rig.shaker.modes.random.loop import RandomDemand, RandomLoop, Strategy
from rig.shaker.profiles import (
    ProfileName,
    check_profile,
    find_profile,
    mission_of,
    stated_hz,
)
from rig.shaker.ratings import MotionDemand, likeliest_stroke_mm, unshaped_motion
from rig.shaker.settings import Controls
from rig.shaker.step import LIFE_OUTPUTS, SAMPLES_PER_CYCLE, ShakerStep

_FEWEST_LINES = 5
_TIME_TO_SPARE = 2.0  # times what the damage should take


class RandomStep(ShakerStep):
    profile: Annotated[ProfileName, Setting('A profile file, or { from = "an analyse step" }.')]
    grms: Annotated[Acceleration | None, Setting("Scale the profile to this rms.")] = None
    scale_db: Annotated[StrictFloat | None, Setting("Change the level.", "dB", min=-60, max=40)] = (
        None
    )
    duration: Annotated[Seconds | None, Setting("Time at full level, if not the profile's.")] = None
    control: Annotated[Controls, Setting("The control accelerometers.")] = ["control"]  # noqa: RUF012
    strategy: Annotated[Strategy, Setting("How control channels are combined.")] = "average"
    notch: Annotated[dict[str, str], Setting("Limit channels, each with its profile file.")] = {}  # noqa: RUF012
    sigma_clip: Annotated[
        StrictFloat, Setting("Cut the drive at this many rms.", min=2, max=10)
    ] = 5.0
    resolution: Annotated[float, Setting("Spacing of the PSD lines.", "Hz", min=0.1, max=10)] = 1.0
    stored_profile: Annotated[str | None, Setting("The file that a controller runs.")] = None

    outputs = f"""{ShakerStep.outputs} {LIFE_OUTPUTS} breakpoints
        {{,demand_,notched_}}grms degrees_of_freedom drive_peak_v line_count lines_out_count
        worst_line_db"""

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
            self.check_demand(self._foreseen(setup), setup.bench)
            return estimate
        motion = self._demand(profile, setup.files).motion()
        estimate = self.estimate(setup, motion, duration_s)
        if (stroke_mm := likeliest_stroke_mm(motion, duration_s)) > 0.9 * shaker.stroke:
            estimate.warnings.append(
                f"The largest peaks will need about {stroke_mm:.3g} mm of stroke, and the shaker "
                f"has {shaker.stroke:g} mm. A peak past that aborts the test."
            )
        return estimate

    def judgement(self, context: Context | StoredRun, rate_hz: float) -> RandomJudgement:
        profile = find_profile(self.profile, context)
        demand = self._demand(profile, context.files)
        external = Capability.STORED_RANDOM in source_of(context.bench).can
        stored_profile = self.stored_profile if external else None
        return RandomJudgement(demand, rate_hz, self._duration(profile), stored_profile)

    def loop(self, judgement: RandomJudgement, setup: LoopSetup) -> RandomLoop:
        return RandomLoop(judgement.demand, setup)

    def _foreseen(self, setup: CheckContext) -> MotionDemand:
        """Return the least motion that `grms` and the spec step's settings imply."""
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
            self.tolerance,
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
