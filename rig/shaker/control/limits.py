"""Checks the measured response against alarm and abort limits. NaN fails every check."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import StrictFloat, model_validator

from rig.config.model import Model
from rig.config.setting import Setting
from rig.engine.context import Abort
from rig.recording import Samples

LOST_DB = 6.0  # a response this far from what the drive should give aborts on the first block
CREST = 3.0  # random peaks, in multiples of the rms, that a shaker and its drive must carry
# More of the spectrum than a cracking specimen moves.
_GROSS_SHARE, _GROSS_BANDS = 0.1, 2
_LINES_TO_A_BAND = 4
_CHECK_LOOP = "Check the sensor, its cable and the amplifier."
_CHECK_TABLE = "Look for a loose fixture, specimen or sensor."

Alarms = dict[str, str]  # the message of each that is raised now, by kind
Percent = Annotated[float, Setting(unit="%", min=0, max=50)]
Band = Annotated[StrictFloat, Setting(unit="dB", above=0, max=12)]  # either side


class Trip(Abort):
    """An abort that a limit of the shaker test has caused."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message, kind)


class Tolerance(Model):
    """The alarm and abort limits. The level is a random test's Grms, or a sine's amplitude."""

    alarm_db: Annotated[Band, Setting("Error of a PSD line for an alarm.")] = 3.0
    abort_db: Annotated[Band, Setting("Error of a PSD line for an abort.")] = 6.0
    alarm_lines: Annotated[Percent, Setting("Share of lines, or of sine time, allowed out.")] = 1.0
    abort_lines: Annotated[Percent, Setting("Share of lines past abort_db that aborts.")] = 5.0
    level_alarm_db: Annotated[Band, Setting("Error of the Grms or amplitude for an alarm.")] = 0.8
    level_abort_db: Annotated[Band, Setting("Error of the Grms or amplitude for an abort.")] = 3.0
    gain_abort_db: Annotated[Band, Setting("Loss of loop gain that aborts.")] = 6.0

    @model_validator(mode="after")
    def _alarm_comes_first(self) -> Self:
        if self.alarm_db > self.abort_db or self.level_alarm_db > self.level_abort_db:
            raise ValueError("an alarm band must not be wider than its abort band.")
        return self


def power_db(ratio: Samples) -> Samples:
    return 10 * np.log10(np.maximum(ratio, 1e-30))


def amplitude_db(ratio: float) -> float:
    return 20 * math.log10(max(ratio, 1e-15))


def require_finite(inputs: Samples, names: list[str]) -> None:
    for name, samples in zip(names, inputs, strict=True):
        if not math.isfinite(samples.sum()):
            raise Trip("nan", f"'{name}' gave samples that are not numbers. Check the DAQ.")


def require_drive(peak_v: float, limit_v: float) -> None:
    if not peak_v <= limit_v:
        raise Trip(
            "drive-limit",
            f"Full level needs {peak_v:.3g} V peak, and the drive limit is {limit_v:.3g} V. "
            "Lower the level, or turn the amplifier's gain up.",
        )


def judge_gain(ratio: float, name: str, abort_db: float, when: str = "in the loop check") -> Alarms:
    """Abort on a loss of loop gain, or return an alarm from half of that loss on.

    A signal that fades slowly passes every quick check, while the drive climbs after it.
    """
    loss_db = -amplitude_db(ratio)
    message = f"'{name}' answers the drive {loss_db:.1f} dB less than {when}."
    if not loss_db < abort_db:
        raise Trip("open-loop", f"{message} {_CHECK_LOOP}")
    return {"gain": message} if loss_db > abort_db / 2 else {}


class LevelGuard:
    """Compares each block of one channel with what the drive should have made of it."""

    def __init__(self, name: str, abort_db: float) -> None:
        self._name = name
        self._abort_db = abort_db
        self.suspect = False  # the last block was out: nothing may be learnt from it

    def check(self, measured: float, expected: float, floor: float = 0.0) -> None:
        """Trip on a level that is out. Differences under `floor`, such as noise, are ignored."""
        error = amplitude_db(math.hypot(measured, floor) / (math.hypot(expected, floor) or 1e-15))
        levels = f"{measured:.3g} g where the drive should give {expected:.3g} g"
        if error < -max(LOST_DB, self._abort_db):
            raise Trip("open-loop", f"Open loop: '{self._name}' reads {levels}. {_CHECK_LOOP}")
        out = not abs(error) <= self._abort_db
        if out and (self.suspect or not error < max(LOST_DB, self._abort_db)):
            raise Trip("level", f"Wrong level: '{self._name}' reads {levels}. {_CHECK_LOOP}")
        self.suspect = out


class ShapeGuard:
    """Catches at once a gross change of the spectrum, which the averaged lines take seconds to."""

    def __init__(
        self, rate_hz: float, lines_hz: Samples, usual: Samples, limits: Tolerance
    ) -> None:
        """`usual` is the channel's PSD at full level."""
        self._rate, self._lines, self._usual = rate_hz, lines_hz, usual
        self._ratio = 10 ** (limits.abort_db / 10)
        self._share = max(limits.abort_lines / 100, _GROSS_SHARE)
        self._window = np.zeros(0)
        self.suspect = False

    def check(self, measured: Samples, expected: Samples, gain: float, noise_g: float) -> None:
        if len(self._window) != len(measured):
            self._prepare(len(measured))
        miss = measured - expected
        if len(self._bands) <= _GROSS_BANDS or miss @ miss < self._least * gain**2 * len(miss):
            self.suspect = False
            return
        lines = np.abs(np.fft.rfft(np.array([measured, expected, miss]) * self._window)) ** 2
        got, wanted, stray = lines[:, self._bands].mean(axis=2)
        noise = 20 * noise_g**2 / self._rate  # ten times its density, if it is white
        usual = np.maximum(self._usual_bands * gain**2, wanted / 4) + noise
        high, low = stray > (self._ratio - 1) * usual, (got + noise) * self._ratio < wanted
        out = np.count_nonzero(high | low)
        if out > self._allowed and self.suspect:
            share = f"{out / len(got):.0%} of the PSD lines"
            raise Trip("lines", f"{share} left the abort band at once. {_CHECK_TABLE}")
        self.suspect = bool(out > self._allowed)

    def _prepare(self, samples: int) -> None:
        window = np.hanning(samples)
        self._window = window * np.sqrt(2 / (self._rate * np.sum(window**2)))
        usual = np.interp(np.fft.rfftfreq(samples, 1 / self._rate), self._lines, self._usual)
        inside = np.flatnonzero(usual > 1e-6 * usual.max())
        whole = len(inside) - len(inside) % _LINES_TO_A_BAND
        self._bands = inside[:whole].reshape(-1, _LINES_TO_A_BAND)
        self._usual_bands = usual[self._bands].mean(axis=1)
        self._allowed = max(int(self._share * len(self._bands)), _GROSS_BANDS)
        # With less error than this in all, not even the weakest bands can be out.
        weakest = np.sort(self._usual_bands)[: self._allowed + 1]
        band_hz = _LINES_TO_A_BAND * self._rate / samples
        self._least = 0.5 * (1 - self._ratio**-0.5) ** 2 * weakest.sum() * band_hz


def judge_level(error_db: float, limits: Tolerance) -> Alarms:
    """Abort on a settled level that is out, or else return its alarm, if any."""
    message = f"The control level is {error_db:+.1f} dB from the demand."
    if not abs(error_db) <= limits.level_abort_db:
        raise Trip("level", f"{message} {_CHECK_TABLE}")
    return {"level": message} if abs(error_db) > limits.level_alarm_db else {}


def judge_sine(measured_g: float, demand_g: float, rms_g: float, limits: Tolerance) -> Alarms:
    """Judge a tone's amplitude, and the noise and harmonics that a tracking filter misses."""
    alarms = judge_level(amplitude_db(measured_g / demand_g), limits)
    excess = amplitude_db(math.sqrt(2) * rms_g / measured_g)
    message = f"Noise and harmonics add {excess:.1f} dB to the tone."
    if not excess <= LOST_DB:
        raise Trip("level", f"{message} {_CHECK_TABLE}")
    return alarms | ({"distortion": message} if excess > limits.level_alarm_db else {})


def share_outside(error_db: Samples, band_db: float) -> float:
    return 1.0 - float(np.mean(np.abs(error_db) <= band_db))


def judge_lines(error_db: Samples, limits: Tolerance) -> Alarms:
    """Abort on too many lines out, or else return their alarm, if any."""
    message = "{:.1%} of the lines are more than {:g} dB from the demand."
    if (share := share_outside(error_db, limits.abort_db)) > limits.abort_lines / 100:
        raise Trip("lines", f"{message.format(share, limits.abort_db)} {_CHECK_TABLE}")
    if (share := share_outside(error_db, limits.alarm_db)) > limits.alarm_lines / 100:
        return {"lines": message.format(share, limits.alarm_db)}
    return {}
