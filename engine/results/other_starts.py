"""Points far and near at which to try a model, to learn whether another start could help."""

import numpy as np

from engine.arrays import Floats
from engine.problem import Problem
from engine.problem.groups import base_name

_MAX_ROWS = 2000


def other_starts(problem: Problem, point: Floats, count: int) -> Floats:
    """(p, count). First come points near this one, then any sizes and signs, alike or mixed."""
    random = np.random.default_rng(0)
    shape = (len(point), count)
    reach = np.linspace(0, 1, count)
    nearby = np.where(np.isfinite(point) & (point != 0), point, 1.0)[:, None]
    decades = random.uniform(-1, 1, shape)
    decades[:, ::2] = decades[0, ::2]
    signs = np.where(random.random(shape) < random.choice([0, 0.5, 1], count), -1, 1)
    is_kept = (reach < 0.1) | (random.random(shape) < random.choice([0, 0.5], count))
    # A huge number is whole, and as an exponent would make the powers of a negative number look defined.
    widest = np.where(_in_exponents(problem), 6, 30)[:, None]
    far = signs * 10 ** (widest * reach**2 * decades)
    return np.where(is_kept, nearby, far) * random.uniform(0.7, 1.3, shape)


def _in_exponents(problem: Problem) -> list[bool]:
    nodes = problem.formula.root.walk() if problem.formula else ()
    powers = [node.children for node in nodes if node.kind == "pow" and node.children[0].kind != "number"]
    names = {name for _, exponent in powers for name in exponent.names("parameter")}
    return [base_name(name) in names for name in problem.names]


def within_bounds(problem: Problem, points: Floats) -> Floats:
    return np.clip(points, problem.feasible.lower[:, None], problem.feasible.upper[:, None])


def singular_remedy(problem: Problem, point: Floats) -> str:
    if _is_always_singular(problem, point):
        return "That is so from every start: fix or remove a parameter."
    return "Try another start or method, or fix a parameter."


@np.errstate(all="ignore")
def _is_always_singular(problem: Problem, point: Floats) -> bool:
    formula = problem.formula
    feasible = problem.feasible
    if (
        formula is None
        or problem.is_system
        or problem.groups is not None
        or feasible.constraints
        or problem.is_long
    ):
        return False
    columns = problem.thinned(_MAX_ROWS).columns
    # A peak or a threshold shows its effect only where it lies among the data.
    random = np.random.default_rng(0)
    values = np.concatenate([[1.0], *columns.values()])
    shape = (len(point), 60)
    typical = random.choice(values, shape) ** random.choice([-1, 0, 1], shape) * random.uniform(
        0.7, 1.3, shape
    )
    points = within_bounds(
        problem, np.hstack([other_starts(problem, point, 40), np.nan_to_num(typical, posinf=1.0)])
    )
    is_telling = False
    for trial in points.T:
        jacobian = formula.values_and_gradient(trial[:, None], columns)[1][
            feasible.lower < feasible.upper, :, 0
        ]
        jacobian = jacobian / np.abs(jacobian).max(axis=1, keepdims=True)
        if np.isfinite(jacobian).all():
            if np.linalg.matrix_rank(jacobian, tol=1e-11) == len(jacobian):
                return False
            is_telling = True
    return is_telling
