"""How a method tells of one of its steps, for the Steps tab and the layers. Vectors have length q."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Floats
from engine.kernel.bridge.local_model import LocalModel

# LaTeX.
NORMAL = r"J^{\mathsf T}J"
RIGHT_SIDE = r"-J^{\mathsf T}r"
DOWNHILL = r"-\nabla\mathrm{SSE}"
# A move that differs from the solution by more than these shares, of itself and of the point, was blocked.
_SAME_MOVE = 1e-6
_POINT_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Term:
    symbol: str
    vector: Floats
    factor: float | None = None


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """`equation` in symbols, and in numbers `matrix`·`solution` = `right`."""

    equation: str
    matrix: Floats
    right: Floats
    solution: Floats
    unknown: str = "d"


@dataclass(frozen=True, eq=False)
class Update:
    """The point moves by the sum of the `terms`."""

    terms: tuple[Term, ...]
    system: LinearSystem | None = None
    values: Mapping[str, float] = field(default_factory=dict)  # of the symbols that the matrices do not show
    scales: Floats | None = None  # D
    notes: tuple[str, ...] = ()
    believed: Floats | None = None  # H, where the method believes SSE + ∇SSEᵀd + dᵀHd; by default JᵀJ

    @property
    def blocked(self) -> bool:
        return any("allowed" in term.symbol for term in self.terms)


@dataclass(frozen=True, eq=False)
class StepRecord:
    """What the trace knows of a trial. A number that the method does not have is NaN."""

    local: LocalModel
    move: Floats
    damping: float
    step_length: float
    radius: float
    scales: Floats
    method_matrix: Callable[[], Floats]  # `run.method.matrix` as it then was, found by repeating the run

    def rounding(self) -> Floats:
        return _POINT_ROUNDING * np.abs(self.local.point[self.local.space.independent])

    def term(self, system: LinearSystem, move: Floats | None = None, *, shortened: bool = False) -> Term:
        """The system's solution, times α if `shortened`, or what a constraint allowed in its place."""
        if move is None:
            move = self.move
        length = self.step_length if shortened else 1.0
        symbol = system.unknown
        vector = system.solution
        slack = _SAME_MOVE * np.abs(move) + self.rounding()
        if self.local.space.limited and (np.abs(move - length * vector) > slack).any():
            symbol = rf"{symbol}_{{\text{{allowed}}}}"
            vector = move / length
        return Term(rf"\alpha\,{symbol}", vector, length) if shortened else Term(symbol, vector)

    def gauss_newton_system(self, unknown: str = "d") -> LinearSystem:
        local = self.local
        equation = rf"{NORMAL}\,{unknown} = {RIGHT_SIDE}"
        return LinearSystem(
            equation, local.normal_matrix, -local.gradient / 2, local.gauss_newton(free=True), unknown
        )

    def damped_system(self, symbols: str, damping: float, scales: Floats, unknown: str = "d") -> LinearSystem:
        local = self.local
        matrix = local.normal_matrix + np.diag(damping * scales**2)
        solution = local.damped(np.array([damping]), scales, free=True)[:, 0]
        equation = rf"({NORMAL} + {symbols})\,{unknown} = {RIGHT_SIDE}"
        return LinearSystem(equation, matrix, -local.gradient / 2, solution, unknown)
