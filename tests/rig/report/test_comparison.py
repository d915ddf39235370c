"""What counts as the same result, when another processor has computed it."""

import pytest

from rig.report.comparison import ResultComparison
from rig.result import Result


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
