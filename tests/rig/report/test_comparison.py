"""What counts as the same result, when another processor has computed it."""

import pytest

from rig.report.comparison import ResultComparison
from rig.result import Result, Table, Value


def spec(level, fds):
    return {"channels": [{"breakpoints": [[10.0, level]], "test_fds": [fds]}]}


@pytest.mark.parametrize(
    ("study", "stored", "fresh", "same"),
    [
        ("spring", {"k": 1.0}, {"k": 1 + 5e-7}, True),
        ("spring", {"k": 1.0}, {"k": 1 + 5e-6}, False),
        ("system", {"unreliability": 1e-20}, {"unreliability": 2e-20}, False),
        ("spectra", {"fds": [1e-18]}, {"fds": [1.00001e-18]}, True),
        ("spectra", {"fds": [1e-18]}, {"fds": [1.001e-18]}, False),
        ("step:random", {"mission_share": 0.5}, {"mission_share": 0.500005}, True),
        ("step:random", {"mission_share": 1, "grms": 2}, {"grms": 2.00002}, False),
        ("step:random", {"error_db": [1e-5]}, {"error_db": [1.1e-5]}, True),
        ("step:random", {"error_db": [1e-5]}, {"error_db": [1e-3]}, False),
        ("spec", spec(1.000, 1.0), spec(1.001, 1.001**4), True),
        ("spec", spec(1.000, 1.0), spec(1.000, 1.001**4), False),
        ("spec", spec(1.000, 1.0), spec(1.020, 1.0), False),
    ],
)
def test_rounding_is_allowed_for_and_no_more(study, stored, fresh, same):
    comparison = ResultComparison(Result("", stored, study=study), Result("", fresh))
    assert (not comparison.differences) == same


def showing(headline, heading="K (N/mm)", cell=5.0, **values):
    table = Table("Specimens", ["Name", heading], [["S1", cell]])
    return Result("", values, [Value(*pair) for pair in headline], [table])


@pytest.mark.parametrize(
    ("fresh", "differences", "left_out"),
    [
        (showing([("Level", 1.0), ("Level", 2.0)], "Stiffness (N/mm)"), 0, []),
        (showing([("Peak", 1.0), ("Level", 2.0)]), 0, []),
        (showing([("Rms", 1.5), ("Highest", 2.0)], "Stiffness (N/mm)", 6.0), 2, []),
        (showing([("New", 9.0), ("Rms", 1.0), ("Highest", 2.0)]), 0, []),
        (showing([("Rms", 1.0)]), 0, ["the headline's Peak"]),
    ],
)
def test_shown_numbers_are_matched_whatever_their_labels(fresh, differences, left_out):
    comparison = ResultComparison(showing([("Level", 1.0), ("Peak", 2.0)]), fresh)
    assert (len(comparison.differences), comparison.left_out) == (differences, left_out)


@pytest.mark.parametrize("label", ["Damage", "Wear"])
@pytest.mark.parametrize(("share", "same"), [(0.50002, True), (0.5, False)])
def test_the_shown_damage_may_move_only_as_far_as_the_odometer(label, share, same):
    stored = showing([(label, 50.0)], mission_share=0.5)
    fresh = showing([(label, 50.002)], mission_share=share)
    assert (not ResultComparison(stored, fresh).differences) == same
