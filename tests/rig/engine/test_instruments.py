import datetime
import json

import pytest

from drivers.errors import InstrumentError
from rig.config.bench import bench_model
from rig.config.model import load, validate
from rig.engine.instruments import Instruments, calibration_warnings
from rig.engine.plan import load_plan
from rig.engine.simulation import Simulation
from rig.errors import InputError
from rig.store.reader import open_run
from simulators.clock import TwinClock
from tests.drivers.twins import bench_of, connected

GAUGE = {"driver": "imada", "address": "COM3", "capacity": "500 gf"}
ADDED_DRIVER = """
from drivers.instrument import Identity, Instrument
from drivers.roles import ForceGauge

class Acme(ForceGauge):
    def __init__(self, address, capacity_n, gain):
        self.gain = gain
    def open(self): return Identity("Acme", "FG", "42")
    def close(self): pass
    def zero(self): pass
    def force_n(self): return self.gain

class Source(Instrument):
    def __init__(self, address, **settings): pass
    def open(self): return Identity("Acme", "Source")
    def make_safe(self): pass
    def close(self): pass
"""


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"force_guage": GAUGE}, "Did you mean 'force_gauge'"),
        ({"force_gauge": GAUGE | {"driver": "imda"}}, "force_gauge.driver.*Did you mean 'imada'"),
        ({"force_gauge": GAUGE | {"capacity": "5 mm"}}, "force_gauge.capacity.*wrong dimension"),
        ({"force_gauge": GAUGE | {"options": {"a": 1}}}, "takes no options"),
        ({"force_gauge": GAUGE | {"options": {"API_KEY": "a"}}}, "stored in every run file"),
        ({"height_gauge": {"driver": "digimatic", "address": "COM4"}}, "height_gauge.unit"),
        ({"force_gauge": GAUGE, "stand": {"driver": "esm303", "address": "com3"}}, "share"),
        (
            {"force_gauge": GAUGE | {"calibration": {"date": "2021-01-01", "due": "2020-01-01"}}},
            "before its date",
        ),
    ],
)
def test_a_bad_bench_file_names_the_key(tables, complaint):
    with pytest.raises(InputError, match=f"bench.toml: .*{complaint}"):
        validate({"name": "test"} | tables, bench_model(), "bench.toml")


def test_a_simulated_bench_leaves_its_real_addresses_alone(configs):
    bench, _ = load(configs / "benches" / "simulated.toml", bench_model())
    with pytest.raises(InputError, match="Add --simulate"):
        Instruments(bench).open(["stand"])


def test_another_instrument_on_the_port_is_refused():
    with Simulation(bench_of("force_gauge", "mark10"), seed=0, clock=TwinClock()) as simulation:
        address = simulation.bench.force_gauge.address
        instruments = Instruments(
            bench_of("force_gauge", "mark10", address=address, serial_number="123")
        )
        with pytest.raises(InstrumentError, match="the bench file says 123"):
            instruments.open(["force_gauge"])
    assert not instruments.opened


def test_a_calibration_is_good_until_the_end_of_its_due_date():
    due = datetime.date.today() + datetime.timedelta(days=1)
    assert not calibration_warnings(
        bench_of("stand", "esm303", calibration={"due": due}), ["stand"]
    )
    old = bench_of("stand", "esm303", calibration={"due": "2020-05-01"})
    assert calibration_warnings(old, ["stand"]) == [
        "The calibration of the stand expired on 2020-05-01."
    ]
    assert not calibration_warnings(old, ["meter"])


def test_an_expired_calibration_is_flagged_in_the_run(rig_json, tmp_path):
    (tmp_path / "bench.toml").write_text(
        'name = "b"\n[stand]\ndriver = "esm303"\naddress = "COM5"\n'
        'calibration = { due = 2020-05-01, certificate = "C-7" }\n',
        encoding="utf-8",
    )
    sequence, out = tmp_path / "zero.toml", tmp_path / "run.h5"
    sequence.write_text('name = "z"\nbench = "bench.toml"\n[[steps]]\ndo = "zero"\n', "utf-8")
    ran = rig_json("run", sequence, "--out", out, "--simulate")
    assert "expired on 2020-05-01" in ran["warnings"][0]
    assert open_run(out).about["instruments"]["stand"]["calibration"]["certificate"] == "C-7"


def test_only_the_sensors_in_use_are_held_to_their_calibration(configs, tmp_path):
    text = (configs / "benches" / "simulated.toml").read_text(encoding="utf-8")
    bench = tmp_path / "bench.toml"
    bench.write_text(text.replace("kind =", "calibration = {due = 2020-05-01}, kind ="), "utf-8")
    for sequence, sensors in {"road-lap": ["z"], "wire-tensile": ["force", "extension"]}.items():
        warnings = load_plan(configs / "sequences" / f"{sequence}.toml", bench).warnings
        assert [text.split("'")[1] for text in warnings] == sensors


def test_an_api_key_in_a_comment_a_field_or_a_copied_file_is_refused(
    configs, tmp_path, monkeypatch
):
    monkeypatch.setenv("VIBRATIONVIEW_API_KEY", key := "not-a-real-key-7f3a")
    text = (configs / "benches" / "vibrationview.toml").read_text(encoding="utf-8")
    (tmp_path / "bench.toml").write_text(f"# {key}\n{text}", encoding="utf-8")
    (tmp_path / "psd.csv").write_text(f"# {key}\n", encoding="utf-8")
    step = '{ do = "analyse", study = "profile", files = ["psd.csv"] }'
    (tmp_path / "copies.toml").write_text(f"steps = [{step}]", encoding="utf-8")
    usual = {
        "sequence": configs / "sequences" / "headlamp-vibrationview.toml",
        "bench": configs / "benches" / "vibrationview.toml",
    }
    for slip in (
        {"bench": tmp_path / "bench.toml"},
        {"fields": {"note": f"use {key}"}},
        {"sequence": tmp_path / "copies.toml"},
    ):
        with pytest.raises(InputError, match="take out the controller's API key") as refusal:
            load_plan(**(usual | slip))
        assert key not in str(refusal.value)


@pytest.fixture
def added_package(tmp_path, monkeypatch):
    (tmp_path / "acme_gauges.py").write_text(ADDED_DRIVER, encoding="utf-8")
    about = tmp_path / "acme_gauges-1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Name: acme-gauges\nVersion: 1.0\n", encoding="utf-8")
    points = (
        "[rigbench.drivers]\nforce_gauge.acme = acme_gauges:Acme\n"
        "stand.acme = acme_gauges:Acme\nmeter.acme = acme_gauges:Missing\n"
        "controller.acme = acme_gauges:Source\ngenerator.acme = acme_gauges:Source\n"
    )
    (about / "entry_points.txt").write_text(points, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)


def test_another_package_adds_a_driver(added_package):
    instruments = Instruments(bench_of("force_gauge", "acme", options={"gain": 2.5}))
    instruments.open(["force_gauge"])
    assert instruments.opened["force_gauge"].force_n() == 2.5
    described = json.loads(json.dumps(instruments.describe()))
    assert described["force_gauge"]["identity"]["maker"] == "Acme"


@pytest.mark.parametrize("role", ["controller", "generator"])
def test_an_added_drive_source_may_be_any_instrument(added_package, role):
    instruments = Instruments(bench_of(role, "acme"))
    instruments.open([role])
    assert instruments.describe()[role]["identity"]["model"] == "Source"


def test_an_added_driver_is_simulated_by_the_first_of_its_role(added_package):
    with connected("force_gauge", "acme", options={"gain": 2.5}) as (gauge, _, _):
        assert type(gauge).__name__ == "Imada"


@pytest.mark.parametrize(
    ("role", "complaint"),
    [("force_gauge", "does not fit.*gain"), ("stand", "is not a Stand"), ("meter", "not load")],
)
def test_an_added_driver_that_does_not_fit_is_named(added_package, role, complaint):
    with pytest.raises((InputError, InstrumentError), match=complaint):
        Instruments(bench_of(role, "acme")).open([role])
