import copy
import tomllib

import pytest

from rig.config.bench import bench_model
from rig.config.model import validate
from rig.errors import InputError

SECRET = "s3cret-value"


@pytest.fixture(scope="module")
def edited(configs):
    """The controller's example bench with one key set, or removed by None."""
    example = tomllib.loads((configs / "benches/vibrationview.toml").read_text(encoding="utf-8"))

    def edit(key, value):
        data = table = copy.deepcopy(example)
        *path, last = key.split(".")
        for part in path:
            table = table[part]
        table[last] = value
        if value is None:
            del table[last]
        return validate(data, bench_model(), "bench.toml")

    return edit


def test_a_sensor_is_given_in_any_unit(edited):
    channel = edited("daq.channels.control.sensitivity", "5.1 mV/(m/s^2)").daq.channels["control"]
    assert channel.sensitivity == pytest.approx(5.1 * 9.80665)


@pytest.mark.parametrize(
    "rating",
    [
        "sine_force",
        "random_force",
        "acceleration",
        "velocity",
        "stroke",
        "armature_mass",
        "min_frequency",
        "max_frequency",
        "drive_limit",
        "driven_by",
    ],
)
def test_no_rating_has_a_default(edited, rating):
    with pytest.raises(InputError, match=f"'shaker.{rating}' is missing"):
        edited(f"shaker.{rating}", None)


@pytest.mark.parametrize(
    ("key", "value", "why"),
    [
        ("daq.channels.control.sensitivity", 50, "no unit"),
        ("daq.channels.control.range", "5 mm", "wrong dimension"),
        ("daq.channels.control.kind", "acelerometer", "Did you mean 'accelerometer'"),
        ("daq.channels.control.input", "cDAQ1Mod1/ai0:3", "not one terminal"),
        ("daq.channels.control.input", "cDAQ1Mod1/ai1", "control and response-1 share"),
        ("daq.address", "chassis-pc", "neither"),
        ("shaker.driven_by", "daq", "needs an 'output'"),
        ("shaker.driven_by", "generator", r"add \[generator\]"),
        ("shaker.min_frequency", "3 kHz", "under max_frequency"),
        ("shaker.drive_limit", "0 V", "more than 0"),
    ],
)
def test_a_mistake_is_explained(edited, key, value, why):
    with pytest.raises(InputError, match=why):
        edited(key, value)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("controller.api_key", SECRET),
        ("controller.api_key_variable", SECRET),
        ("controller.address", f"http://user:{SECRET}@127.0.0.1:5000"),
        ("controller.address", f"http://127.0.0.1:5000/?key={SECRET}"),
    ],
)
def test_a_key_in_the_bench_file_is_refused_and_not_repeated(edited, key, value):
    with pytest.raises(InputError) as caught:
        edited(key, value)
    assert SECRET not in str(caught.value)
