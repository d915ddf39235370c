import numpy as np
import pytest
from scipy import signal, stats

from analysis.vibration.psd import Psd
from rig.shaker.control.limits import Tolerance
from rig.shaker.modes.random.loop import RandomDemand, RandomLoop
from rig.shaker.sequencer import LevelSchedule
from tests.rig.shaker.control.table import LIMIT_V, RATE, Table, error_db, psd, run, setup

NAVMAT = Psd.from_breakpoints([[20, 0.01], [80, 0.04], [350, 0.04], [2000, 0.007]])
FLAT = Psd.from_breakpoints([[20, 0.002], [1000, 0.002]])


def loop_for(demand, limit_v=LIMIT_V, **settings):
    demand = RandomDemand(demand, **settings)
    return RandomLoop(demand, setup(limit_v, demand.limits, random=np.random.default_rng(0)))


def band_mean(samples, low, high):
    hz, density = psd(samples)
    return density[(hz >= low) & (hz <= high)].mean()


@pytest.fixture(scope="module")
def drifting():
    """The specimen's resonance, and the notch that it makes, fall by a tenth."""
    return run(loop_for(NAVMAT), LevelSchedule(120), Table(lambda time_s: 80 * (1 - time_s / 1350)))


def test_every_line_is_held_while_the_specimen_drifts(drifting):
    control = drifting.at_level()
    error = np.abs(error_db(control, NAVMAT))
    assert drifting.trip is None
    assert len(control) == 120 * RATE
    assert np.mean(error <= 1.5) >= 0.99
    assert error.max() <= 3
    assert control.std() == pytest.approx(6.058, rel=0.02)


def test_the_drive_is_gaussian_and_never_repeats(drifting):
    drive = np.concatenate([block.drive for block in drifting.blocks if block.at_level])
    correlation = signal.correlate(drive, drive)[len(drive) - 1 :]
    assert stats.kurtosis(drive, fisher=False) == pytest.approx(3, abs=0.05)
    assert np.abs(drive).max() > 4 * drive.std()
    assert np.abs(correlation[int(RATE) :]).max() < 0.03 * correlation[0]


def test_blocks_join_without_a_click():
    drive = run(loop_for(FLAT), LevelSchedule(10)).drive[round(6 * RATE) :]
    above = signal.sosfiltfilt(signal.butter(10, 1600, "high", fs=RATE, output="sos"), drive)
    assert np.abs(above).max() < 0.002 * np.abs(drive).max()


def test_levels_rise_as_scheduled():
    played = run(loop_for(FLAT), LevelSchedule(4, (-12.0, -6.0), 5.0))
    ramp = np.concatenate([b.inputs[0] for b in played.blocks if b.state == "ramp-up"])
    held = [ramp[round(start * RATE) : round((start + 3) * RATE)].std() for start in (2, 7)]
    assert 20 * np.log10(np.array(held) / FLAT.grms) == pytest.approx([-12, -6], abs=0.3)


def test_sigma_clipping_caps_the_drive():
    played = run(loop_for(FLAT, sigma_clip=3.0), LevelSchedule(10))
    drive = np.concatenate([block.drive for block in played.blocks if block.at_level])
    assert np.abs(drive).max() / drive.std() == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize(
    ("strategy", "combine"), [("average", np.mean), ("maximum", np.max), ("minimum", np.min)]
)
def test_two_control_channels(strategy, combine):
    played = run(loop_for(FLAT, control=["a", "b"], strategy=strategy), LevelSchedule(20))
    for low in (480, 590):  # the second point has a peak at one, and a dip at the other
        both = [band_mean(played.at_level(row), low, low + 20) for row in (0, 1)]
        assert max(both) > 2 * min(both)
        assert combine(both) == pytest.approx(0.002, rel=0.15)


def test_a_limit_channel_notches_the_drive_and_nothing_else():
    limit = Psd.from_breakpoints([[20, 0.05], [1000, 0.05]])  # unnotched, the peak is 0.8
    loop = loop_for(FLAT, notches={"specimen": limit})
    played = run(loop, LevelSchedule(40), rows=(0, 2))
    assert played.trip is None
    assert band_mean(played.at_level(1), 75, 85) == pytest.approx(0.05, rel=0.2)
    assert band_mean(played.at_level(0), 200, 900) == pytest.approx(0.002, rel=0.03)
    assert loop.measured.accuracy()["lines_out_count"] == 0


def test_a_narrow_profile_is_no_open_loop_when_it_ebbs():
    played = run(loop_for(Psd.from_breakpoints([[10, 0.05], [18, 0.05]])), LevelSchedule(60))
    assert played.trip is None
    assert (
        np.abs(error_db(played.at_level(), Psd.from_breakpoints([[10, 0.05], [18, 0.05]]))).max()
        < 2
    )


def test_a_level_past_the_drive_limit_is_refused_after_the_loop_check():
    played = run(loop_for(NAVMAT, limit_v=0.5), LevelSchedule(10), limit_v=0.5)
    assert played.trip.kind == "drive-limit"
    assert np.abs(played.drive).max() < 0.1


@pytest.mark.parametrize("abort_db", [3.0, 6.0])
def test_a_signal_that_fades_slowly_raises_an_alarm_and_is_not_chased(abort_db):
    fading = Table(fault=lambda t, inputs: inputs * 10 ** (-0.01 * np.maximum(t - 20, 0)))
    loop = loop_for(FLAT, limits=Tolerance(gain_abort_db=abort_db))
    played = run(loop, LevelSchedule(120), fading)
    before = played.drive[round(15 * RATE) : round(20 * RATE)].std()
    assert (played.trip.kind, "gain" in loop.alarms) == ("open-loop", True)
    assert played.drive[round(-3 * RATE) :].std() < 1.05 * 10 ** (abort_db / 20) * before


def test_losing_one_of_two_control_channels_aborts():
    lost = Table(
        fault=lambda t, inputs: inputs * np.where([[False], [True], [False]] & (t > 16), 0, 1)
    )
    played = run(loop_for(FLAT, control=["a", "b"]), LevelSchedule(20), lost)
    assert played.trip.kind == "open-loop"
    assert "'b'" in str(played.trip)
    assert not played.drive[round(17 * RATE) :].any()


@pytest.mark.parametrize(("abort_share", "kind"), [(0.001, "lines"), (0.05, None)])
def test_lines_are_counted_against_their_shares(abort_share, kind):
    hum = Table(fault=lambda t, inputs: inputs + 0.3 * np.sin(2 * np.pi * 50 * t) * (t > 15))
    loop = loop_for(
        FLAT, limits=Tolerance(alarm_lines="0.1 %", abort_lines=f"{100 * abort_share} %")
    )
    played = run(loop, LevelSchedule(30), hum)
    assert (played.trip and played.trip.kind) == kind
    assert kind or "lines" in loop.alarms
