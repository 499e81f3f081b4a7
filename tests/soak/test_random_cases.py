"""Random combinations of options. Only InputError may come out, and pytest makes a RuntimeWarning an error.

FITAPP_CASES chooses the cases, as one number or a range such as 0-4999.
"""

import os
from collections import Counter
from functools import cache

import pytest

import engine
from tests.soak.cases import draw_case
from tests.soak.readers import READERS

_first, _, _last = os.environ.get("FITAPP_CASES", "0-149").partition("-")
NUMBERS = range(int(_first), int(_last or _first) + 1)


@cache
def steps_reached(number):
    """Which of "fitted", "converged" and the readers' names the case got through without a refusal."""
    case = draw_case(number)
    print(f"To repeat it: make soak CASES={number}\n{case}")  # pytest shows this only for a failure
    try:
        result = case.fit()
    except engine.InputError:
        return []
    reached = ["fitted", "converged"] if result.converged else ["fitted"]
    for reader, share in READERS.items():
        # With a seed of its own, a reader draws the same whichever readers ran before it.
        case.random.seed(f"{number} {reader.__name__}")
        if case.chance(share):
            try:
                reader(case, result)
            except engine.InputError:
                continue
            reached.append(reader.__name__)
    return reached


@pytest.mark.parametrize("number", NUMBERS)
def test_a_case_is_answered_or_refused(number):
    steps_reached(number)


if len(NUMBERS) >= 150:

    def test_most_cases_fit_and_every_reader_answers():
        reached = Counter(step for number in NUMBERS for step in steps_reached(number))
        assert reached["fitted"] > 0.8 * len(NUMBERS)
        assert reached["converged"] > 0.55 * len(NUMBERS)
        assert [reader.__name__ for reader in READERS if not reached[reader.__name__]] == []
