"""When a run stops, and the reasons it can give."""

from dataclasses import dataclass
from enum import StrEnum

from engine import checks
from engine.errors import InputError

MAX_ITERATIONS = 1_000_000


class Stop(StrEnum):
    """Why a run ended. It compares equal to its text, such as "converged-sse" or "diverged"."""

    CONVERGED_GRADIENT = "converged-gradient"
    CONVERGED_SSE = "converged-sse"
    CONVERGED_STEP = "converged-step"
    CONVERGED_PRECISION = "converged-precision"
    CONVERGED_KINK = "converged-at-kink"
    DETERMINED = "determined-by-equalities"
    ROUNDING = "rounding"
    NO_DECREASE = "no-decrease"
    PLATEAU = "plateau"
    SADDLE = "saddle"
    DIVERGED = "diverged"
    SINGULAR = "singular"
    NOT_FINITE_AT_START = "not-finite-at-start"
    ITERATION_LIMIT = "iteration-limit"
    EVALUATION_LIMIT = "evaluation-limit"
    TIME_LIMIT = "time-limit"
    STOPPED_BY_CALLER = "stopped-by-caller"
    BOUNDS_CROSSED = "lower-bound-above-upper"
    EQUALITIES_INCONSISTENT = "equalities-inconsistent"
    EQUALITIES_AGAINST_BOUNDS = "equalities-inconsistent-with-bounds"
    INFEASIBLE = "no-feasible-point"

    @property
    def converged(self) -> bool:
        """Whether this is one of the ways to reach a minimum."""
        return self in _CONVERGED

    @property
    def infeasible(self) -> bool:
        """Whether no point meets the constraints."""
        return CODE[self] >= CODE[Stop.BOUNDS_CROSSED]


# Arrays hold a stop as its position in STOPS.
STOPS = tuple(Stop)
CODE = {stop: code for code, stop in enumerate(STOPS)}
LAST_CONVERGED = CODE[Stop.DETERMINED]
RUNNING = -1
_CONVERGED = frozenset(STOPS[: LAST_CONVERGED + 1])


@dataclass(frozen=True)
class Stopping:
    """Limits and tolerances. A tolerance of 0 is off, and `max_iterations=None` is the method's own."""

    max_iterations: int | None = None
    max_evaluations: int | None = None
    max_seconds: float | None = None
    sse_tolerance: float = 1e-13
    gradient_tolerance: float = 1e-8
    step_tolerance: float = 1e-12
    absolute_step: bool = False

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        if self.max_iterations is not None:
            store("max_iterations", checks.whole(self.max_iterations, "max_iterations", 0, MAX_ITERATIONS))
        if self.max_evaluations is not None:
            store("max_evaluations", checks.whole(self.max_evaluations, "max_evaluations", 1))
        if self.max_seconds is not None:
            store("max_seconds", checks.within(self.max_seconds, "max_seconds", 0))
        for name in ("sse_tolerance", "gradient_tolerance", "step_tolerance"):
            value = getattr(self, name)
            store(name, getattr(Stopping, name) if value is None else checks.within(value, name, 0))
        if self.absolute_step not in (True, False):
            raise InputError(
                "absolute_step must be True or False. Give the size as step_tolerance.", topic="method"
            )


USUAL_STOPPING = Stopping()
