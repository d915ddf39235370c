"""The damage odometer: the FDS of what the table really did, against that of the mission."""

import numpy as np

from analysis.vibration.response import natural_frequencies, psd_spectra
from rig.recording import Samples
from rig.shaker.profiles import DamageTarget

_PER_OCTAVE = 4


class Odometer:
    def __init__(
        self, mission: DamageTarget, rate_hz: float, done: list[float] | None = None
    ) -> None:
        """`done` is the `fds` of an earlier run of the same test."""
        from analysis.vibration.bank import OscillatorBank  # loads numba

        low, high = mission.psd.band_hz
        self.frequency_hz = hz = natural_frequencies(low, min(high, 0.4 * rate_hz), _PER_OCTAVE)
        self.target = psd_spectra(mission.psd, hz, mission.duration_s, b=mission.b, q=mission.q).fds
        self._bank = OscillatorBank(hz, rate_hz, b=mission.b, q=mission.q)
        self._done = np.array(done or np.zeros(len(hz)))
        self._waiting = [np.zeros(64)]
        self.update()  # compiles now, and not while the output runs

    def feed(self, control_g: Samples) -> None:
        self._waiting.append(control_g)

    def update(self) -> None:
        """Bring `fds` and `share` up to the last sample fed."""
        if not self._waiting:
            return
        self._bank.feed(np.concatenate(self._waiting))
        self._waiting = []
        self.fds = self._done + self._bank.spectra().fds
        # The median, because a few rare peaks rule the damage of any one oscillator.
        self.share = float(np.median(self.fds / self.target))
