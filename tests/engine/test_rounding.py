import math

import pytest

from engine.results.report.rounding import near_one, short, with_error


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (50.156404, 0.662496, "50.16 ± 0.66"),
        (1.0612134, 0.0747345, "1.061 ± 0.075"),
        (-0.606689, 0.0999, "−0.61 ± 0.10"),
        (12345.6, 432.1, "12350 ± 430"),
        (-0.0004, 2.5, "0.0 ± 2.5"),
        (6.02214e23, 3.4e20, "6.0221e23 ± 3.4e20"),
        (1.234e-9, 5.6e-11, "1.234e−9 ± 5.6e−11"),
        (0.49, math.nan, "0.49"),
        (1700000000.25, 0.0, "1700000000.25 ± 0"),
    ],
)
def test_a_value_is_rounded_to_two_digits_of_its_error(value, error, text):
    assert with_error(value, error) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(26.802848, "26.8"), (123456.7, "123457"), (1.5e-7, "1.5e−7"), (math.nan, "–"), (-math.inf, "−∞")],
)
def test_short_numbers(value, text):
    assert short(value) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.70712, "0.707"),
        (0.99999989, "0.99999989"),
        (-0.9999955, "−0.9999955"),
        (1 - 1e-13, "> 0.9999999999"),
        (1.0, "1.000"),
        (-1e-17, "0.000"),
        (math.nan, "–"),
    ],
)
def test_a_value_short_of_one_is_not_shown_as_one(value, text):
    assert near_one(value, 3) == text
