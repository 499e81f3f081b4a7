"""Which parameters a picture of SSE should show, and which of their values a person might plausibly try."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.formula import Formula
from engine.formula.ode_system import OdeSystem
from engine.formula.tree.nodes import COMPARISONS, Node
from engine.kernel.bridge.evaluation import model_gradient
from engine.problem import Problem
from engine.search.sampling.roles import Roles

# A rate or a width may be tried this many times smaller or larger. A system is costlier far from its answer.
_SCALE_FACTOR = 15.0
_SYSTEM_FACTOR = 10.0
# An answer further than this from the size that its units suggest has faded away, and sets no scale.
_FADED = 1e4
_POSITION_MARGIN = 0.2  # of the data's span
_MARGIN = 0.08  # of a window, around a value that it must hold or beyond a bound


class Role(IntEnum):
    """In the order of their say in where a run ends."""

    FREQUENCY = 0
    POSITION = 1
    SCALE = 2  # a rate, a width or a half-saturation
    INITIAL_VALUE = 3
    SHAPE = 4  # a pure number, such as an exponent
    PHASE = 5
    LINEAR = 6


class Window(NamedTuple):
    low: float
    high: float
    log: bool = False

    def values(self, count: int) -> Floats:
        spaced = np.geomspace if self.log else np.linspace
        return spaced(self.low, self.high, count)

    def holding(self, values: Sequence[float]) -> "Window":
        """Widened where it must be. It stops being logarithmic for a value that is not positive."""
        least = min(values, default=self.low)
        most = max(values, default=self.high)
        if self.low <= least and most <= self.high:
            return self
        if self.log and least > 0:
            wide = Window(math.log(self.low), math.log(self.high)).holding(np.log(values).tolist())
            low = math.exp(wide.low) if least < self.low else self.low
            return Window(low, math.exp(min(wide.high, 700)) if most > self.high else self.high, True)
        room = _MARGIN * (max(most, self.high) - min(least, self.low))
        return Window(
            least - room if least < self.low else self.low, most + room if most > self.high else self.high
        )


def roles_of(problem: Problem) -> list[Role]:
    """That of each of the model's own parameters. Nothing is known of a Python function's."""
    formula = problem.formula
    if formula is None:
        return [Role.SHAPE] * len(problem.source.parameters)
    found = Roles.of(formula, _free_in_model(problem))
    shifts = _shifts(formula)
    roles = []
    for at, name in enumerate(formula.parameters):
        if found.linear[at]:
            roles.append(Role.LINEAR)
        elif isinstance(formula, OdeSystem):
            in_rates = any(name in rate.names("parameter") for rate in formula.rates)
            roles.append(Role.SCALE if in_rates else Role.INITIAL_VALUE)
        elif name in shifts:
            roles.append(Role.POSITION)
        elif found.phase[at]:
            roles.append(Role.PHASE)
        elif found.frequency[at]:
            roles.append(Role.FREQUENCY)
        elif found.units is not None and found.units[at].any():
            roles.append(Role.SCALE)
        else:
            roles.append(Role.SHAPE)
    return roles


def by_influence(problem: Problem) -> list[int]:
    """The free parameters, from those that do most to decide where a run ends. The first group's lead."""
    roles = roles_of(problem)
    ranks: dict[int, tuple[int, Role]] = {}
    for group, used in enumerate(_parameter_index(problem).tolist()):
        for role, index in zip(roles, used, strict=True):
            if problem.space.movable[index]:
                ranks.setdefault(index, (group, role))
    # An equality between two parameters leaves a line of their plane, so those that it determines come last.
    dependent = set(problem.space.dependent)
    return sorted(ranks, key=lambda index: (index in dependent, ranks[index]))


@np.errstate(all="ignore")
def plausible_windows(problem: Problem, point: Floats) -> list[Window]:
    """For each parameter, around a fit at `point`."""
    roles = roles_of(problem)
    sizes = _felt_sizes(problem, point)
    windows = [Window(0.0, 1.0)] * len(point)
    for used in _parameter_index(problem):
        own = _model_windows(problem, roles, point[used], sizes[used])
        for index, window in zip(used, own, strict=True):
            bounded = _within(window, problem.feasible.lower[index], problem.feasible.upper[index])
            windows[index] = bounded.holding([float(point[index])])
    return windows


def _parameter_index(problem: Problem) -> np.ndarray:
    return problem.groups.parameter_index if problem.groups else np.arange(len(problem.names))[None]


def _free_in_model(problem: Problem) -> np.ndarray:
    return np.asarray(problem.space.movable[_parameter_index(problem)].any(axis=0))


def _shifts(formula: Formula) -> dict[str, str]:
    """The parameters that are subtracted from a predictor or compared with one, and that predictor."""
    shifts = {}
    for node in formula.root.walk():
        if node.kind not in ("add", "min", "max", *COMPARISONS):
            continue
        terms = [_signed(child) for child in node.children]
        for column, column_sign in terms:
            for parameter, sign in terms:
                is_shift = node.kind != "add" or sign != column_sign
                if column.kind == "column" and parameter.kind == "parameter" and is_shift:
                    shifts[parameter.text] = column.text
    return shifts


def _signed(node: Node, sign: int = 1) -> tuple[Node, int]:
    return _signed(node.children[0], -sign) if node.kind == "neg" else (node, sign)


def _felt_sizes(problem: Problem, point: Floats) -> Floats:
    """The change in each parameter that would move the rows that feel it by as much as their own size."""
    if problem.is_system or not problem.data_size:
        return np.abs(point)
    gradient = np.nan_to_num(model_gradient(problem, point), posinf=0.0, neginf=0.0)
    heights = np.where(gradient != 0, np.abs(problem.observed), 0.0).max(axis=1)
    return np.nan_to_num(heights / np.abs(gradient).max(axis=1), posinf=0.0)


def _model_windows(problem: Problem, roles: list[Role], values: Floats, sizes: Floats) -> list[Window]:
    formula = problem.formula
    windows = []
    units = None
    if formula is not None and not formula.is_system:
        units = Roles.of(formula, _free_in_model(problem)).units
    for at, (role, value) in enumerate(zip(roles, values.tolist(), strict=True)):
        if role is Role.LINEAR:
            windows.append(_around(value, float(sizes[at])))
        elif role is Role.SHAPE:
            windows.append(_around(value, 1.0 if formula else 0.0))
        elif role is Role.PHASE:
            windows.append(Window(value - math.pi, value + math.pi))
        elif role is Role.FREQUENCY and value:
            windows.append(Window(*sorted((value / 30, 3 * value))))
        elif role is Role.POSITION and formula:
            column = problem.columns[_shifts(formula)[formula.parameters[at]]]
            room = _POSITION_MARGIN * float(np.ptp(column)) or 1.0
            windows.append(Window(float(column.min()) - room, float(column.max()) + room))
        else:
            windows.append(_scale_window(problem, value, None if units is None else units[at]))
    return windows if units is None else _alike_together(windows, units)


def _around(value: float, least_reach: float) -> Window:
    """From just beyond zero to well beyond the value."""
    reach = max(abs(value), least_reach) or 1.0
    if value < 0:
        return Window(value - 1.5 * reach, value + 1.1 * reach)
    return Window(value - 1.1 * reach, value + 1.5 * reach)


def _scale_window(problem: Problem, value: float, powers: Floats | None) -> Window:
    size = abs(value)
    if powers is not None and len(problem.columns) > 1 and (powers[:-1] < 0).any():
        return _around(value, 0.0)  # the coefficient of one of several predictors may have either sign
    if powers is not None:
        scales = [np.ptp(column) or 1.0 for column in problem.columns.values()]
        typical = float(np.prod(np.array([*scales, np.abs(problem.observed).max() or 1.0]) ** powers))
        if size < typical / _FADED and np.abs(powers[:-1]).sum() == 1 and powers[:-1].sum() < 0:
            size = typical  # a rate of all but zero
    if value <= 0 or size != value or not 1e-300 < size < 1e300:
        return _around(value, min(2 * size, 1e300))
    factor = _SYSTEM_FACTOR if problem.is_system else _SCALE_FACTOR
    return Window(size / factor, size * factor, True)


def _alike_together(windows: list[Window], units: Floats) -> list[Window]:
    """Two rates can change places, so each gets the other's values too."""
    joined = []
    for window, own in zip(windows, units, strict=True):
        alike = [
            other for other, unit in zip(windows, units, strict=True) if other.log and (unit == own).all()
        ]
        if window.log:
            window = Window(min(each.low for each in alike), max(each.high for each in alike), True)
        joined.append(window)
    return joined


def _within(window: Window, lower: float, upper: float) -> Window:
    """A little of what the bounds rule out stays in view."""
    low = max(window.low, lower)
    high = min(window.high, upper)
    if not low < high:
        return window
    if window.log:
        factor = (high / low) ** _MARGIN
        return Window(max(window.low, low / factor), min(window.high, high * factor), True)
    room = _MARGIN * (high - low)
    return Window(max(window.low, low - room), min(window.high, high + room))
