"""The record of a single run: every trial, the rejected ones too."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.kernel import Run
from engine.kernel.stepping.trials import RECORDED
from engine.kernel.stops import STOPPED_BY_CALLER
from engine.solver.polish import POLISH

if TYPE_CHECKING:
    import pandas as pd

_NUMBERS = ("predicted_drop", "gain_ratio", "damping", "step_length", "gradient_norm")
_ACCEPTED = RECORDED.index("accepted")
_ITERATION = RECORDED.index("iteration")
# A rise of SSE by less than this share is rounding, and not worth a remark.
_REAL_RISE = 1e-9


@dataclass(frozen=True, eq=False)
class Trial:
    """One point that a run has tried, as a callback sees it.

    Attributes
    ----------
    params : dict
        The point, by name.
    iteration : int
        The number of the step. A rejected trial has the one that it sought.
    sse : float
        The sum of squares at the trial's point.
    accepted : bool
        Whether the run moved there.
    outcome : str
        That in words, with the reason.
    predicted_drop, gain_ratio : float
        The drop in SSE that the method forecast, and the actual drop over it.
    damping, step_length, radius : float
        μ, α and Δ, or NaN for a method that has none.
    gradient_norm : float
        The length of SSE's gradient, at an accepted point.
    """

    iteration: int
    params: dict[str, float]
    sse: float
    accepted: bool
    outcome: str
    predicted_drop: float
    gain_ratio: float
    damping: float
    step_length: float
    gradient_norm: float
    radius: float


@dataclass(frozen=True, eq=False)
class Trace:
    """Every trial of a run, the start first. Each array has a row for each.

    Attributes
    ----------
    names : tuple of str
        Those of the parameters.
    points : array
        The parameters that were tried.
    iteration : array
        The number of the step. A rejected trial has the one that it sought.
    sse : array
        The sum of squares at the trial's point.
    accepted : array
        Whether the run moved there.
    outcome : tuple of str
        That in words, with the reason.
    predicted_drop, gain_ratio : array
        The drop in SSE that the method forecast, and the actual drop over it.
    damping, step_length, radius : array
        μ, α and Δ, or NaN for a method that has none.
    gradient_norm : array
        The length of SSE's gradient, at an accepted point.
    scales : array
        D, for the methods that have one.
    """

    names: tuple[str, ...]
    points: Floats  # (trials, p)
    sse: Floats
    accepted: Bools
    iteration: Ints
    outcome: tuple[str, ...]
    predicted_drop: Floats
    gain_ratio: Floats
    damping: Floats  # μ
    step_length: Floats  # α
    gradient_norm: Floats  # of SSE, at the trial's point if it was accepted
    radius: Floats  # Δ
    scales: Floats  # (trials, p): D, for the methods that have one

    def __len__(self) -> int:
        return len(self.sse)

    @property
    def path(self) -> Floats:
        """The accepted points, the start first."""
        return self.points[self.accepted]

    def to_frame(self) -> "pd.DataFrame":
        """The trials as a DataFrame. A parameter named like another column becomes `name (parameter)`."""
        import pandas as pd

        numbers = (*_NUMBERS, "radius") if np.isfinite(self.radius).any() else _NUMBERS
        rest = {name: getattr(self, name) for name in ("sse", "accepted", *numbers)}
        rest["outcome"] = list(self.outcome)
        labels = [f"{name} (parameter)" if name in (*rest, "iteration") else name for name in self.names]
        return pd.DataFrame(
            {"iteration": self.iteration, **dict(zip(labels, self.points.T, strict=True)), **rest}
        )


@dataclass(eq=False, slots=True)
class RawTrace:
    """The rows that compiled code recorded. Most fits never turn them into a `Trace`."""

    remarks: tuple[str, ...]
    pieces: tuple[Floats, ...]
    used: Ints | None = None  # if only some of the parameters are of interest

    @property
    def iterations(self) -> int:
        last = self.pieces[-1]
        sought = int(last.item(-1, _ITERATION))
        return sought if last.item(-1, _ACCEPTED) else sought - 1

    def of_parameters(self, used: Ints) -> "RawTrace":
        return replace(self, used=used)

    @np.errstate(all="ignore")
    def trace(self, names: tuple[str, ...], *, begins: bool = True) -> Trace:
        rows = np.concatenate(self.pieces)
        column = dict(zip(RECORDED, rows.T, strict=False))
        points, scales = (
            each[:, slice(None) if self.used is None else self.used]
            for each in np.hsplit(rows[:, len(RECORDED) :], 2)
        )
        facts = (
            column[name].tolist() for name in ("is_start", "accepted", "finite", "remark", "drop", "sse")
        )
        outcomes = [self._outcome(*each) for each in zip(*facts, strict=True)]
        return Trace(
            names,
            points,
            accepted=column["accepted"] != 0,
            iteration=column["iteration"].astype(int),
            outcome=("start", *outcomes[1:]) if begins else tuple(outcomes),
            gain_ratio=column["drop"] / column["predicted_drop"],
            scales=scales,
            **{
                name: column[name]
                for name in ("sse", "predicted_drop", "damping", "step_length", "gradient_norm", "radius")
            },
        )

    def _outcome(
        self, is_start: float, accepted: float, finite: float, number: float, drop: float, sse: float
    ) -> str:
        if is_start:
            return "restart from the search's best point"
        remark = "polish" if number == POLISH else self.remarks[int(number)]
        verdict = "accepted" if accepted else "rejected"
        if remark:
            return f"{verdict}: {remark}"
        if accepted:
            return "accepted: SSE rose" if drop < -_REAL_RISE * sse else "accepted"
        if not finite:
            return "rejected: not finite"
        return "rejected: SSE did not fall enough" if drop > 0 else "rejected: SSE did not fall"


class Recorder:
    """Collects a run's rows, and shows each trial to the callback, which returns True to stop the run."""

    def __init__(self, names: tuple[str, ...], callback: Callable[[Trial], Any] | None = None) -> None:
        self._names = names
        self._callback = callback
        self._pieces: list[Floats] = []
        self._remarks: tuple[str, ...] = ()
        self._iterations_before = 0
        self.stopped = False

    def follow(self, run: Run, remarks: tuple[str, ...]) -> None:
        """A second run continues the record, as the step that a search took."""
        self._iterations_before = self.raw_trace().iterations + 1 if self._pieces else 0
        self._remarks = remarks
        run.trace.is_on = True
        run.trace.count = 0
        run.trace.limit = 1 if self._callback else len(run.trace.rows)
        run.trace.flush = partial(self.collect, run)

    def collect(self, run: Run) -> None:
        if not run.trace.count:
            return
        rows = run.trace.rows[: run.trace.count].copy()
        run.trace.count = 0
        if self._iterations_before:
            rows[:, _ITERATION] += self._iterations_before
        self._pieces.append(rows)
        if self._callback and not rows[0, RECORDED.index("is_start")]:
            answer = self._callback(self._trial(rows))
            self.stopped = self.stopped or (isinstance(answer, (bool, np.bool_)) and bool(answer))
        if self.stopped:
            run.stopping.interruption = STOPPED_BY_CALLER

    def _trial(self, rows: Floats) -> Trial:
        one = RawTrace(self._remarks, (rows,)).trace(self._names, begins=False)
        figures = {
            name: getattr(one, name).item() for name in ("iteration", "sse", "accepted", "radius", *_NUMBERS)
        }
        return Trial(
            params=dict(zip(self._names, one.points[0].tolist(), strict=True)),
            outcome=one.outcome[0],
            **figures,
        )

    def raw_trace(self) -> RawTrace:
        return RawTrace(self._remarks, tuple(self._pieces))
