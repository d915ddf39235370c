"""The drive gate: every sample or setting that reaches an amplifier is checked here first.

The gate relies on the shaker's ratings, on the motion that `rig check` approved, and on what was
measured. It never relies on a mode's loop. Every comparison is written so that NaN fails it.
"""

import math
from collections import deque

import numpy as np

from rig.recording import Samples
from rig.shaker.bench import ShakerConfig
from rig.shaker.control.frames import ac_rms, fade
from rig.shaker.control.limits import LOST_DB, Tolerance, Trip
from rig.shaker.control.plant import MotionPredictor, PlantModel
from rig.shaker.ratings import MotionDemand, motion_limits, sine_peaks
from rig.shaker.states import State

_LEVEL_MARGIN_DB = 3.0  # above a loop's own abort, which can name the cause better
# If the drive limit gives the shaker's rated acceleration, the loop check is this far under level.
_CHECK_SHARE = 0.1
_LEAST_CHECK_SHARE = 0.0005  # of the drive limit, to stand clear of the amplifier's noise
_LOOP_CHECK_CREST, _LOOP_CHECK_LEVEL = 8.0, 0.5
_LEAST_LEVEL = 0.1  # the start of a ramp rings the plant by more than its own level
_SLEW_MARGIN = 3.0  # times the steepest sine of the band: a clipped signal is steeper
_SLOWEST_SLEW_HZ = 50.0  # or an abort's ramp would be too steep for the lowest tones
_STEEPEST_RISE = 4.0  # from one setting of a generator to the next
_NEGLIGIBLE_STEP_V, _NEGLIGIBLE_DC_V = 0.005, 0.001
_KEPT_BLOCKS = 32
_MEMORY = 0.85  # the weight that the past keeps at each block, in the measured gain


class DriveGate:
    """Refuses, by raising Trip, a drive that the state, the test or the shaker does not allow.

    Each method takes the `level` that the source is at, as a share of full level.
    """

    def __init__(
        self, shaker: ShakerConfig, demand: MotionDemand, payload_kg: float, limits: Tolerance
    ) -> None:
        self.shaker, self.demand = shaker, demand
        self._most = motion_limits(demand, payload_kg, shaker)
        margin_db = max(LOST_DB, limits.level_abort_db) + _LEVEL_MARGIN_DB
        self._full_level_g = 10 ** (margin_db / 20) * demand.highest_g
        self.most_drift = 10 ** (limits.gain_abort_db / 20)
        rms_g = demand.rms_g or demand.acceleration_g / math.sqrt(2)
        share = max(_CHECK_SHARE * rms_g / shaker.acceleration, _LEAST_CHECK_SHARE)
        self.loop_check_v = share * shaker.drive_limit  # rms
        self._hz = self._peak_v = 0.0

    def check_motion(self, state: State, peaks: Samples, level: float) -> None:
        """Check a drive by its predicted peaks, in g, m/s and mm from the middle."""
        _check_state(state)
        if not peaks[0] <= level * self._full_level_g:
            most = level * self._full_level_g
            raise _refusal(f"it would give {peaks[0]:.3g} g, and this level allows {most:.3g} g")
        for peak, most, unit in zip(peaks, self._most, ("g", "m/s", "mm"), strict=True):
            if not peak <= most:
                raise _refusal(
                    f"it would take the table to {peak:.3g} {unit}, and the shaker's ratings "
                    f"allow {most:.3g} {unit}",
                    "ratings",
                    "Lower the level, or raise the lowest frequency.",
                )

    def check_sine(
        self, state: State, hz: float, peak_v: float, g_per_v: float, level: float
    ) -> None:
        """Check a generator's next setting. `g_per_v` is zero until the table has answered."""
        _check_state(state)
        if not (hz == self._hz and 0 <= peak_v <= self._peak_v):  # going down is always allowed
            self.check_voltage(peak_v)
            low, high = self.demand.band_hz
            if not low * (1 - 1e-9) <= hz <= high * (1 + 1e-9):
                raise _refusal(f"{hz:.4g} Hz is outside the test's {low:g} to {high:g} Hz")
            self.check_motion(state, sine_peaks(hz, g_per_v * peak_v), level)
            if not peak_v <= _STEEPEST_RISE * self._peak_v + _NEGLIGIBLE_STEP_V:
                raise _refusal(f"it jumps from {self._peak_v:.3g} V to {peak_v:.3g} V")
        self._hz, self._peak_v = hz, peak_v

    def check_voltage(self, peak_v: float) -> None:
        limit_v = self.shaker.drive_limit
        if not 0 <= peak_v <= limit_v:
            cause = f"it needs {peak_v:.3g} V peak, and the drive limit is {limit_v:.3g} V"
            raise _refusal(cause, "drive-limit", "Lower the level, or check the amplifier's gain.")


class SampleGate:
    """The gate for a drive that is made sample by sample. It is given every block, in order."""

    def __init__(self, gate: DriveGate, rate_hz: float, block: int) -> None:
        self._gate, self._rate, self._block, band_hz = gate, rate_hz, block, gate.demand.band_hz
        top_hz = min(max(1.1 * band_hz[1], _SLOWEST_SLEW_HZ), rate_hz / 2)
        self._slew = _SLEW_MARGIN * 2 * math.sin(math.pi * top_hz / rate_hz)
        self._dc = 0.01 + rate_hz / (_KEPT_BLOCKS * block * band_hz[0])
        # For each block sent: rows of volts, g, m/s and mm; and the volts' mean and peak.
        self._sent = deque([np.zeros((4, block))] * _KEPT_BLOCKS, _KEPT_BLOCKS)
        self._levels = deque([(0.0, 0.0)] * _KEPT_BLOCKS, _KEPT_BLOCKS)
        self._level = 0.0
        self._predictor: MotionPredictor | None = None

    def forget_plant(self) -> None:
        """Let only the loop check's weak burst pass, until the plant is measured again."""
        self._predictor = None

    def start(self, plant: PlantModel) -> None:
        """Predict the motion from this plant, with the table at rest."""
        shaker, demand = self._gate.shaker, self._gate.demand
        self._predictor = MotionPredictor(plant, self._rate, self._block, shaker.min_frequency)
        self._floor = (0.03 * demand.acceleration_g) ** 2 + (10 * plant.noise_g[0]) ** 2
        self._powers, self._level = np.zeros(2), _LEAST_LEVEL

    def admit(self, state: State, drive: Samples, gain: Samples, clip: bool = False) -> Samples:
        """Return the block to send. `gain` is each sample's level; `clip` cuts peaks off."""
        if drive.shape != gain.shape or not np.isfinite(drive).all():
            raise _refusal("it has samples that are not numbers")
        if drive[gain == 0].any():
            raise _refusal("it goes on after its level has reached zero")
        rows = np.zeros((4, len(drive)))
        limit_v = self._gate.shaker.drive_limit
        rows[0] = np.clip(drive, -limit_v, limit_v) if clip else drive
        drive = rows[0]  # a copy, which the mode cannot change once it has passed
        drive.flags.writeable = False
        if self._predictor:
            rows[1:] = self._predictor.feed(drive)
        peaks, mean_v = np.abs(rows).max(axis=1), float(drive.mean())
        # The table rings on after the level has fallen, so the highest so far counts.
        level = _LOOP_CHECK_LEVEL if state == State.LOOP_CHECK else gain.max()
        self._level = max(self._level, level)
        if peaks[0]:
            _check_state(state)
            self._gate.check_voltage(peaks[0])
            if self._predictor:
                self._gate.check_motion(state, self._drift() * peaks[1:], self._level)
            elif not peaks[0] <= _LOOP_CHECK_CREST * self._gate.loop_check_v:
                raise _refusal(f"{peaks[0]:.3g} V is too much before the loop is proved")
            self._check_dc(mean_v, peaks[0])
        self._check_slew(drive, peaks[0])
        self._sent.append(rows)
        self._levels.append((mean_v, peaks[0]))
        return drive

    def measure(self, control_g: Samples, age: int) -> None:
        """Correct the predictions by the table's answer to the block sent `age` blocks ago."""
        latest = ac_rms(np.array([control_g, self._sent[-1 - age][1]])) ** 2
        self._powers += (1 - _MEMORY) * (latest - self._powers)

    def ramp_down(self, samples: int) -> list[Samples]:
        """Make the blocks of a ramp to zero without the mode, after a block of it was refused.

        A drive that is cut off, or held and faded, jolts the table. So this fades out a repeat of
        drive that has passed, from when drive and table were most nearly as they are now.
        """
        rows = np.concatenate(self._sent, axis=1)
        scale = np.abs(rows[:, -4 * self._block :]).max(axis=1, keepdims=True) + 1e-12
        distance = np.square((rows[:, :-samples] - rows[:, -1:]) / scale).sum(axis=0)
        start, latest = distance.argmin() + 1, rows[0, -self._block :]
        ramp = rows[:, start : start + samples].copy()
        # What differs at the join is taken out over one cycle, or it would click.
        cycle = 2 * np.pi * latest.std() / (np.diff(latest).std() + 1e-12)
        join = 1 - fade(int(np.clip(cycle, 1, samples)))
        ramp[0, : len(join)] += (latest[-1] - rows[0, start - 1]) * join
        ramp = np.clip(ramp, -scale, scale) * (1 - fade(samples))
        ramp = np.pad(ramp * bool(rows[0, -1]), [(0, 0), (0, -samples % self._block)])
        self._sent += (blocks := np.hsplit(ramp, ramp.shape[1] // self._block))
        return [block[0] for block in blocks]

    def _drift(self) -> float:
        """Return measured over predicted motion. It has a floor: the sensor may be loose."""
        measured, predicted = self._powers + self._floor
        return max(math.sqrt(measured / predicted), 1 / self._gate.most_drift)

    def _check_dc(self, mean_v: float, peak_v: float) -> None:
        means, peaks = zip(*self._levels, (mean_v, peak_v), strict=True)
        if not abs(dc_v := sum(means) / len(means)) <= self._dc * max(peaks) + _NEGLIGIBLE_DC_V:
            raise _refusal(f"it has {dc_v:.2g} V of DC")

    def _check_slew(self, drive: Samples, peak_v: float) -> None:
        step_v = np.abs(np.diff(drive, prepend=self._sent[-1][0, -1])).max()
        if not step_v <= self._slew * max(peak_v, self._levels[-1][1]) + _NEGLIGIBLE_STEP_V:
            raise _refusal(f"it jumps by {step_v:.3g} V")


def _check_state(state: State) -> None:
    if state.silent:
        raise _refusal(f"the test is {state}")


def _refusal(
    cause: str, kind: str = "drive-gate", advice: str = "Check the amplifier and the sensor."
) -> Trip:
    return Trip(kind, f"The drive was stopped before it reached the amplifier: {cause}. {advice}")
