import numpy as np
import pytest
from scipy.signal import welch

from analysis.errors import AnalysisError
from analysis.vibration.screening import ScreenedSignal
from analysis.vibration.statistics import Welch
from tests.analysis.vibration.signals import flat, noise

CLEAN = noise(20, 1000, flat(1 / 200, 5, 205))
TIME = np.arange(len(CLEAN)) / 1000


def screened(samples, size=4096, despike=False):
    def read():
        return (samples[i : i + size] for i in range(0, len(samples), size))

    return ScreenedSignal(read, len(samples), despike)


def changed(where, value):
    samples = CLEAN.copy()
    samples[where] = value
    return samples


@pytest.mark.parametrize(
    "samples",
    [
        CLEAN,
        np.round(CLEAN * 20),
        np.tile(CLEAN[:2000], 10),
        np.sin(2 * np.pi * 25 * TIME),
        np.sin(2 * np.pi * 250 * TIME),
        np.round(100 * np.sin(2 * np.pi * 0.7 * TIME)),
        np.where(TIME < 0.011, np.sin(np.pi * TIME / 0.011), 0),
    ],
    ids=["noise", "quantised", "laps", "sine", "coarse sine", "slow quantised sine", "pulse"],
)
def test_a_sound_signal_raises_no_alarm(samples):
    signal = screened(samples)
    assert not (signal.spikes.count or signal.dropouts.count or signal.clipped or signal.drift)
    np.testing.assert_array_equal(np.concatenate(list(signal.blocks())), samples)


def test_offset_and_drift_are_found_and_taken_out():
    signal = screened(CLEAN + 9.81 + 0.1 * (TIME - 10))
    assert (signal.offset, signal.drift) == pytest.approx((9.81, 2), abs=0.02)
    np.testing.assert_allclose(np.concatenate(list(signal.centred_blocks())), CLEAN, atol=0.02)


def test_a_shock_is_measured_from_its_rest_level():
    signal = screened(1 + np.where((TIME > 1) & (TIME < 2), np.sin(np.pi * (TIME - 1)), 0))
    assert (signal.offset, signal.ends_at_rest) == (1, True)


def test_zeros_before_the_sensor_came_on_are_not_its_rest_level():
    signal = screened(np.r_[np.zeros(200), CLEAN + 0.5])
    assert signal.offset == pytest.approx(0.5, abs=0.01)
    assert signal.dropouts.count == 200


@pytest.mark.parametrize("at", [0, 1, 4090, 4094, 4095, 4096, 19_999])
@pytest.mark.parametrize("width", [1, 3])
def test_a_spike_is_found_wherever_it_lies(at, width):
    where = slice(at, at + (width if 4 < at < 19_000 else 1))
    signal = screened(changed(where, 40), despike=True)
    assert (signal.spikes.count, signal.spikes.first) == (1, at)
    mended = np.concatenate(list(signal.blocks()))
    assert np.abs(mended).max() < 5
    np.testing.assert_array_equal(np.delete(mended, where), np.delete(CLEAN, where))


def test_missing_samples_are_bridged_up_to_a_limit():
    signal = screened(changed(np.r_[:300, 500:503], np.nan), size=256)
    assert (signal.missing.count, signal.missing.first) == (303, 0)
    mended = np.concatenate(list(signal.blocks()))
    np.testing.assert_allclose(mended[499:504], np.linspace(CLEAN[499], CLEAN[503], 5))
    np.testing.assert_array_equal(mended[:301], CLEAN[300])
    with pytest.raises(AnalysisError, match="1,001 of 20,000"):
        screened(changed(slice(50, 1051), np.inf))


def test_clipping_dropouts_and_steps_are_found():
    assert screened(np.minimum(CLEAN, 3)).clipped == {3: np.count_nonzero(CLEAN >= 3)}
    dropouts = screened(changed(slice(700, 800), 0)).dropouts
    assert (dropouts.count, dropouts.first) == (100, 700)
    assert screened(CLEAN + ((TIME > 5) & (TIME < 15))).wander == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("segment", [256, 201])
def test_streamed_psd_is_scipys(segment):
    ours = Welch(1000, segment)
    for block in np.array_split(CLEAN, 170):
        ours.feed(block)
    np.testing.assert_allclose(
        (ours.frequency_hz, ours.density), welch(CLEAN, 1000, nperseg=segment)
    )


def test_psd_frequencies_come_from_the_rate_and_not_the_step():
    ours = Welch(1 / 0.005, 200)
    ours.feed(2 * np.sin(2 * np.pi * 25 * 0.005 * np.arange(2000)))
    assert (ours.frequency_hz[ours.density.argmax()], ours.frequency_hz[-1]) == (25, 100)
    assert ours.density.sum() == pytest.approx(2)
