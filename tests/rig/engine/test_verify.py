"""`rig verify` on copies of one run, each edited in another way."""

import hashlib
import json
import math
import shutil
from pathlib import Path

import h5py
import pytest

from rig.engine.verify import verify_run
from rig.stand.steps.cycle import CycleStep
from rig.store import layout
from rig.store.writer import create_run

PRESS = 'direction = "push", travel = "0.4 mm", speed = "4 mm/s", max_force = "2 N"'
STEPS = f"""
[[steps]]
do = "repeat"
specimens = 2
steps = [
    {{ do = "mount", simulate = "contact-terminal" }},
    {{ do = "spring", {PRESS}, increment = "0.04 mm" }},
    {{ do = "analyse", name = "own", study = "spring" }},
    {{ do = "ask", question = "Mass?", unit = "kg", simulate = "250 g" }},
]
[[steps]]
do = "analyse"
name = "batch"
study = "spring"
[[steps]]
do = "check"
value = "batch.stiffness_n_per_mm"
min = 0.5
[[steps]]
do = "analyse"
name = "others"
study = "spring"
files = ["springs.csv"]
[[steps]]
do = "analyse"
name = "no-data"
study = "bounds"
settings = {{ failures = 0, specimens = 22 }}
[[steps]]
do = "cycle"
{PRESS.replace(", ", chr(10))}
cycles = 3
max_resistance = "1 ohm"
"""
FIRST, WEAR = "records/000001-spring", "records/000003-cycle"


@pytest.fixture(scope="module")
def original(rig_json, configs, tmp_path_factory):
    """The sequence and the file that it names are gone, so the run has to stand alone."""
    folder = tmp_path_factory.mktemp("verify") / "gone"
    folder.mkdir()
    shutil.copy(configs / "data" / "springs.csv", folder)
    bench = (configs / "benches" / "simulated.toml").as_posix()
    (folder / "seq.toml").write_text(f"bench = '{bench}'\n{STEPS}", encoding="utf-8")
    rig_json("run", folder / "seq.toml", "--out", folder / "run.h5", "--simulate", "--speed", "max")
    moved = (folder / "run.h5").rename(folder.parent / "moved.h5")
    shutil.rmtree(folder)
    return moved


@pytest.fixture
def edited(original, tmp_path):
    def verify(edit, *, rehash=False):
        path = shutil.copy(original, tmp_path / "edited.h5")
        with h5py.File(path, "r+") as h5:
            edit(h5)
            if rehash:
                hash_anew(h5)
        return verify_run(path)

    return verify


def simulated(rig_json, configs, folder, step):
    (folder / "seq.toml").write_text(f"steps = [{step}]", encoding="utf-8")
    flags = ("--bench", configs / "benches" / "simulated.toml", "--simulate", "--speed", "max")
    return rig_json("run", folder / "seq.toml", "--out", folder / "run.h5", *flags)["path"]


def hash_anew(h5):
    for group in h5["records"].values():
        layout.seal(group, "complete", {link: layout.hash_samples(group[link]) for link in group})
    for stored in h5["results"].values():
        stored.attrs["sha256"] = hashlib.sha256(stored[()]).hexdigest()
    layout.stamp_sections(h5)


def result(h5, name):
    return next(each for each in h5["results"].values() if each.attrs["name"] == name)


def replacing(find, old, new):
    def edit(h5):
        stored = find(h5)
        text = stored[()].decode()
        assert old in text
        stored[()] = text.replace(old, new)

    return edit


def setting(name, *keys, to):
    def edit(h5):
        item = data = json.loads(result(h5, name)[()])
        for key in keys[:-1]:
            item = item[key]
        item[keys[-1]] = to
        result(h5, name)[()] = json.dumps(data)

    return edit


def scaling(link, factor):
    return lambda h5: h5[link].write_direct(h5[link][:] * factor)


def test_every_result_is_recomputed_from_the_file_alone(rig_json, original):
    out = rig_json("verify", original)
    assert (out["verified"], out["differences"], out["unchecked"]) == (True, [], [])
    recomputed = [check["item"] for check in out["checks"] if "recomputed" in check["detail"]]
    each = [f"{step} ({specimen})" for specimen in ("S1", "S2") for step in ("own", "ask")]
    assert recomputed == [*each, "batch", "check", "others", "no-data", "cycle"]


def test_a_changed_sample_is_named_with_the_results_that_rest_on_it(rig_json, original, tmp_path):
    path = shutil.copy(original, tmp_path)
    with h5py.File(path, "r+") as h5:
        h5["records/000002-spring/force"][:] *= 1.01
    differences = rig_json("verify", path, status=1)["differences"]
    assert [text.split(":")[0] for text in differences] == ["000002-spring", "own (S2)", "batch"]
    assert "the samples of force" in differences[0]
    assert "stiffness_n_per_mm was" in differences[2]


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (lambda h5: h5[f"{FIRST}/force"].attrs.update(unit="kN"), "000001-spring: a name, unit"),
        (lambda h5: h5[f"{FIRST}/force"].attrs.update(rate_hz=5.0), "000001-spring: a name"),
        (lambda h5: h5[WEAR].attrs.update(summary="{}"), "000003-cycle: a name"),
        (lambda h5: h5[WEAR].pop("cycle"), "cycle: it can no longer be computed"),
        (lambda h5: h5.pop(FIRST), "/records: an entry"),
        (lambda h5: h5.pop(result(h5, "check").name), "/results: an entry"),
        (setting("batch", "method", to=[]), "batch: the stored result has been edited"),
        (replacing(lambda h5: result(h5, "batch"), "{", ""), "batch: the stored result has been"),
        (replacing(lambda h5: h5["about/bench"], "5 N", "50 N"), "/about: the sequence, bench"),
        (replacing(lambda h5: h5["about/sequence"], "[[", "["), "/about: the sequence, bench"),
        (lambda h5: h5["about/files"].__setitem__((), "[]"), "springs.csv: the stored copy"),
        (lambda h5: h5.attrs.update(simulated=False), "/about"),
        (lambda h5: h5.attrs.update(started="2020-01-01T00:00:00+00:00"), "/about"),
        (lambda h5: h5[f"{FIRST}/force"].attrs.update(metadata="{}"), "000001-spring: a name"),
        (lambda h5: h5["events"].resize((2,)), "/events: the log"),
        (scaling("files/000001-springs.csv", 0), "springs.csv: the stored copy"),
        (lambda h5: h5["about"].attrs.pop("sha256"), "/about: its hash has been removed"),
        (lambda h5: h5[WEAR].attrs.pop("sha256"), "000003-cycle: its hash has been removed"),
    ],
)
def test_a_careless_edit_is_named(edited, edit, named):
    verified = edited(edit)
    assert verified.passed is False
    assert any(text.startswith(named) for text in verified["differences"]), verified.warnings


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (scaling(f"{FIRST}/force", 1 + 1e-9), "batch: the data is not what it was computed from"),
        (scaling(f"{WEAR}/force", 2), "cycle: the data is not what it was computed from"),
        (scaling(f"{WEAR}/resistance", 1e3), "cycle: worn was no and is now yes"),
        (setting("batch", "values", "stiffness_n_per_mm", to=9), "batch: stiffness_n_per_mm was 9"),
        (setting("batch", "values", "specimens", 0, "name", to="X"), "batch: specimens[1].name"),
        (setting("batch", "headline", 0, "value", to=9), "batch: the headline's"),
        (setting("check", "tables", 0, "rows", 0, 1, to=9), "check: Limits: Measured (N/mm)[1]"),
        (setting("check", "passed", to=False), "check: passed was no and is now yes"),
        (setting("ask (S2)", "values", "value", to=0.3), "ask (S2): value was 0.3 and is now 0.25"),
        (setting("others", "values", "specimen_count", to=99), "others: specimen_count was 99"),
        (replacing(lambda h5: h5["about/sequence"], "0.5", "50"), "check: min was 0.5"),
        (lambda h5: result(h5, "check").attrs.update(name="new"), "new: no step of the stored"),
    ],
)
def test_an_edit_whose_hashes_were_made_anew_is_found_by_recomputing(edited, edit, named):
    differences = edited(edit, rehash=True)["differences"]
    assert any(text.startswith(named) for text in differences), differences
    assert not any("hash" in text or "edited" in text for text in differences)


def test_what_is_not_recomputed_is_named(edited, monkeypatch):
    def recompute(self, stored):
        stored.summaries["000003-cycle"] = {"cycle_count": 4, "worn": False}
        return {"cycle_count": 3}

    monkeypatch.setattr(CycleStep, "recompute", recompute)
    verified = edited(lambda h5: h5["files"].clear(), rehash=True)
    assert verified["differences"] == ["summary of 000003-cycle: cycle_count was 3 and is now 4."]
    lost, partial = verified["unchecked"]
    assert lost.startswith("others: not recomputed") and "springs.csv is gone" in lost
    assert partial.startswith("cycle: hashed, but not recomputed: worn, passed.")
    assert {lost, partial} <= set(verified.warnings)


def test_a_result_whose_record_is_gone_differs_though_nothing_is_recomputed(edited, monkeypatch):
    monkeypatch.setattr(CycleStep, "recompute", lambda self, stored: {})
    differences = edited(lambda h5: h5.pop(WEAR), rehash=True)["differences"]
    assert differences == ["cycle: the data is not what it was computed from."]


def test_a_driver_that_this_machine_lacks_does_not_hold_it_up(edited):
    edit = replacing(lambda h5: h5["about/bench"], "esm303", "acme-stand")
    assert not edited(edit, rehash=True).warnings


def test_a_sample_that_is_no_number_is_named(rig_json, configs, tmp_path):
    step = '{ do = "record", channels = ["z"], duration = "0.1 s" }'
    path = simulated(rig_json, configs, tmp_path, step)
    with h5py.File(path, "r+") as h5:
        h5["records/000001-record/z"][5] = math.nan
    samples, levels = rig_json("verify", path, status=1)["differences"]
    assert "the samples of z" in samples and levels.startswith("record: it can no longer")


def test_files_that_the_run_cannot_hold_are_followed_or_named(rig_json, configs, tmp_path):
    """The part file names a data file, of which the run has no copy."""
    old, new = tmp_path / "old", tmp_path / "new"
    for name in ("parts/spring-rate-limits.toml", "data/springs.csv"):
        (old / name).parent.mkdir(parents=True)
        shutil.copy(configs / name, old / name)
    step = '{ do = "analyse", study = "part", files = ["parts/spring-rate-limits.toml"] }'
    simulated(rig_json, configs, old, step)
    data, path = new / "data" / "springs.csv", old.rename(new) / "run.h5"
    assert verify_run(path).warnings == []
    data.write_bytes(b"".join(data.read_bytes().splitlines(keepends=True)[:-1]))
    verified = verify_run(path)
    assert verified.passed and "springs.csv is new, gone or changed" in verified["unchecked"][0]


def test_a_folder_of_another_user_is_as_good_as_gone(original, monkeypatch):
    def is_file(path):
        if path.parent.name == "gone":
            raise PermissionError(13, "Permission denied")
        return usual(path)

    usual = Path.is_file
    monkeypatch.setattr(Path, "is_file", is_file)
    assert verify_run(original).warnings == []


def test_a_resume_leaves_a_trace_of_an_edit_whose_hash_it_renews(rig_json, original, tmp_path):
    path = shutil.copy(original, tmp_path)
    with h5py.File(path, "r+") as h5:
        h5.attrs["status"] = "aborted"
    assert any("/about failed its hash" in text for text in rig_json("resume", path)["warnings"])


def test_a_killed_run_says_what_has_no_hash_yet(rig_json, tmp_path):
    writer = create_run(tmp_path / "run.h5", simulated=False)
    writer.record("lap", "record").add_channel("z", "g", 100.0)
    writer.close()
    out = rig_json("verify", tmp_path / "run.h5")
    assert (out["verified"], out["passed"]) == (False, None)
    unchecked = out["unchecked"]
    assert {"000001-lap", "/about", "/events"} <= {text.split(":")[0] for text in unchecked}
    assert rig_json("recover", tmp_path / "run.h5")["path"] == str(tmp_path / "run.h5")
    assert rig_json("verify", tmp_path / "run.h5")["unchecked"] == []


def test_the_extremes_that_the_console_draws_are_held_to_the_samples(tmp_path):
    writer = create_run(tmp_path / "run.h5", simulated=False)
    record = writer.record("lap", "record")
    record.add_channel("z", "g", 100.0)
    record.append({"z": range(300_000)})
    record.close()
    writer.finish("complete")
    assert verify_run(tmp_path / "run.h5").passed
    with h5py.File(tmp_path / "run.h5", "r+") as h5:
        h5["extremes/000001-lap/z"][7, 1] = 0
    assert "extremes" in verify_run(tmp_path / "run.h5")["differences"][0]
