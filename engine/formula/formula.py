"""A parsed model: a response on the left, and parameters and predictors on the right."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from engine.arrays import Floats
from engine.formula.evaluation.expression import Columns, Expression
from engine.formula.evaluation.program import Program
from engine.formula.text.syntax import Statement
from engine.formula.tree import latex
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import Node


@dataclass(frozen=True, eq=False)
class Formula(Expression):
    """A parsed model. Its values and derivatives are those of the response's right side.

    Attributes
    ----------
    parameters : tuple of str
        In the order in which they are first typed.
    predictors : tuple of str
        The columns of the right side.
    response_text : str
        The left side.
    statements : tuple
        The lines as they were typed, in which an intermediate is a leaf.
    """

    left: Node = field(repr=False)
    response_text: str
    statements: tuple[Statement, ...] = field(repr=False)

    is_system: ClassVar[bool] = False  # of differential equations

    @cached_property
    def response_columns(self) -> tuple[str, ...]:
        return self.left.names("column")

    @property
    def response_is_column(self) -> bool:
        return self.left.kind == "column"

    @cached_property
    def _response(self) -> Program:
        graph = Graph()
        return Program(graph, [graph.include(self.left)], (), self.response_columns)

    @np.errstate(all="ignore")
    def response(self, columns: Columns) -> Floats:
        """The left side on each row, (n,)."""
        return self._response.run(np.empty((0, 1)), columns)[0, :, 0]

    @cached_property
    def latex(self) -> str:
        return latex.stacked(
            [" = ".join(map(latex.typeset, filter(None, sides))) for sides in self.statements]
        )
