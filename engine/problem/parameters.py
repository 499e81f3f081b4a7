"""The parameters' names, and the values that the caller gives by name."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine import checks
from engine.arrays import Floats, Ints
from engine.constraints.feasible import Feasible
from engine.errors import InputError
from engine.formula import LinearConstraint, parse_constraint
from engine.problem.groups import Groups, base_name

MAX_PARAMETERS = 1000


def grouped_names(
    parameters: Sequence[str], labels: Sequence[str], shared: Any
) -> tuple[tuple[str, ...], Ints]:
    """Every parameter's name, and the table `Groups.parameter_index`."""
    common = [
        checks.choice(name, "parameter to share called", parameters, "model")
        for name in checks.several(shared, "shared", "model")
    ]
    check_count(sum(1 if name in common else len(labels) for name in parameters))
    names: list[str] = []
    index = np.empty((len(labels), len(parameters)), dtype=np.intp)
    for position, name in enumerate(parameters):
        own = [name] if name in common else [f"{name}[{label}]" for label in labels]
        index[:, position] = len(names) + np.arange(len(own))
        names += own
    return tuple(names), index


def check_count(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise InputError(
            f"This fit has {count:,} parameters and the limit is {MAX_PARAMETERS:,}. "
            "Use fewer groups or share more parameters.",
            topic="model",
        )


def values_by_name(values: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """The values that concern these names. One for `Vmax` serves every `Vmax[group]` that has none."""
    keys = {name: name if name in values else base_name(name) for name in names}
    return {name: values[key] for name, key in keys.items() if key in values}


def positions_and_values(
    given: Any, names: Sequence[str], what: str, example: str, topic: str
) -> Iterator[tuple[int, Any]]:
    """The same by position, and a name that concerns no parameter is refused."""
    values = checks.by_name(given, what, example, topic)
    stems = [base_name(name) for name in names]
    for name in values:
        if name not in names and name not in stems:
            error = checks.unknown("parameter", name, dict.fromkeys([*stems, *names]), topic)
            raise InputError(f"In {what}: t{str(error)[1:]}", topic=topic)
    found = values_by_name(values, names)
    return ((position, found[name]) for position, name in enumerate(names) if name in found)


def read_start(start: Any, names: Sequence[str]) -> Floats:
    """(p,), with NaN where no start is given. A list is taken in the order of the parameters."""
    if type(start) is dict and tuple(start) == names and all(map(checks.is_plain_number, start.values())):
        return np.array(list(start.values()), dtype=float)
    if isinstance(start, (list, tuple, np.ndarray)) and np.iterable(start) and len(start) == len(names):
        start = dict(zip(names, start, strict=True))
    point = [math.nan] * len(names)
    for position, value in positions_and_values(start, names, "start", f"{{'{names[0]}': 1}}", "start"):
        if value is not None:
            point[position] = checks.number(value, f"The start of {names[position]}", "start")
    return np.array(point)


def read_starts(starts: Any, names: Sequence[str]) -> Floats:
    """(p, B), from arrays that broadcast together. A parameter that has none starts at 1."""
    example = f"{{'{names[0]}': [1, 2, 3]}}"
    arrays = {}
    for position, values in positions_and_values(starts, names, "starts", example, "start"):
        try:
            if np.iscomplexobj(values):
                raise TypeError
            arrays[position] = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            arrays[position] = np.array(np.nan)
        if not np.isfinite(arrays[position]).all():
            raise InputError(f"The starts of {names[position]} must all be finite numbers.", topic="start")
    if not arrays:
        raise InputError(
            f"starts must give values for at least one parameter, as in {example}.", topic="start"
        )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        sizes = checks.listed(f"{names[at]} has {array.size:,}" for at, array in arrays.items())
        raise InputError(
            f"The starts must have the same length, but {sizes}. For every combination, use numpy.meshgrid.",
            topic="start",
        ) from None
    points = np.ones((len(names), *shape))
    for position, array in arrays.items():
        points[position] = array
    return points.reshape(len(names), -1)


def read_feasible(
    names: tuple[str, ...], bounds: Any, fixed: Any, constraints: Any, groups: Groups | None = None
) -> Feasible:
    if bounds is None and fixed is None and constraints is None:
        return Feasible.unlimited(len(names))
    lower = np.full(len(names), -np.inf)
    upper = np.full(len(names), np.inf)
    topic = "constraints"
    for at, pair in positions_and_values(bounds, names, "bounds", f"{{'{names[0]}': (0, None)}}", topic):
        lower[at], upper[at] = _read_bounds(pair, names[at])
    for at, value in positions_and_values(fixed, names, "fixed", f"{{'{names[0]}': 1}}", topic):
        # A value outside the bounds leaves them crossed, which is reported as having no feasible point.
        value = checks.number(value, f"The fixed value of {names[at]}", topic)
        lower[at] = max(lower[at], value)
        upper[at] = min(upper[at], value)
    texts = checks.several(constraints, "constraints", topic)
    for text in texts:
        if not isinstance(text, str):
            raise InputError(
                f"A constraint is text such as 'a + b <= 1', not {checks.shown(text)}.", topic=topic
            )
    parsed = [item for text in dict.fromkeys(texts) for item in _read_constraint(text, names, groups)]
    return Feasible(lower, upper, tuple(parsed))


def _read_bounds(pair: Any, name: str) -> tuple[float, float]:
    if pair is None:
        return -np.inf, np.inf
    if not isinstance(pair, (tuple, list, np.ndarray)) or not np.iterable(pair) or len(pair) != 2:
        raise InputError(
            f"The bounds of {name} must be a pair (lower, upper), with None for no limit, "
            f"not {checks.shown(pair)}.",
            topic="constraints",
        )
    low, high = (
        none if value is None else checks.number(value, f"A bound of {name}", "constraints", infinite=True)
        for value, none in zip(pair, (-np.inf, np.inf), strict=True)
    )
    if low == np.inf or high == -np.inf:
        raise InputError(
            f"No number lies within the bounds of {name}. Use None for no limit.", topic="constraints"
        )
    return low, high


def _read_constraint(text: str, names: tuple[str, ...], groups: Groups | None) -> list[LinearConstraint]:
    """A constraint on `Vmax` holds in every group."""
    if groups is None or "[" in text:
        return [parse_constraint(text, names)]
    common = parse_constraint(text, [base_name(names[at]) for at in groups.parameter_index[0]])
    each = []
    for label, used in zip(groups.labels, groups.parameter_index, strict=True):
        coefficients = np.zeros(len(names))
        coefficients[used] = common.coefficients
        if not np.delete(common.coefficients, groups.shared).any():
            return [LinearConstraint(text, coefficients, common.bound, common.is_equality)]
        each.append(LinearConstraint(f"{text} [{label}]", coefficients, common.bound, common.is_equality))
    return each
