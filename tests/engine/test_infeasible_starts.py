"""The way into the feasible set, against trying every set of rows and against linear programming."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from engine.constraints.feasible import Feasible
from engine.constraints.quadratic import constrained_minimisers
from engine.constraints.space import Space
from engine.formula import LinearConstraint
from engine.stopping import CODE, RUNNING, Stop


def whole_rows(random, count, size):
    """Small whole numbers make many rows parallel, repeated or dependent."""
    rows = random.integers(-2, 3, (count, size)).astype(float)
    rows[~rows.any(axis=1), 0] = 1
    return rows


def best_of_every_set_of_rows(triangle, target, rows, room):
    size, found = len(target), []
    for count in range(size + 1):
        for held in map(list, combinations(range(len(rows)), count)):
            system = np.block([[triangle.T @ triangle, rows[held].T], [rows[held], np.zeros((count, count))]])
            if np.linalg.matrix_rank(system) == len(system):
                step = np.linalg.solve(system, np.append(-triangle.T @ target, room[held]))[:size]
                if (rows @ step <= room + 1e-9).all():
                    found.append(step)
    return min(found, key=lambda step: np.linalg.norm(target + triangle @ step))


def enter(rows, limits, start):
    constraints = (LinearConstraint("", row, limit, False) for row, limit in zip(rows, limits, strict=True))
    endless = np.full(len(start), np.inf)
    return Space(Feasible(-endless, endless, tuple(constraints))).enter_one(start)


def test_the_step_is_the_best_one_and_is_missing_only_where_there_is_none():
    random, verdicts = np.random.default_rng(0), []
    for _ in range(150):
        size = random.integers(2, 4)
        rows, room = whole_rows(random, 6, size), random.integers(-2, 3, 6).astype(float)
        triangle = np.triu(random.normal(size=(size, size)), 1) + np.diag(random.uniform(0.5, 2, size))
        target = random.normal(0, 3, size)
        step = constrained_minimisers(triangle, target[:, None], rows, room[:, None])[:, 0]
        verdicts.append(linprog(np.zeros(size), rows, room, bounds=(None, None)).success)
        if verdicts[-1]:
            assert step == pytest.approx(best_of_every_set_of_rows(triangle, target, rows, room), abs=1e-8)
        else:
            assert np.isnan(step).all()
    assert 30 < sum(verdicts) < 120


def single_point(random):
    return whole_rows(random, 9, 3), random.normal(size=3)


def point_with_zeros(random):
    return whole_rows(random, 9, 3), random.integers(-1, 2, 3).astype(float)


def opposed_rows(random):
    rows = whole_rows(random, 3, 3)
    return np.vstack([rows, -0.1 * rows[:2]]), random.normal(size=3)


def thin_wedge(random):
    row = random.normal(size=3)
    return np.array([row, 1e-6 * random.normal(size=3) - row]), random.normal(size=3)


def unlike_units(random):
    units = 10 ** random.uniform(-6, 6, 4)
    return random.normal(size=(6, 4)) * units, random.normal(size=4) / units


@pytest.mark.parametrize("shape", [single_point, point_with_zeros, opposed_rows, thin_wedge, unlike_units])
def test_a_start_enters_a_set_whose_rows_all_meet_at_a_point(shape):
    random = np.random.default_rng(0)
    for _ in range(200):
        rows, inside = shape(random)
        start = inside + random.normal(size=len(inside)) * 10 ** random.uniform(-3, 6)
        point, code = enter(rows, rows @ inside, start)
        assert code == RUNNING
        assert (rows @ (point - inside) <= 1e-9 * np.abs(rows) @ (np.abs(point) + np.abs(inside))).all()


@pytest.mark.parametrize("gap", [1, 1e-6])
def test_rows_whose_sum_is_a_contradiction_are_refused(gap):
    random = np.random.default_rng(0)
    for _ in range(50):
        rows, limits = random.normal(size=(4, 3)), random.normal(size=4)
        rows, limits = np.vstack([rows, -rows.sum(axis=0)]), np.append(limits, -limits.sum() - gap)
        assert enter(rows, limits, random.normal(size=3))[1] == CODE[Stop.INFEASIBLE]
