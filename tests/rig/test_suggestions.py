"""A suggestion is made for a typo. Any other word gets the list of choices."""

import pytest

from rig.errors import nearest

STEPS = "wait ask check mount analyse record spring tensile hold cycle random sweep dwell search"
KEYS = "duration max_force min_frequency levels_db level_time alarm_db responses entries to b q"
RESULTS = "stiffness_sd_n_per_mm stiffness_n_per_mm peak_force_n shift_percent mtbf_h"


@pytest.mark.parametrize(
    ("typed", "choices", "meant"),
    [
        ("wiat", STEPS, "wait"),
        ("aks", STEPS, "ask"),
        ("ot", KEYS, "to"),
        ("swep", STEPS, "sweep"),
        ("dwel", STEPS, "dwell"),
        ("randomm", STEPS, "random"),
        ("bb", KEYS, "b"),
        ("analyze", STEPS, "analyse"),
        ("rendom", STEPS, "random"),
        ("Random", STEPS, "random"),
        ("Q", KEYS, "q"),
        ("max-force", KEYS, "max_force"),
        ("Max Force", KEYS, "max_force"),
        ("maxforce", KEYS, "max_force"),
        ("min_freqeuncy", KEYS, "min_frequency"),
        ("minfrequncy", KEYS, "min_frequency"),
        ("cycles", STEPS, "cycle"),
        ("searches", STEPS, "search"),
        ("response", KEYS, "responses"),
        ("entry", KEYS, "entries"),
        ("alarm", KEYS, "alarm_db"),
        ("levels", KEYS, "levels_db"),
        ("duration_s", KEYS, "duration"),
        ("stiffness", RESULTS, "stiffness_n_per_mm"),
        ("stifness", RESULTS, "stiffness_n_per_mm"),
        ("stiffness_sd", RESULTS, "stiffness_sd_n_per_mm"),
        ("peak_force_kn", RESULTS, "peak_force_n"),
        ("shift", RESULTS, "shift_percent"),
        ("MTBF", RESULTS, "mtbf_h"),
        ("force", "Time(s) Force(N)", "Force(N)"),
        ("--jsno", "--json --plot", "--json"),
    ],
)
def test_a_typo_gets_its_suggestion(typed, choices, meant):
    assert nearest(typed, choices.split()) == f"Did you mean '{meant}'?"


@pytest.mark.parametrize(
    ("typed", "choices"),
    [
        *((word, STEPS) for word in ("shock", "sleep", "count", "fold", "climate", "sine", "")),
        *((word, STEPS) for word in ("replay", "soak", "report", "move", "mark", "stretch")),
        *((word, KEYS) for word in ("max_frequency", "min_force", "direction", "abort_db", "x")),
        *((word, RESULTS) for word in ("strength", "mean_force_n", "mttr_h")),
        ("specimen-4", "specimen-1 specimen-2"),
        ("specimen-12", "specimen-1 specimen-2"),
        ("--verbose", "--version --help"),
    ],
)
def test_another_word_gets_the_choices(typed, choices):
    assert nearest(typed, choices.split()) == f"Choose from: {', '.join(choices.split())}."


@pytest.mark.parametrize(
    ("command", "hint"),
    [
        ("rainfow", "Did you mean 'rainflow'?"),
        ("shock", "Choose from: demo, "),
        ("--verison", "Did you mean '--version'?"),
        ("--verbose", "Choose from: --version, "),
        ("life --metod mle", "Did you mean '--method'?"),
        ("life --use_stress 2", "Did you mean '--use-stress'?"),
        ("life --shop 2", "Choose from: --"),
        ("failures lsit", "Did you mean 'list'?"),
        ("failures shock", "Choose from: "),
        ("failures list --stats", "Did you mean '--status'?"),
    ],
)
@pytest.mark.parametrize("json", [[], ["--json"]])
def test_commands_and_flags_follow_the_same_rule(rig, command, hint, json):
    outcome = rig(*command.split(), *json)
    assert outcome.exit_code == 2
    assert hint in outcome.stderr
    assert outcome.stderr.count("Did you mean") == hint.count("Did you mean")
