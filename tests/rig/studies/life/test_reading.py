import math

import pytest
from pytest import approx

from rig.errors import InputError
from rig.store.writer import create_run
from rig.studies.life.life import life


def mean(*files, **settings):
    """Under an exponential it is the total time over the failures."""
    return life(*files, distribution="exponential", **settings)["mean_life"]


@pytest.mark.parametrize(
    ("header", "failed", "suspended", "unit"),
    [
        ("time (h),status", "F", "S", "h"),
        ("Hours,State", "Failed", "Suspended", "h"),
        ("Cycles to failure,event", "1", "0", "cycles"),
        ("km,censored", "0", "1", "km"),
        ("Failure time [min],Censored", "no", "yes", "min"),
        ("1000_km,failed", "TRUE", "FALSE", "1000 km"),
        ("Load cycles,is_failed", "1", "0", "cycles"),
        ("T,event_observed", "True", "False", None),
        ("hours,right_censored", "0", "1", "h"),
        ("hours,not failed", "0", "1", "h"),
        ("N,result", "Fracture", "Not failed", None),
        ("life,verdict", "broken", "run-out", None),
        ("壽命 (小時),狀態", "失效", "未失效", "h"),
    ],
)
def test_usual_names_and_words(table, header, failed, suspended, unit):
    result = life(table([header, f"10,{failed}", f"20,{failed}", f"70,{suspended}"]), shape=1)
    assert (result["scale"], result["time_unit"]) == (approx(50), unit)
    notes = "; ".join(result.inputs[0].notes)
    assert f"'{failed}' = failed" in notes and f"'{suspended}' = suspended" in notes


def test_flags_name_the_columns(table):
    path = table("a,b,c 10,1,2 20,0,3 5,1,0")
    flags = {"time_column": "a", "status_column": "b", "count_column": "c", "time_unit": "min"}
    result = life(path, shape=1, at="1 h", **flags)
    assert (result["scale"], result["at"], result["specimen_count"]) == (approx(40), approx(60), 5)


def test_a_stress_in_degrees_is_a_temperature(table):
    path = table(["hours,oven (degC)", "3,120", "4,120", "9,90", "14,90"])
    assert life(path, stress_column="oven", use_stress="40 degC")["law"] == "arrhenius"


def test_a_stress_with_no_unit_is_a_temperature_if_its_use_level_is(table):
    result = life(table("hours,stress 1,400 2,400 10,350 20,350"), use_stress="300 K")
    energy = 8.617333e-5 * math.log(10) / (1 / 350 - 1 / 400)
    assert result["activation_energy_ev"] == approx(energy, rel=1e-5)


def test_a_power_of_decibels_is_refused(table):
    with pytest.raises(InputError, match="decibels"):
        life(table(["hours,level (dB)", "1,6", "2,6", "5,3", "9,3"]), use_stress="1")


def test_failures_may_be_counts_and_a_named_status_keeps_its_sense(table):
    assert mean(table("hours,failures 10,3 50,1")) == approx(20)
    assert mean(table("hours,is_censored 10,0 30,1"), status_column="is_censored") == approx(40)


def test_left_censoring_reads_alike_in_both_forms(table):
    by_status = life(table("time,status 10,L 20,F 35,F 50,S"))
    by_ends = life(table("start,end ,10 20,20 35,35 50,inf"))
    assert by_status["shape"] == approx(by_ends["shape"])
    assert by_status["log_likelihood"] == approx(by_ends["log_likelihood"])


def test_a_column_that_is_not_used_is_told(table):
    assert "not used: column 'rpm'" in life(table("id,hours,rpm 1,5,100 2,9,200")).warnings[0]


def test_files_are_joined_in_the_first_ones_unit(table):
    hours, minutes = table("hours 1 2"), table("minutes 180", "more.csv")
    assert mean(hours, minutes) == approx(2)
    with pytest.raises(InputError, match="its time is in km"):
        life(hours, table("km 5 6", "far.csv"))
    with pytest.raises(InputError, match="given twice"):
        life(hours, hours)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("time,status 5,F -3,F 7,F", "line 3: the time in the column 'time' is negative"),
        ("time,status 5,F 6,F 7,maybe", "line 4: the status 'maybe' is unknown"),
        ("time,status 5,F 6, 7,F", "line 3: the status is empty"),
        ("time,status 5,F ,F 7,F", "line 3: the time is missing"),
        ("time,status 0,F 6,F", "line 2: a failure at time 0"),
        ("time,count 5,1 6,1.5", "line 3: the count must be a whole number"),
        ("start,end 0,5 9,7", "line 3: the end comes before the start"),
        ("time,mode 5,wear 6, 7,wear", "line 3: no failure mode is named"),
        ("time,stress 5,2 6, 7,3", "line 3: the stress is missing"),
        ("time,temperature 5,80 6,90", "needs a unit of temperature"),
        ("hours,cycles 5,80 6,90", "Choose with --time-column"),
        ("time,x 5,1 6,1 7,0", "'x' seems to list units that did not fail"),
        ("time,failures,suspensions 5,1,0 6,1,2 7,0,5", "'suspensions' seems to list"),
        ("start,stop,duration 10,15,5 12,18,6", "the life could be 'duration'"),
        ("time,status 5,F 6,I", "line 3: an interval needs"),
        ("time,RH 5,0.85 6,0.6", "in percent"),
        ("a,b 5,80 6,90", "no time column"),
    ],
)
def test_a_bad_table_names_the_place(rig, table, lines, message):
    outcome = rig("life", table(lines))
    assert outcome.exit_code == 2
    assert "lives.csv" in outcome.stderr and message in outcome.stderr


@pytest.fixture
def run(tmp_path):
    """Writes a run from (step, specimen, hours, failed, stress) for each record."""

    def write(*records):
        writer = create_run(tmp_path / "run.h5", simulated=True)
        for step, specimen, hours, failed, stress in records:
            entry = {"specimen": specimen, "time_s": hours * 3600, "failed": failed}
            entry |= {"cause": "open circuit", "stress": stress, "stress_unit": "g"}
            record = writer.record(step, "dwell" if step == "sine" else "random", specimen)
            record.summarise({"lives": [entry]})
            record.close()
        writer.finish("complete")
        return tmp_path / "run.h5"

    return write


def test_a_run_gives_hours_and_the_last_record_of_a_step_counts(run):
    path = run(("shake", "a", 1, False, 4), ("shake", "a", 3, True, 4), ("shake", "b", 5, False, 4))
    result = life(path, distribution="exponential")
    assert (result["mean_life"], result["time_unit"], result["specimen_count"]) == (
        approx(8),
        "h",
        2,
    )
    assert result.simulated


def test_steps_at_one_level_add_up(run):
    assert mean(run(("first", "a", 1, False, 4), ("second", "a", 3, True, 4))) == approx(4)


def test_a_step_stress_history_is_one_life(run):
    path = run(("low", "a", 8, False, 2), ("high", "a", 3, True, 4))
    with pytest.raises(InputError, match="step-stress"):
        life(path)
    result = life(path, distribution="exponential", exponent=3, use_stress="2 g")
    assert (result["mean_life"], result["specimen_count"]) == (approx(8 + 3 * 2**3), 1)
    assert "Miner's rule" in result.warnings[0]
    assert mean(path, step="high") == approx(3)


def test_a_name_that_returns_after_failing_is_a_new_specimen(run):
    result = life(run(("low", "1", 8, True, 2), ("high", "1", 3, True, 4)), exponent=3)
    assert result["specimen_count"] == 2
    assert "new specimen" in result.warnings[0]


def test_sine_and_random_hours_are_not_added_in_silence(run):
    result = life(run(("sine", "a", 8, False, 4), ("shake", "a", 3, True, 4)))
    assert "dwell and random steps" in result.warnings[0]


def test_a_run_without_lives_is_refused(run):
    with pytest.raises(InputError, match="no specimen has time at level"):
        life(run())


def test_a_copy_of_a_file_is_told(table):
    result = life(table("hours 3 5 9"), table("hours 3 5 9", "copy.csv"))
    assert any("counts twice" in warning for warning in result.warnings)
