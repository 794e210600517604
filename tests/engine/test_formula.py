from fractions import Fraction

import pytest

from tariffs.engine.formula import parse_amount, parse_formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("=(1 + 2) × 3", 9),
        ("10 - (4 - 1) - 2", 5),
        ("12 / (2 * 3) ÷ 2", 1),
        ("-x + -2 * -3", 2),
        ("X + 12.5% * $8", 5),
        ("MIN(x, 3, 9) + max(0, x - 5)", 3),
        ("round_even(2.5) + round_even(3.5)", 6),
        ("if(x >= 4, 1, 1 / 0) + if(x < 4, 10, 20)", 21),
        ("0.1 + 0.2", Fraction(3, 10)),
    ],
)
def test_arithmetic_is_exact_and_survives_being_stored(text, value):
    formula = parse_formula(text)
    assert formula.value({"x": Fraction(4)}) == value
    assert parse_formula(str(formula)) == formula


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("open('x')", "a formula has only min, max"),
        ("x.real", "'.' is out of place"),
        ("x[0]", "is out of place"),
        ("9 ** 9", "'\\*' is out of place"),
        ("2 x", "'x' is out of place"),
        ("(x + 1", "ends too soon"),
        ("max(1,000, x)", "write 1000, not 1,000"),
        ("min(x)", "two or more"),
        ("(" * 50 + "x" + ")" * 50, "more than 40 steps deep"),
        ("x" + "+x" * 50, "more than 40 steps deep"),
        ("x" * 1001, "over 1,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_amount(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("1 / x", "by zero"), ("1 / (x + 0.00000001) / 0.00000001", "too many digits")],
)
def test_a_formula_with_no_sensible_value(text, message):
    with pytest.raises(ValueError, match=message):
        parse_formula(text).value({"x": Fraction()})
