"""A system of differential equations as a model. `engine.kernel.ode` integrates it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from engine.arrays import Floats
from engine.errors import InputError
from engine.formula.evaluation.expression import Columns
from engine.formula.evaluation.program import Program
from engine.formula.formula import Formula
from engine.formula.text.faults import placed
from engine.formula.tree import structure
from engine.formula.tree.calculus import PIECEWISE_CONSTANT
from engine.formula.tree.graph import Graph
from engine.formula.tree.nodes import Node, mistake

# A column that no table can have. It holds each row's place among the responses and then the states.
OUTPUT = "\0output"


class Response(NamedTuple):
    left: Node
    text: str
    right: Node

    @property
    def columns(self) -> tuple[str, ...]:
        return self.left.names("column")

    @np.errstate(all="ignore")
    def observed(self, columns: Columns) -> Floats:
        graph = Graph()
        program = Program(graph, [graph.include(self.left)], (), self.columns)
        return program.run(np.empty((0, 1)), columns)[0, :, 0]


class Integrator(Protocol):
    def values(self, system: "OdeSystem", points: Floats, columns: Columns) -> Floats: ...
    def gradient(self, system: "OdeSystem", points: Floats, columns: Columns) -> Floats: ...
    def why_unfinished(self, system: "OdeSystem", point: Floats, columns: Columns) -> str | None: ...


@dataclass(frozen=True, eq=False)
class OdeSystem(Formula):
    """The first predictor is the time, and the others are constant along a solution.

    `left` is the first response's. `root` only gathers the trees, to be searched and never evaluated.
    """

    states: tuple[str, ...]
    rates: tuple[Node, ...] = field(repr=False)
    initial_values: tuple[Node, ...] = field(repr=False)
    responses: tuple[Response, ...] = field(repr=False)
    start_time: float
    start_place: int = field(repr=False)  # where the text first gives that time

    is_system: ClassVar[bool] = True
    integrator: ClassVar[Integrator]  # the kernel, which is built on this package, puts its own here

    @property
    def time(self) -> str:
        return self.predictors[0]

    @property
    def response_is_column(self) -> bool:
        return all(response.left.kind == "column" for response in self.responses)

    @cached_property
    def response_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for response in self.responses for name in response.columns))

    @property
    def measured_columns(self) -> list[str]:
        """For each response, the first column of its left side that is its own."""
        found: list[str] = []
        for response in self.responses:
            found.append(next(name for name in response.columns if name not in (*self.predictors, *found)))
        return found

    @cached_property
    def hidden_states(self) -> tuple[str, ...]:
        """Those that no response shows as they are."""
        shown = {each.right.text for each in self.responses if each.right.kind == "state"}
        return tuple(state for state in self.states if state not in shown)

    def output_of(self, state: str) -> int:
        return len(self.responses) + self.states.index(state)

    @cached_property
    def has_moving_jumps(self) -> bool:
        """Whether a rate may jump at a time that hangs on the parameters. Sensitivities would miss that."""
        jumps = (node for rate in self.rates for node in rate.walk() if node.kind in PIECEWISE_CONSTANT)
        return any(node.names("parameter") or node.names("state") for node in jumps)

    def too_early(self, times: str) -> InputError:
        """`times` says which lie before the start."""
        problem = (
            f"the system starts at {self.time} = {self.start_time:.15g}, but {times}. "
            "Give the initial values at an earlier time, or leave out what comes before."
        )
        error = mistake(problem, self.start_place)
        return InputError(placed(error, self.text), topic="model", position=self.start_place)

    @np.errstate(all="ignore")
    def values(self, points: Floats, columns: Columns) -> Floats:
        """NaN before the start, and beyond where the solution can be followed."""
        return self.integrator.values(self, np.asarray(points, dtype=float), columns)

    def values_and_gradient(self, points: Floats, columns: Columns) -> tuple[Floats, Floats]:
        points = np.asarray(points, dtype=float)
        return self.values(points, columns), self.integrator.gradient(self, points, columns)

    def precise_values(self, point: Floats, columns: Columns) -> Floats:
        return self.values(point[:, None], columns)[:, 0]

    def why_unfinished(self, point: Floats, columns: Columns) -> str | None:
        """What stopped the integration short of some row, as words to follow "the solution"."""
        return self.integrator.why_unfinished(self, point, columns)

    def linear_parameters(self, among: Iterable[str] | None = None) -> tuple[str, ...]:
        """Only the scales and baselines of the responses are looked at."""
        inside = {name for tree in (*self.rates, *self.initial_values) for name in tree.names("parameter")}
        allowed = set(self.parameters if among is None else among) - inside
        rights = Node("add", tuple(response.right for response in self.responses))
        return structure.linear_parameters(rights, [name for name in self.parameters if name in allowed])

    def tree(self) -> list[Any]:
        """It tells one system from another. No browser evaluates it."""
        trees = (*self.rates, *self.initial_values, *(response.right for response in self.responses))
        parts = (structure.as_lists(tree, (*self.parameters, *self.states)) for tree in trees)
        return ["system", self.start_time, *parts]

    @cached_property
    def has_waves(self) -> bool:
        """What is known of waves is read from a closed form."""
        return False


def responses_of(formula: Formula) -> tuple[Response, ...]:
    if isinstance(formula, OdeSystem):
        return formula.responses
    return (Response(formula.left, formula.response_text, formula.root),)
