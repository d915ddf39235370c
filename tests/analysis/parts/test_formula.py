import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.errors import AnalysisError
from analysis.parts.formula import parse_formula

DIMENSIONS = {"a": {"m": 1}, "b": {"m": 1}, "yield": {"m": 2}, "σ": {}}
VALUES = {
    "a": np.array([3.0]),
    "b": np.array([4.0]),
    "yield": np.array([9.0]),
    "σ": np.array([2.0]),
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sqrt(a^2 + b**2) - a", 2),
        ("yield - a*b", -3),
        ("-a^2/b", -2.25),
        ("2^σ^3", 256),
        ("max(a - b, 0) + min(a, b, 2*a) + abs(−a)", 6),
        ("1e-3 * exp(ln(a/b)) * cos(pi)", -0.00075),
        ("yield^(1/2)\n - b", -1),
    ],
)
def test_arithmetic(text, expected):
    assert parse_formula(text, DIMENSIONS)[0](VALUES) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a - yield", "dimensions in 'a - yield'"),
        ("a - 300", "dimensions"),
        ("exp(a)", "dimensions"),
        ("a^σ", "dimensions"),
        ("a - c", "'c' is not among the variables"),
        ("print(a)", "not among the functions"),
        ("a.real", "not arithmetic"),
        ("a > b", "is not allowed"),
        ("a[0]", "is not allowed"),
        ("a // b", "not arithmetic"),
        ("sqrt(a, b)", "number of arguments"),
        ("(a", "not a formula"),
        ("9^9^9^9", "no variable"),
        ("-" * 500 + "a", "nested"),
        ("a+" * 600 + "a", "longer"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals(text, cause):
    with pytest.raises(AnalysisError, match=cause):
        parse_formula(text, DIMENSIONS)


@given(st.lists(st.sampled_from([*"ab σ+-*/^(),.01ej_", "min", "sqrt", "if"])).map("".join))
def test_any_text_is_a_function_or_a_clear_error(text):
    try:
        function, _ = parse_formula(text, DIMENSIONS)
    except AnalysisError:
        return
    with np.errstate(all="ignore"):
        assert function(VALUES).shape == (1,)
