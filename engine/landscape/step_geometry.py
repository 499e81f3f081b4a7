"""One trial of a run, taken apart: what the method knew at its point, and its own account of the step.

A trace keeps only points, so everything here is worked out again by the methods' own code.
Vectors of length q are in the independent parameters; points have length p.
"""

import numpy as np

from engine.arrays import Floats, Ints
from engine.kernel.bridge.evaluation import model_gradient, residuals_and_jacobian
from engine.kernel.bridge.local_model import LocalModel
from engine.landscape.replay import MarkedSource, marked_source, method_matrix_at
from engine.methods import GaussNewton, Method
from engine.methods.description import StepRecord, Update
from engine.methods.own import proposes
from engine.problem import Problem
from engine.problem.lazy import cached_property
from engine.results.result import FitResult


class Step:
    """The trial in one row of a trace. Row 0 stands for the first trial, which is about to be made.

    `problem` may be a thinned copy of the result's, for pictures.
    """

    def __init__(self, result: FitResult, row: int, problem: Problem | None = None) -> None:
        self.result = result
        self.trace = result.trace
        self.problem = problem or result.problem
        self.row = min(max(row, 1), len(self.trace) - 1)
        self.origin_row = int(np.flatnonzero(self.trace.accepted[: max(self.row, 1)])[-1])
        self.origin = self.trace.points[self.origin_row]
        self.end = self.trace.points[self.row]

    @cached_property
    def local(self) -> LocalModel:
        return LocalModel(self.problem, self.origin)

    @property
    def is_restart(self) -> bool:
        return self.trace.outcome[self.row].startswith("restart")

    @property
    def is_polish(self) -> bool:
        return self.trace.outcome[self.row].endswith("polish")

    @property
    def method(self) -> Method | None:
        """The method that made the step. None if no step was taken, or a search made it."""
        if self.row == 0 or self.is_restart:
            return None
        return GaussNewton() if self.is_polish else self.result.method

    @property
    def siblings(self) -> Ints:
        """The rows of the trials made from the same point, up to this one."""
        return np.arange(self.origin_row + 1, self.row + 1)

    @property
    def scales(self) -> Floats:
        """D, (q,). For a method that has none it is what LM would begin with."""
        recorded = self.trace.scales[self.row][self.problem.space.independent]
        return recorded if np.isfinite(recorded).all() else self.local.column_norms

    @cached_property
    @np.errstate(all="ignore")
    def update(self) -> Update | None:
        """None where there was no step to solve for."""
        method = self.method
        trace = self.trace
        row = self.row
        if method is None or not self.local.usable:
            return None
        made = StepRecord(
            self.local,
            (self.end - self.origin)[self.problem.space.independent],
            float(trace.damping[row]),
            float(np.nan_to_num(trace.step_length[row], nan=1.0)),
            float(trace.radius[row]),
            self.scales,
            lambda: method_matrix_at(self.result, row),
        )
        # A subclass that proposes its own steps is not described by the method that it came from.
        return Method.describe(method, made) if proposes(method) else method.describe(made)

    def source(self) -> MarkedSource | None:
        """The method's own loop, with the lines that this trial ran."""
        if self.method is None or self.is_polish or proposes(self.method):
            return None
        return marked_source(self.result, self.row)

    @np.errstate(all="ignore")
    def believed_sse(self, points: Floats) -> Floats:
        """The method's quadratic model of SSE at (p, B) points, without any damping."""
        moves = points - self.origin[:, None]
        local = self.local
        residuals, jacobian = residuals_and_jacobian(self.problem, self.origin)
        r_factor = np.linalg.qr(np.nan_to_num(jacobian.T), mode="r")
        believed = local.sse + 2 * (jacobian @ residuals) @ moves + ((r_factor @ moves) ** 2).sum(axis=0)
        if self.update is None or self.update.believed is None:
            return believed
        steps = moves[self.problem.space.independent]
        return believed + (steps * ((self.update.believed - local.normal_matrix) @ steps)).sum(axis=0)

    @np.errstate(all="ignore")
    def forecast(self, rows: Problem) -> Floats:
        """What the linearised model expects f to be on these rows after the step, (n,)."""
        return rows.fitted(self.origin[:, None])[:, 0] + (self.end - self.origin) @ model_gradient(
            rows, self.origin
        )
