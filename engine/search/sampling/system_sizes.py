"""Where to look for the parameters of a system, which has no closed form to read their units from."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.arrays import Floats
from engine.formula.ode_system import OUTPUT, OdeSystem
from engine.formula.ode_tape import system_tape
from engine.formula.tree.nodes import COMPARISONS, Node
from engine.problem import Problem
from engine.search.sampling.candidates import Sampler
from engine.search.sampling.roles import Roles, constant_of

# How much each kind of evidence counts. Terms of a sum may differ widely, and a state may outgrow its start.
_MEASURED = 10.0
_RATE = 1.0
_ALIKE = 1.0
_INITIAL = 0.3
_PLAIN = 1e-3
_LOGARITHMS = {"log": np.e, "log10": 10.0, "log2": 2.0}
_LEAST_STEPS = 400
_STEPS_PER_TIME = 8


def for_searching(problem: Problem) -> Problem:
    """Most of a search's time would go on solutions that swing far faster than the rows could show."""
    assert isinstance(problem.source, OdeSystem)
    if system_tape(problem.source).is_forced:  # its swings and switches are given, and may be many
        return problem.with_responses_pooled
    times = len(np.unique(problem.columns[problem.source.time]))
    return replace(problem.with_responses_pooled, max_steps=_LEAST_STEPS + _STEPS_PER_TIME * min(times, 1000))


class SystemSampler(Sampler):
    """Draws around the sizes at which every term of every rate acts within the times of the data."""

    def __init__(self, problem: Problem, roles: Roles, hint: Floats, random: np.random.Generator) -> None:
        assert isinstance(problem.source, OdeSystem)
        self.system = system = problem.source
        inputs = problem.inputs
        elapsed = inputs[system.time] - system.start_time
        times = np.unique(elapsed[elapsed > 0]) if elapsed.any() else np.ones(1)
        self._shortest, self._longest = np.log([np.diff(times, prepend=0).min(), times[-1]])
        self._shortest = max(self._shortest, np.log(min(times[0], times[-1] / len(times))) - 1)
        shown = inputs.get(OUTPUT, np.zeros(len(elapsed)))
        own = [np.flatnonzero(shown == at) for at in range(len(system.responses))]
        heights = [
            _height(each.right, problem.observed[rows])
            for each, rows in zip(system.responses, own, strict=True)
        ]
        self._logs, self._time_powers = _log_sizes(problem, system, heights)
        self._first_seen = {
            system.initial_values[system.states.index(response.right.text)].text: float(
                problem.observed[rows[elapsed[rows].argmin()]]
            )
            for response, rows in zip(system.responses, own, strict=True)
            if response.right.kind == "state" and response.left.kind == "column" and len(rows)
        }
        super().__init__(problem, roles, hint, random)

    def typical(self) -> Floats:
        return self._sized(self._usual_time)[:, 0]

    @property
    def _usual_time(self) -> float:
        return float(max(self._longest - np.log(5), (self._shortest + self._longest) / 2))

    def _sized(self, log_times: Floats | float) -> Floats:
        return np.exp(np.clip(self._logs[:, None] + self._time_powers[:, None] * log_times, -600, 600))

    def remoteness(self, point: Floats) -> float:
        return round(float((np.log(np.abs(point) / self.typical() + 1e-300) ** 2).sum()), 2)

    def draw(self, count: int) -> Floats:
        """Each candidate has a time scale of its own, and its parameters scatter narrowly or widely."""
        random = self.random
        shape = (len(self.hint), count)
        scales = self._sized(random.uniform(self._shortest - 0.5, self._longest + 0.5, count))
        values = scales * np.exp(random.normal(size=shape) * random.choice([0.5, 1, 1, 2, 4], count))
        values *= np.where(random.random(shape) < random.choice([0, 0, 0, 0.3], count), -1, 1)
        for at, name in enumerate(self.system.parameters):
            if name in self._first_seen:
                near = self._first_seen[name] * np.exp(random.normal(0, 0.2, count))
                values[at] = self._mixture((3, near), (1, values[at]))
        return np.array([self._bounded(at, row) for at, row in enumerate(values)])


def _height(right: Node, observed: Floats) -> float:
    """The largest size of what a response measures, before any logarithm."""
    base = _LOGARITHMS.get(right.kind)
    return float(np.abs(base ** np.clip(observed, -100, 100) if base else observed).max(initial=0.0))


def _log_sizes(problem: Problem, system: OdeSystem, heights: list[float]) -> tuple[Floats, Floats]:
    """Each parameter's size as exp(a + b·ln T) for a time scale T: a and b, by least squares."""
    unknowns = [*system.parameters, *system.states]
    *basis, one, time = np.eye(len(unknowns) + 2)
    equations = [_PLAIN * row for row in basis]

    def known(value: float) -> Floats | None:
        return np.log(abs(value)) * one if value else None

    def tie(weight: float, size: Floats | None, other: Floats | None) -> None:
        if size is not None and other is not None:
            equations.append(weight * (size - other))

    def visit(node: Node) -> Floats | None:
        """The logarithm of its size, or None for zero."""
        if node.kind in ("parameter", "state"):
            return basis[unknowns.index(node.text)]
        if node.kind == "number":
            return known(node.value)
        if node.kind == "column":
            return time if node.text == system.time else known(np.abs(problem.inputs[node.text]).max())
        children = node.children
        found = [visit(child) for child in children]
        if node.kind == "where":  # its condition has no part in its size
            children = children[1:]
            found = found[1:]
        parts = [part for part in found if part is not None]
        if node.kind in ("add", "neg", "abs", "min", "max", "where", *COMPARISONS):
            # In N - 1 the number is a small correction, and in 1 - X/K it sets the scale.
            for child, part in zip(children, found, strict=True):
                is_offset = child.kind == "neg" and child.children[0].kind == "number"
                tie(
                    _PLAIN if is_offset and not node.names("state") else _ALIKE, part, next(iter(parts), None)
                )
            return 0 * one if node.kind in COMPARISONS else next(iter(parts), None)
        if len(parts) < len(found):
            return None
        if node.kind in ("mul", "inv", "sqrt"):
            return sum(parts, 0 * one) * {"mul": 1, "inv": -1, "sqrt": 0.5}[node.kind]
        if node.kind == "pow":
            tie(_MEASURED, parts[1], 0 * one)
            return parts[0] * (constant_of(node.children[1]) or 1.0)
        for part in parts:
            tie(
                _PLAIN if node.kind in _LOGARITHMS and not node.children[0].children else _ALIKE,
                part,
                0 * one,
            )
        return 0 * one

    for state, rate, initial in zip(
        basis[len(system.parameters) :], system.rates, system.initial_values, strict=True
    ):
        for term in rate.children if rate.kind == "add" else [rate]:
            tie(_RATE, visit(term), state - time)
        tie(_INITIAL, visit(initial), state)
    for response, height in zip(system.responses, heights, strict=True):
        right = response.right
        tie(_MEASURED, visit(right.children[0] if right.kind in _LOGARITHMS else right), known(height))
    fixed = np.flatnonzero(problem.feasible.lower == problem.feasible.upper)
    for at in fixed:
        tie(_INITIAL, basis[at], known(problem.feasible.lower[at]))
    matrix = np.array(equations)
    sizes: Any = np.linalg.lstsq(matrix[:, :-2], -matrix[:, -2:], rcond=None)[0][: len(system.parameters)]
    return sizes[:, 0], sizes[:, 1]
