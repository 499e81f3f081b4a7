"""What the solver and the app ask of a method: its settings, its loop, and an account of a step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from engine.arrays import Floats, Ints
from engine.constraints.space import Space
from engine.methods.description import StepRecord, Term, Update
from engine.problem import Problem
from engine.stopping import Stopping

# A function of the run, and then the further arguments to call it with.
Loop = tuple[Callable[..., None], *tuple[Any, ...]]


@dataclass(frozen=True)
class Method:
    """The base of all methods. A subclass is a frozen dataclass whose fields are its settings."""

    name: ClassVar[str]
    remarks: ClassVar[tuple[str, ...]] = ("",)  # what `run.remark` may point to, for the trace
    attracted_by_saddles: ClassVar[bool] = False
    polished: ClassVar[bool] = False

    @property
    def iteration_limit(self) -> int:
        return 1000

    @property
    def descends(self) -> bool:
        """Whether a step is taken only if SSE falls."""
        return True

    @property
    def linear_space(self) -> Space | None:
        """The parameters of `run.linear_run`, for a method that needs one."""
        return None

    def stopping(self, asked: Stopping) -> Stopping:
        return asked

    def loop(self, problem: Problem) -> Loop:
        raise NotImplementedError

    def describe(self, step: StepRecord) -> Update:
        """Without an account of its own, a method is shown by the move that it made."""
        return Update((Term("d", step.move),))

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


@dataclass(eq=False, slots=True)
class Proposal:
    """What a subclass's `propose(batch)` returns. Arrays have a last axis of length 1.

    Attributes
    ----------
    step : array
        d, with an entry for each free parameter.
    predicted_drop : array
        The drop in SSE that the method forecasts.
    damping, step_length, scales : array, optional
        μ, α and D, for the trace.
    remark : array, optional
        A position in the method's `remarks`, for the trace.
    """

    step: Floats
    predicted_drop: Floats
    damping: Floats | None = None
    step_length: Floats | None = None
    scales: Floats | None = None
    remark: Ints | None = None
