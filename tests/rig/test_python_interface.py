"""What a notebook user does, and the slips that they make."""

from pathlib import Path

import pytest

import rig

RUN = Path(__file__).parents[1] / "release" / "run-v1.h5"


@pytest.fixture
def ramp(tmp_path):
    path = tmp_path / "ramp.csv"
    path.write_text("z (g)\n" + "".join(f"{n}\n" for n in range(500)), encoding="utf-8")
    return path


def test_a_study_takes_an_open_run_a_list_or_a_glob():
    by_path = rig.spring(RUN).values
    for files in (rig.open_run(RUN), [RUN], RUN.parent.glob(RUN.name)):
        assert rig.spring(files).values == by_path


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda path: rig.spring([]), "spring takes at least 1 file"),
        (lambda path: rig.compare(path), r"compare takes 2 file\(s\), not 1"),
        (lambda path: rig.predict(path, path), "predict takes at most 1 file"),
        (lambda path: rig.rainflow([0.0, 1.0]), "takes the path of a file, not a float"),
        (lambda path: rig.open_recording(path, chanel="z"), "Did you mean 'channel'"),
        (lambda path: rig.open_recording(path, rate="2 mm"), "--rate: 'mm' has the wrong dim"),
        (lambda path: rig.open_recording(path, rate="fast"), "--rate: it must be a number"),
    ],
)
def test_a_slip_is_named(ramp, call, message):
    with pytest.raises(rig.InputError, match=message):
        call(ramp)


@pytest.mark.parametrize("rate", [2000, "2000", "2e3", "2 kHz", "2000Hz"])
def test_a_frequency_is_in_hertz_unless_it_has_a_unit(ramp, rate):
    assert rig.info(ramp, rate=rate)["channels"][0]["duration_s"] == pytest.approx(0.25)


def test_a_result_shows_its_headline_and_offers_the_nearest_key():
    result = rig.spring(RUN)
    title, *lines = repr(result).splitlines()
    assert title == "Spring constant (SIMULATED)"
    assert any(f"{result['stiffness_n_per_mm']:.5g} N/mm" in line for line in lines)
    with pytest.raises(KeyError, match="Did you mean 'stiffness_n_per_mm'"):
        result["stiffness_n_mm"]
