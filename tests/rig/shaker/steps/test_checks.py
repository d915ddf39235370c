import pytest

from rig.engine.plan import load_plan
from rig.errors import InputError
from tests.rig.shaker.steps.trial import DWELL, RANDOM, SWEEP


def without(step, key):
    return {name: value for name, value in step.items() if name != key}


REFUSED = [
    (RANDOM | {"payload": "200 kg"}, "force 4034 N rms, where its rating is 3000"),
    (RANDOM | {"grms": "40 g"}, "acceleration 120 g peak"),
    (RANDOM | {"grms": "20 g"}, "would overload 'control'"),
    (SWEEP | {"start": "5 Hz", "amplitude": "2 g"}, "stroke 39.7"),
    (SWEEP | {"start": "30 Hz", "amplitude": "40 g"}, "velocity 2.08"),
    (SWEEP | {"start": "2 Hz"}, "the shaker only 5 to 2000 Hz"),
    (SWEEP | {"end": "2500 Hz"}, "sample_rate of at least 6400"),
    (without(RANDOM, "payload"), "'payload' is missing"),
    (RANDOM | {"control": "contrl"}, "Did you mean 'control'"),
    (RANDOM | {"responses": ["force"]}, "no accelerometer 'force'"),
    (RANDOM | {"responses": ["control"]}, "named twice"),
    (RANDOM | {"grms": "3 g", "scale_db": 3.0}, "not both"),
    (RANDOM | {"profile": {"from": "spec"}}, "no earlier step named 'spec'"),
    (RANDOM | {"profile": "absent.toml"}, "there is no file"),
    (RANDOM | {"resolution": "8 Hz"}, "needs 5 Hz or finer"),
    (RANDOM | {"levels_db": [-3.0, -6.0]}, "must rise"),
    (RANDOM | {"tolerance": {"abort_db": float("nan")}}, "abort_db"),
    (RANDOM | {"tolerance": {"abort_bd": 9.0}}, "Did you mean 'abort_db'"),
    (RANDOM | {"tolerance": {"alarm_db": 9.0}}, "wider than its abort band"),
    (RANDOM | {"responses": [], "failure": {"resonance_drop": "5 %"}}, "a channel for each"),
    (RANDOM | {"failure": {"resonance_drop": "5 %", "band": ["3 kHz", "4 kHz"]}}, "failure.band"),
    (DWELL | {"damage": {}}, "'mission' is missing"),
    (DWELL | {"failure": {"resonance_drop": "5 %"}}, "track = true"),
    (without(DWELL, "frequency") | {"from": "serch"}, "no earlier search"),
    (SWEEP | {"sweep_rate": "1 Hz"}, "wrong dimension"),
    (SWEEP | {"sweep_rate": "0 oct/min"}, "above zero"),
    ({"do": "replay", "payload": "1 kg"}, "give a 'file'"),
]


@pytest.mark.parametrize(("step", "message"), REFUSED)
def test_what_cannot_be_run_is_refused_before_anything_moves(sequence, step, message):
    with pytest.raises(InputError, match=message):
        load_plan(sequence(step), simulate=True)


def test_one_meter_cannot_watch_two_specimens(sequence):
    with pytest.raises(InputError, match="several specimens"):
        load_plan(sequence(RANDOM | {"failure": {"max_resistance": "9 ohm"}}, lamps="AB"))


@pytest.mark.parametrize("step", [RANDOM, SWEEP | {"sweep_rate": "10 Hz/s"}])
def test_check_foresees_the_duration_and_the_samples(rig_json, sequence, trial, step):
    checked, record = rig_json("check", sequence(step)), trial(step).run.records[0]
    assert checked["duration_s"] == pytest.approx(record["control"].samples / 5120, abs=1)
    stored = sum(4 * channel.samples for channel in record.channels.values())
    assert checked["disk_bytes"] == pytest.approx(stored, rel=0.1)


ROAD = {"do": "record", "name": "road", "channels": ["z"], "duration": "10 s"}


@pytest.mark.parametrize(
    ("settings", "keys", "message"),
    [
        ({"fmin": 2}, {}, "the shaker only 5 to 2000 Hz"),
        ({"fmax": "2.4 kHz"}, {}, "sample_rate of at least 6144"),
        ({}, {"grms": "40 g"}, "acceleration 120 g peak"),
    ],
)
def test_what_is_known_of_a_spec_is_checked_before_it_is_made(sequence, settings, keys, message):
    spec = {"do": "analyse", "name": "spec", "study": "spec"}
    spec["settings"] = {"duration": "1 h", "b": 4} | settings
    with pytest.raises(InputError, match=message):
        load_plan(sequence(ROAD, spec, RANDOM | {"profile": {"from": "spec"}} | keys))


def test_a_replay_of_an_earlier_step_must_say_which_channel(sequence):
    replay = {"do": "replay", "from": "road", "payload": "1 kg"}
    with pytest.raises(InputError, match="which 'channel'"):
        load_plan(sequence(ROAD | {"channels": ["control", "z"]}, replay))


@pytest.mark.parametrize(("duration", "warned"), [("2 s", False), ("8 h", True)])
def test_rare_peaks_that_would_pass_the_stroke_are_warned_of(sequence, tmp_path, duration, warned):
    # 3.4 mm rms: 20 of the shaker's 25 mm at 3 sigma, and 33 mm at the 4.9 sigma of 8 hours.
    (tmp_path / "low.toml").write_text('unit = "g^2/Hz"\nbreakpoints = [[5, 0.043], [500, 0.043]]')
    plan = load_plan(sequence(RANDOM | {"profile": "low.toml", "duration": duration}))
    assert any("about 33" in warning for warning in plan.warnings) == warned
