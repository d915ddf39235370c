import pytest

from rig.shaker.twins import _point_named
from simulators.shaker.lamp import POPULATIONS, RESONANCE_HZ
from simulators.shaker.signals import on_log_axes


@pytest.mark.parametrize(
    ("channel", "point"),
    [("response", "specimen-1"), ("response-12", "specimen-12"), ("z", "road"), ("lens", "table")],
)
def test_an_accelerometer_sits_where_its_name_says(channel, point):
    assert _point_named(channel) == point


def test_the_road_lap_gives_a_spec_of_2_grms_that_cracks_demo_lamps_in_minutes(
    rig_json, configs, tmp_path
):
    flags = ("--simulate", "--speed", "max", "--out", tmp_path / "lap.h5")
    outcome = rig_json("run", configs / "sequences/road-lap.toml", *flags)
    (spec,) = outcome["results"]["spec"]["channels"]
    assert spec["grms"] == pytest.approx(2.0, rel=0.05)
    # The road's 0.007 g²/Hz, compressed from 2500 laps to 8 h at b = 4, with a kurtosis of 3.54.
    density = on_log_axes(RESONANCE_HZ, spec["breakpoints"])
    assert density == pytest.approx(0.007 * (2500 * 89 / 28_800 * 3.54 / 3) ** 0.5, rel=0.1)
    lamps = POPULATIONS["demo-lamp"]
    lives_s = [lamps.scale_s * (lamps.psd_g2_per_hz / density) ** 2 / k**4 for k in (2.3, 1.7)]
    assert 50 < lives_s[0] < lives_s[1] < 270
