import hashlib
from pathlib import Path

import pytest

from rig.result import Result
from rig.store.reader import open_run
from rig.store.writer import create_run

BENCH = """
[shaker]
model = "V-1"
serial_number = "SH-9"
[daq.channels.control]
input = "Mod1/ai0"
kind = "accelerometer"
sensitivity = "50 mV/g"
serial_number = "ACC-4"
calibration = { due = 2999-01-01, certificate = "C-12" }
[daq.channels.unused]
input = "Mod1/ai1"
kind = "accelerometer"
sensitivity = "10 mV/g"
"""


def daq(serial):
    identity = {"maker": "NI", "model": "9234", "serial_number": serial, "firmware": ""}
    known = {"identity": identity, "serial_number": None, "calibration": {"due": "2001-02-03"}}
    return {"daq": known}


def shaker_run(path, status, result=None, fields=None):
    """A run as the engine leaves it. With no status, its writer died."""
    about = {"bench": {"path": "bench.toml", "text": BENCH}, "instruments": daq("B2")}
    writer = create_run(path, simulated=False, about=about | {"fields": fields or {}})
    for level, kind, more in [
        ("info", "connect", {"instruments": daq("A1")}),
        ("alarm", "lines", {}),
        ("info", "pause", {}),
        ("warning", "resume", {}),
        ("info", "connect", {"instruments": daq("B2")}),
        ("info", "answer", {"question": "Cracked?", "answer": "no"}),
    ]:
        event = {"clock_s": 2.5, "level": level, "kind": kind, "step": "shake"}
        writer.log(event | {"message": f"A {kind} event."} | more)
    record = writer.record("shake", "random", "L1, L2")
    for name, unit in (("control", "g"), ("drive", "V")):
        record.add_channel(name, unit, 100.0)
        record.append({name: [3.0, -3.0]})
    lives = [("L1", 55.0, True, "resonance drop"), ("L2", 94.0, False, "")]
    keys = ("specimen", "time_s", "failed", "cause")
    lives = [dict(zip(keys, life, strict=True)) for life in lives]
    record.summarise({"lives": lives, "time_at_level_s": 94.0})
    if result:
        writer.put_result("shake", result)
    if status:
        record.close()
        writer.finish(status, "The sensor fell off." if status == "aborted" else "")
    else:
        writer.sync()
        writer.close()
    return path


def held():
    return Result("Random", {}, passed=True, study="step:random", settings={"life_test": True})


def test_a_simulated_sequence_from_run_to_report(rig_json, configs, tmp_path, read_page):
    run, out = tmp_path / "spring.h5", tmp_path / "new" / "spring.html"
    sequence = configs / "sequences" / "spring.toml"
    ran = rig_json(
        "run", sequence, "--out", run, "--simulate", "--speed", "max", "--field", "operator=甲"
    )
    said = rig_json("report", run, "--out", out, "--field", "customer=A=B")
    assert (said["verdict"], said["simulated"]) == ("passed", True)
    assert "item" in said["not_stated"] and "operator" not in said["not_stated"]
    page = read_page(out)
    stiffness = ran["results"]["stiffness"]["stiffness_n_per_mm"]
    assert f"{stiffness:.5g} N/mm" in page.text
    assert ["Operator", "甲"] in page.rows and ["Customer", "A=B"] in page.rows
    assert ["S5", "spring"] in page.rows
    assert page.plot_texts.count("SIMULATED") == page.tags.count("svg") > 0
    assert "it passed: Stiffness against its limits." in page.text
    assert ["Maximum", "0.115 N/mm"] in page.rows
    for text in ("travel = 20 mm", "simple acceptance", open_run(run).source().sha256):
        assert text in page.text


def test_instruments_specimens_and_deviations(report, tmp_path):
    page = report(shaker_run(tmp_path / "a.h5", "complete", held()))
    for row in (
        ["DAQ", "NI 9234", "A1", "EXPIRED: due 2001-02-03"],
        ["DAQ", "NI 9234", "B2", "EXPIRED: due 2001-02-03"],
        ["Shaker", "V-1", "SH-9", "not stated"],
        ["L1", "shake", "shake: failed (resonance drop) after 55 s at level"],
        ["L2", "shake", "shake: no failure after 94 s at level"],
    ):
        assert row in page.rows
    assert "ACC-4 certificate C-12, due 2999-01-01" in page.text
    assert "unused" not in page.text
    logged = [row[3:] for row in page.rows if row[1:3] == ["2.5", "shake"]]
    assert logged == [
        ["alarm", "A lines event."],
        ["pause", "A pause event."],
        ["warning", "A resume event."],
        ["Cracked?", "no"],
    ]
    before_the_summary = page.text.partition("Summary")[0]
    assert "1 of 2 specimens on the shaker failed" in before_the_summary
    assert "3 deviations" in before_the_summary
    assert "used after its calibration had expired" in before_the_summary
    assert page.text.count("DAQ: its calibration had expired (due 2001-02-03).") == 1


@pytest.mark.parametrize(
    ("status", "words"), [("aborted", "The sensor fell off."), (None, "was interrupted")]
)
def test_an_unfinished_run_never_passes(report, tmp_path, status, words):
    page = report(held(), shaker_run(tmp_path / "a.h5", status, held()))
    assert page.verdict == "incomplete"
    assert words in page.text


def test_a_step_that_was_cut_short_shows_what_it_recorded(report, tmp_path):
    page = report(shaker_run(tmp_path / "a.h5", None, held()))
    assert ["Time at level in shake", "94 s"] in page.rows
    assert "control (g)" in page.plot_texts
    assert str(tmp_path) not in page.text


def test_a_run_that_is_still_going_claims_no_hash_for_its_open_record(report, tmp_path):
    writer = create_run(tmp_path / "a.h5", simulated=False)
    record = writer.record("lap", "record")
    record.add_channel("z", "g", 100.0)
    record.append({"z": [1.0, -1.0]})
    writer.sync()
    page = report(tmp_path / "a.h5")
    writer.close()
    assert page.verdict == "incomplete" and "z (g)" in page.plot_texts
    assert "lap is still being recorded" in page.text
    assert hashlib.sha256().hexdigest() not in page.text


def test_a_run_is_one_input_however_many_results_use_parts_of_it(rig_json, configs, tmp_path):
    sequence, run = configs / "sequences" / "contact-wear.toml", tmp_path / "wear.h5"
    short = sequence.read_text("utf-8").replace("10 min", "20 s").replace("= 100\n", "= 2\n")
    (tmp_path / "wear.toml").write_text(short, encoding="utf-8")
    flags = ("--bench", configs / "benches" / "simulated.toml", "--simulate", "--speed", "max")
    rig_json("run", tmp_path / "wear.toml", "--out", run, *flags)
    said = rig_json("report", run.rename(tmp_path / "moved.h5"), "--out", tmp_path / "a.html")
    names = [Path(source["path"]).name for source in said["inputs"]]
    assert names == ["moved.h5", "wear.toml", "simulated.toml"]
    assert "Resistance (Ω)" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_a_field_that_only_one_run_has_names_its_section(report, tmp_path):
    first = shaker_run(tmp_path / "a.h5", "complete", held(), {"item": "Lamp", "operator": "A"})
    second = shaker_run(tmp_path / "b.h5", "complete", held(), {"item": "Lamp"})
    page = report(first, open_run(second))
    assert ["Item tested", "Lamp"] in page.rows
    assert ["Operator", "A (section 1)"] in page.rows


def test_an_imported_run_shows_its_channels_and_claims_no_test_date(rig_json, report, tmp_path):
    (tmp_path / "ride.csv").write_text("time (s),z (g)\n0,3\n1,-3\n2,3\n3,-3\n", encoding="utf-8")
    rig_json("import", tmp_path / "ride.csv", "--out", tmp_path / "ride.h5")
    page = report(tmp_path / "ride.h5")
    assert page.verdict == "not-judged"
    assert "imported" in page.text and "holds no result" in page.text and "ride.csv" in page.text
    assert ["Dates of testing", "not stated"] in page.rows
    assert "z (g)" in page.plot_texts


def test_the_record_that_was_cut_short_is_drawn_and_time_stamps_are_not(report, tmp_path):
    writer = create_run(tmp_path / "a.h5", simulated=False)
    for number in range(1, 11):
        record = writer.record("pull", "tensile", f"W{number}")
        record.add_channel("time", "s")
        record.add_channel("force", "N", time="time")
        record.append({"time": [0, 1, 3], "force": [0, 5, 9]})
        record.close("complete" if number < 10 else "aborted")
    writer.finish("aborted", "Stopped.")
    page = report(tmp_path / "a.h5")
    assert "pull/W10/force" in page.plot_texts and "8 of the 10 channels are drawn" in page.text
    assert "/time" not in page.text


def test_a_run_that_ended_before_it_recorded_anything(report, tmp_path):
    create_run(tmp_path / "a.h5", simulated=False).finish("aborted", "No answer on COM3.")
    page = report(tmp_path / "a.h5")
    assert page.verdict == "incomplete"
    assert "Nothing was recorded" in page.text and "No answer on COM3." in page.text


def test_a_load_cell_is_listed_under_its_own_name(report, tmp_path):
    cell = "{input = 'ai0', kind = 'load-cell', sensitivity = '2 mV/V', serial_number = '%s'}"
    bench = f"[daq.channels]\nforce = {cell % 'LC-idle'}\nbig = {cell % 'LC-used'}"
    steps = "steps = [{do = 'tensile', load_cell = 'big'}]"
    about = {"bench": {"path": "b", "text": bench}, "sequence": {"path": "s", "text": steps}}
    writer = create_run(tmp_path / "a.h5", simulated=False, about=about | {"instruments": daq("A")})
    record = writer.record("tensile", "tensile", "W1")
    record.add_channel("force", "N")
    record.close()
    writer.finish("complete")
    page = report(tmp_path / "a.h5")
    assert "LC-used" in page.text and "LC-idle" not in page.text


def test_the_procedure_marks_the_steps_that_an_abort_left_out(report, tmp_path):
    steps = "steps = [{do = 'repeat', specimens = 2, steps = [{do = 'mount'}]}, {do = 'wait'}]"
    about = {"sequence": {"path": "s.toml", "text": steps}}
    writer = create_run(tmp_path / "a.h5", simulated=False, about=about)
    for _ in range(2):
        writer.log({"clock_s": 0, "level": "info", "kind": "step", "step": "mount", "message": ""})
    writer.finish("aborted", "Stopped.")
    rows = report(tmp_path / "a.h5").rows
    assert ["1.1", "mount: THE RUN ENDED HERE", ""] in rows and ["2", "wait: NOT RUN", ""] in rows
