import numpy as np
import pytest

from analysis.vibration.psd import Psd
from rig.shaker.specimens.odometer import DamageTarget, Odometer


def share_of_own_noise(b, q):
    rate_hz, seconds, psd = 1024, 1024, Psd.from_breakpoints([[10, 0.01], [200, 0.01]])
    samples = rate_hz * seconds
    size = np.sqrt(psd.at(np.fft.rfftfreq(samples, 1 / rate_hz)) * rate_hz * samples / 4)
    lines = np.random.default_rng(0).standard_normal(2 * len(size)).view(complex)
    odometer = Odometer(DamageTarget(psd, seconds, b, q), rate_hz)
    odometer.feed(np.fft.irfft(size * lines))
    odometer.update()
    return odometer.share


def test_unclipped_noise_meets_the_rayleigh_damage_only_as_the_response_grows_narrow():
    # The narrow-band formula bounds a rainflow count from above.
    narrow = share_of_own_noise(b=4, q=50)
    assert narrow == pytest.approx(1, abs=0.025)
    assert share_of_own_noise(b=4, q=10) < min(narrow, 1)
