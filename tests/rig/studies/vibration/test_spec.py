import numpy as np
import pytest

from rig.config.profile import load_profile
from tests.analysis.vibration.signals import fft_response, flat, integrated_fds, noise

ROAD = noise(20, 500, flat(0.001, 3, 200))
TIME = np.arange(len(ROAD)) / 500
BUS = ["--channel", "z", "--rate", 500, "--unit", "m/s^2"]
TEST = ["--duration", "8 h", "--b", 4]
COARSE = ["--per-octave", 6]


def only(result):
    [channel] = result["channels"]
    return {key: np.array(v) if isinstance(v, list) else v for key, v in channel.items()}


@pytest.mark.parametrize(
    ("hz", "fds", "ers"), [(10, 1.706e-11, 5.897), (20, 3.99e-13, 6.982), (50, 4.56e-15, 9.278)]
)
def test_spectra_of_the_bus(rig_json, data, hz, fds, ers):
    path = data / "vibration/bus-articulated-500hz.csv"
    z = only(rig_json("spectra", path, *BUS, "--fmin", hz, "--fmax", hz, "--resolution", 0.5))
    assert z["fds"][0] / fds == pytest.approx(1, abs=0.01)
    assert z["ers_g"][0] * 9.80665 == pytest.approx(ers, rel=0.005)
    assert (z["grms"] * 9.80665, z["kurtosis"]) == pytest.approx((1.5159, 3.853), rel=1e-4)
    peak = z["psd_g2_per_hz"].argmax()
    assert z["psd_frequency_hz"][peak] == pytest.approx(27.83, abs=0.01)
    assert z["psd_g2_per_hz"][peak] * 9.80665**2 == pytest.approx(0.14218, rel=1e-4)


def test_spec_of_the_bus(rig_json, data, tmp_path):
    path, band = data / "vibration/bus-articulated-500hz.csv", ["--fmin", 5, "--fmax", 120]
    out = tmp_path / "bus.toml"
    z = only(rig_json("spec", path, *BUS, *TEST, *band, "--repeats", 20_000, "--out", out))
    hz, target = z["frequency_hz"], 20_000 * only(rig_json("spectra", path, *BUS, *band))["fds"]
    spec = np.column_stack([hz, z["psd_g2_per_hz"]])
    error = 5 * np.log10(integrated_fds(spec, hz, 8 * 3600, 4) / target)
    assert np.abs(error[(hz > 6) & (hz < 100)]).max() < 0.3
    profile = load_profile(out)[0]
    over = 5 * np.log10(integrated_fds(profile.breakpoints, hz, profile.duration_s, 4) / target)
    assert len(profile.breakpoints) <= 20
    assert profile.psd.band_hz == (5, 120)
    assert over.min() > -0.002
    assert np.median(over) < 1
    assert rig_json("profile", tmp_path / "bus.csv")["grms"] == pytest.approx(z["breakpoints_grms"])


def test_white_noise_and_a_safety_factor(rig_json, recording):
    path = recording({"z (g)": ROAD}, 500)
    z = only(rig_json("spec", path, *TEST, *COARSE, "--repeats", 14_400, "--safety-factor", 1.6))
    assert np.median(z["psd_g2_per_hz"]) == pytest.approx(0.001 * (80 / 8 * 1.6) ** 0.5, rel=0.1)


def test_repeats_of_a_profile_raise_its_expected_peak(rig_json, toml):
    path = toml('unit = "g^2/Hz"\nduration = "1 min"\nbreakpoints = [[1, 0.02], [1e4, 0.02]]')
    result = rig_json("spec", path, *TEST, *COARSE, "--fmin", 50, "--fmax", 200, "--repeats", 6000)
    hz, srs = only(result)["frequency_hz"], only(result)["field_srs_g"]
    np.testing.assert_allclose(srs, np.sqrt(np.pi * hz * 10 * 0.02 * np.log(hz * 360_000)), 0.01)
    assert "--per-octave 7 or more" in result["warnings"][-1]


def test_the_shortest_duration_passes(rig_json, recording):
    flags = ["spec", recording({"z (g)": ROAD}, 500), "--b", 4, *COARSE, "--repeats", 5000]
    short = rig_json(*flags, "--duration", "1 h")
    assert "too compressed" in short["warnings"][0]
    longer = rig_json(*flags, "--duration", f"{only(short)['shortest_duration_s']} s")
    assert 0.99 < only(longer)["ers_over_srs_max"] <= 1


@pytest.mark.parametrize(
    ("fault", "flags", "warning"),
    [
        (np.ones(len(ROAD)), [], "offset of 1"),
        (0.2 * TIME, [], "drift of"),
        (np.where(TIME == 7, np.nan, 0), [], "NaN"),
        (np.where(TIME == 7, 30, 0), ["--despike"], "spike"),
        (np.cos(TIME / 2), ["--highpass", 1], None),
    ],
)
def test_a_fault_does_not_become_damage(rig_json, recording, fault, flags, warning):
    clean = only(rig_json("spectra", recording({"z (g)": ROAD}, 500), *COARSE, *flags))
    result = rig_json("spectra", recording({"z (g)": ROAD + fault}, 500), *COARSE, *flags)
    np.testing.assert_allclose(only(result)["fds"], clean["fds"], rtol=0.02)
    assert not warning or any(warning in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("samples", "flags", "warning"),
    [
        (ROAD + np.where(TIME == 7, 30, 0), [], "They count as load"),
        (np.clip(ROAD, -1, 1), [], "may be clipped"),
        (np.where((TIME > 7) & (TIME < 8), 0, ROAD), [], "dropout"),
        (ROAD + np.cos(TIME / 2), [], "--highpass"),
        (ROAD, ["--fmax", 200], "a quarter of the sample rate"),
        (ROAD, ["--fmin", 1], "too short"),
        (0 * ROAD, [], "constant"),
    ],
)
def test_what_is_left_in_is_reported(rig_json, recording, samples, flags, warning):
    result = rig_json("spectra", recording({"z (g)": samples}, 500), *COARSE, *flags)
    assert any(warning in text for text in result["warnings"])


@pytest.mark.parametrize(
    ("columns", "flags", "advice"),
    [
        ({"z (g)": ROAD}, [], "--rate"),
        ({"z": ROAD}, ["--rate", 500], "--unit"),
        ({"z (g)": ROAD}, ["--rate", 500, "--fmax", 300], "Nyquist"),
        ({"z (g)": ROAD[:200]}, ["--rate", 500], "raise --fmin"),
        ({"z (g)": 0 * ROAD}, ["--rate", 500], "constant"),
        ({"time (s)": TIME + (TIME > 9), "z (g)": ROAD}, [], "1 gap"),
        ({"z (g)": ROAD}, ["--fmin", 0.01, "--per-octave", 96], "limit of 1,000"),
        ({"z (g)": ROAD}, ["--rate", 500, "--repeats", -1], "--repeats"),
    ],
)
def test_a_refusal_says_what_to_do(refusal, recording, columns, flags, advice):
    assert advice in refusal("spec", recording(columns), *TEST, *flags)


def test_a_short_shock_rings_on_after_its_record(rig_json, recording):
    time = np.arange(600) / 20_000 - 0.002
    pulse = np.where((time > 0) & (time < 0.011), 50 * np.sin(np.pi * time / 0.011), 0)
    z = only(rig_json("spectra", recording({"z (g)": 1 + pulse}, 20_000), "--per-octave", 1))
    for hz, srs in list(zip(z["frequency_hz"], z["srs_g"], strict=True))[::2]:
        exact = fft_response(np.pad(pulse, (0, 8000)), 20_000, hz, 4, finer=2)
        assert srs == pytest.approx(exact[1], rel=0.005)


def test_each_axis_gets_files_and_no_recording_is_overwritten(rig_json, recording, tmp_path):
    path = recording({"x (g)": ROAD, "z (g)": 2 * ROAD, "speed (km/h)": TIME}, 500)
    other = recording({"z (g)": ROAD}, 500, "spec-z.csv")
    before = other.read_bytes()
    result = rig_json("spec", path, *TEST, *COARSE, "--out", tmp_path / "spec.toml")
    x, z = (load_profile(tmp_path / f"spec-{axis}.toml")[0].psd.grms for axis in "xz")
    assert z == pytest.approx(2 * x, rel=1e-3)
    assert other.read_bytes() == before
    assert str(tmp_path / "spec-z-breakpoints.csv") in result["paths"]


def test_out_never_replaces_an_input(refusal, recording):
    path = recording({"z (g)": ROAD}, 500)
    assert "never overwrites" in refusal("spec", path, *TEST, *COARSE, "--out", path)


def test_a_spec_from_simulated_data_says_so(rig_json, configs, tmp_path):
    flags = [*TEST, *COARSE, "--channel", "z", "--out", tmp_path / "spec.toml"]
    assert rig_json("spec", configs / "missions/car-life.toml", *flags)["simulated"]
    for name in ("spec.toml", "spec.csv"):
        assert rig_json("profile", tmp_path / name)["simulated"]
