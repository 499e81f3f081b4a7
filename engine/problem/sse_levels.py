"""Whether one minimum is the same as another, or lower. Every such question is asked here."""

from typing import Any

from engine.problem.problem import Problem

# Shares of SSE. Converged runs to one minimum agree far better than this.
TIE = 1e-6
# Runs that were cut short, or stopped by a loose tolerance, agree only to about this.
ROUGH_TIE = 1e-4
# A difference that is worth telling a person about.
NOTICEABLE = 1e-3
# An exact fit is left with residuals of up to this share of the data.
_EXACT = 1e-12


def exact_fit_sse(problem: Problem) -> float:
    """An SSE below this is rounding error, and says nothing of which fit is better."""
    return (max(_EXACT, 10 * problem.accuracy) * problem.data_size) ** 2


def highest_tie(problem: Problem, sse: Any, share: Any = TIE) -> Any:
    """The highest SSE that counts as equal to this one."""
    return sse * (1 + share) + exact_fit_sse(problem)


def is_as_low(problem: Problem, sse: Any, other: Any, share: Any = TIE) -> Any:
    return sse <= highest_tie(problem, other, share)


def is_lower(problem: Problem, sse: Any, other: Any, share: Any = TIE) -> Any:
    return highest_tie(problem, sse, share) < other


def highest_rival(problem: Problem, sse: float) -> float:
    """The highest SSE that the data do not rule out, at about the 5% level, beside a minimum of this one."""
    return sse * (1 + 4 / max(problem.count - problem.feasible.freedom, 1))
