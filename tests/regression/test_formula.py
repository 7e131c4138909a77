import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_pipeline.errors import InputError
from fe_pipeline.regression.formula import parse

COLUMNS = {"a": np.array([2.0, np.nan]), "b": np.array([3.0, 3.0]), "soil": np.array(["A", ""])}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a**2 + b / 4", -3.25),
        ("ln(a) * log10(100) + exp(0)", 2 * math.log(2) + 1),
        ("max(a, b) - min(a, 1) + sqrt(abs(-a * 8))", 6),
        ("sin(pi / a) + cos(pi * a) + tanh(a)", 2 + math.tanh(2)),
        ("(a > 1) + (a <= 1) + (a != b)", 2),
        ("a > 1 and b > 5", 0),
        ("a > 5 or not b < 1", 1),
        ("(a in (1, 2)) + (a not in [2, b])", 1),
        ('b * (soil == "A")', 3),
        ('soil not in ("A", "B")', 0),
    ],
)
def test_value_and_that_a_blank_stays_blank(text, expected):
    first, blank = parse(text)(COLUMNS)
    assert first == pytest.approx(expected)
    assert np.isnan(blank)


def test_it_knows_its_columns_and_its_kind():
    formula = parse('ln(a / b * (soil in ["A", "B"]))')
    assert (formula.numbers, formula.words) == (("a", "b"), {"soil": ("A", "B")})
    assert formula.argument.names == formula.names and not formula.is_test
    assert parse("ln(a) + 1").argument is None
    assert parse("not a > 1").is_test


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("open('notes.txt')", "open is not a function"),
        ("np.log(a)", "np.log.a. is not allowed"),
        ("a.real", "not allowed"),
        ("a[0]", "not allowed"),
        ("lambda: 1", "not allowed"),
        ("[a for a in b]", "not allowed"),
        ("a if b else 1", "not allowed"),
        ("ln(x=a)", "not allowed"),
        ("ln(*a)", "not allowed"),
        ("1j", "not allowed"),
        ("True", "not allowed"),
        ("a^2", r"write a power as \*\*"),
        ("log(a)", "write ln or log10"),
        ("sqr(a)", "did you mean 'sqrt'"),
        ("max(a)", "takes 2 arguments"),
        ("1 < a < 2", "join two comparisons"),
        ("y ~ a + b", "each term separately"),
        ("'A' * 3", "text belongs in a test"),
        ("soil * (soil == 'A')", "both as a number and as text"),
        ("2 a", "cannot be read"),
        ("", "cannot be read"),
        ("-" * 100 + "a", "nested"),
        ("a+" * 200 + "a", "at most 300"),
    ],
)
def test_what_is_not_arithmetic_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        parse(text)


def test_a_huge_power_is_infinite_at_once():
    assert parse("9**9**9**9")({}) == math.inf


PIECES = [
    "a",
    "b",
    "1",
    "2.5",
    "ln",
    "max",
    "'A'",
    " in ",
    " and ",
    "not ",
    "==",
    *"()+-*/,.<[]\\\0é ",
]


@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_text_is_a_formula_or_bad_input(text):
    try:
        formula = parse(text)
    except InputError as error:
        assert str(error).startswith("formula ")
    else:
        columns = {name: np.array("A" if name in formula.words else 1.5) for name in formula.names}
        assert np.asarray(formula(columns)).dtype == float


def _joined(inner):
    return st.tuples(inner, st.sampled_from("+-*"), inner).map(
        lambda parts: (
            f"({parts[0][0]} {parts[1]} {parts[2][0]})",
            {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}[parts[1]](
                parts[0][1], parts[2][1]
            ),
        )
    )


@given(
    st.recursive(st.sampled_from([("b", 3.0), ("-0.5", -0.5), ("7", 7.0)]), _joined, max_leaves=12)
)
def test_arithmetic_is_pythons(case):
    assert parse(case[0])({"b": 3.0}) == case[1]
