"""The search for a start.

Each round draws candidates for the nonlinear parameters, solves for the linear ones, and gives the
best a short run. Later rounds also redraw a few parameters of the best ends so far, which moves one
peak or frequency while the others stay. The rounds are seeded, and end when they stop finding more.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from engine.arrays import Floats, Ints
from engine.cancelling import CancelCheck
from engine.formula import Formula
from engine.jit import clock
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import Auto
from engine.problem import Problem
from engine.problem.sse_levels import (
    ROUGH_TIE,
    exact_fit_sse,
    highest_rival,
    is_as_low,
    is_lower,
)
from engine.search.equivalents import are_twins, canonical_equivalent
from engine.search.projection import Projection, linear_by_trial
from engine.search.roughness import Roughness
from engine.search.sampling.candidates import Sampler
from engine.search.sampling.roles import Roles
from engine.search.sampling.system_sizes import SystemSampler
from engine.search.subsample import subsample
from engine.solver.runs import EndPoints, run_batch
from engine.stopping import Stopping

ROWS = 400
RANKING_ROWS = 20_000
CANDIDATES = 2000
SHORT_RUNS = 60
FINALISTS = 16
MAX_ROUNDS = 30
# The fruitless rounds that end a search, by the number of parameters that it draws.
_PATIENCE = (0, 1, 2, 2, 3, 5, 6, 8)
_SHORT = Stopping(max_iterations=15, max_evaluations=25, sse_tolerance=1e-7)
LONG_RUN = Stopping(max_iterations=150, max_evaluations=250)


@dataclass(frozen=True, eq=False)
class SearchResult:
    point: Floats | None  # None if the model was finite nowhere
    rivals: tuple[tuple[Floats, float], ...] = ()  # other minima that fit about as well, with their SSE
    cut_short: bool = False
    typical: Floats | None = None  # the sizes that the data's units suggest
    finalists: Floats | None = None  # (p, k): the distinct minima met, the lowest first


class Budget:
    def __init__(self, seconds: float, cancelled: CancelCheck | None) -> None:
        self.deadline = clock.now() + seconds
        self.cancelled = cancelled

    @property
    def left(self) -> float:
        return max(self.deadline - clock.now(), 0.0)

    def spent(self) -> bool:
        return not self.left or bool(self.cancelled and self.cancelled())

    def share(self, fraction: float) -> "Budget":
        return Budget(self.left * fraction, self.cancelled)


class Search:
    """For a problem without groups. What it ranks is SSE with the penalty of roughness.py."""

    def __init__(self, problem: Problem, hint: Floats, seed: int, effort: float = 1.0) -> None:
        self.whole = with_errors_as_nan(problem)
        self.problem = subsample(self.whole, ROWS)
        self.judge = subsample(self.whole, RANKING_ROWS) if len(problem.observed) > ROWS else self.problem
        self.roughness = Roughness(self.judge)
        self.random = np.random.default_rng(seed)
        if isinstance(problem.source, Formula):
            self.roles = Roles.of(problem.source, problem.space.movable)
            effort /= 4 if problem.is_system else 1  # each point costs an integration
        else:
            effort /= 4  # a function is called one point at a time
            self.roles = Roles.unknown(np.zeros(len(hint), dtype=bool))
            trials = Sampler(self.problem, self.roles, hint, self.random).draw(24)
            self.roles = Roles.unknown(linear_by_trial(self.problem, trials))
        self.sampler = (SystemSampler if problem.is_system else Sampler)(
            self.judge, self.roles, hint, self.random
        )
        self.project = Projection(self.problem, self.roles.linear)
        self.open = np.flatnonzero(problem.space.movable & ~self.roles.linear)
        effort *= min(max(len(self.open), 1) / 3, 1.0)
        self.candidates = int(CANDIDATES * effort)
        self.runs = max(int(SHORT_RUNS * effort), 4)
        self.points = np.empty((len(hint), 0))
        self.sse = np.empty(0)

    def run(self, budget: Budget, seeds: Floats | None = None, rounds: int = MAX_ROUNDS) -> SearchResult:
        exploring = budget.share(0.7)
        idle = 0
        patience = _PATIENCE[min(len(self.open), len(_PATIENCE) - 1)]
        if self.roles.in_wave.any():
            patience += 1
        for _ in range(rounds):
            before = self.sse.min(initial=np.inf)
            self._round(exploring, seeds)
            best = self.sse.min(initial=np.inf)
            seeds = None
            idle = 0 if is_lower(self.problem, best, before, ROUGH_TIE) else idle + 1
            if idle >= patience or best <= exact_fit_sse(self.problem) or exploring.spent():
                break
        return self._finish(budget, exploring.spent()) if self.sse.size else SearchResult(None)

    def _round(self, budget: Budget, seeds: Floats | None) -> None:
        count = self.candidates if self.open.size else 1
        drawn = self.sampler.draw(count)
        points, sse = self._scored(
            drawn if self.sse.size else np.hstack([drawn, self.sampler.beats()]), budget
        )
        starts = [points[:, _distinct(sse)[: self.runs // (2 if self.sse.size else 1)]]]
        if self.sse.size and self.open.size:
            starts.append(self._varied(budget))
        if self.sse.size:
            starts.append(self.project(self.sampler.slower_aliases(self.points[:, 0])))
        if seeds is not None:
            starts.append(self.project(seeds))
        # The leaders go on from where their last run was cut off.
        starts.append(self.points[:, _distinct(self.sse)[:3]])
        ends = self._descend(np.hstack(starts), _SHORT, budget)
        self.points, self.sse = (
            np.hstack([self.points, ends.points]),
            np.append(self.sse, self.roughness.penalised_sse(ends.points, ends.sse)),
        )
        kept = np.argsort(self.sse)[: min(int(np.isfinite(self.sse).sum()), 8 * SHORT_RUNS)]
        self.points = self.points[:, kept]
        self.sse = self.sse[kept]
        if self.sse.size and self.random.random() < 0.8:
            self.sampler.look_at(self.judge.standardised(self.points[:, 0]), self.points[:, 0])

    def _scored(self, points: Floats, budget: Budget) -> tuple[Floats, Floats]:
        """In slices, so that a slow model cannot run far past the budget."""
        points, sse = points.copy(), np.full(points.shape[1], np.nan)
        width = 32 if self.problem.formula is None or self.problem.is_system else 500
        for first in range(0, len(sse), width):
            part = slice(first, first + width)
            points[:, part], sse[part] = self.project.with_sse(points[:, part])
            if budget.spent():
                break
        return points, sse

    def _varied(self, budget: Budget) -> Floats:
        """For each of several choices of a leader and of parameters to redraw, the best of many draws."""
        choices = self.runs // 2
        leaders = _distinct(self.sse)[:6]
        draws = max(self.candidates // self.runs, 1)
        parents = leaders[np.minimum(self.random.geometric(0.5, choices), len(leaders)) - 1]
        redrawn = np.zeros((len(self.points), choices), dtype=bool)
        for choice in range(choices):
            # Parameters that are typed next to each other tend to belong to one term.
            first = self.random.integers(len(self.open))
            count = self.random.choice([1, 2, 2, 3, 4])
            redrawn[self.open.take(np.arange(first, first + count), mode="wrap"), choice] = True
        kept = np.repeat(self.points[:, parents], draws, axis=1)
        fresh = self.sampler.draw(choices * draws)
        points, sse = self._scored(np.where(np.repeat(redrawn, draws, axis=1), fresh, kept), budget)
        best = np.where(np.isnan(sse), np.inf, sse).reshape(choices, draws).argmin(axis=1)
        return points[:, np.arange(choices) * draws + best]

    def _descend(self, starts: Floats, stopping: Stopping, budget: Budget) -> EndPoints:
        ends = run_batch(
            self.problem, starts, self.project.method, stopping, cancelled=budget.spent, examine=False
        )
        unstarted = ends.evaluations == 0
        ends.sse[unstarted] = sse_of(self.problem, starts[:, unstarted])
        return ends

    def _finish(self, budget: Budget, cut_short: bool) -> SearchResult:
        ties = np.flatnonzero(is_as_low(self.problem, self.sse, self.sse[0], ROUGH_TIE))
        if self.problem.formula is None:
            ties = ties[:FINALISTS]
        chosen = np.union1d(ties, _distinct(self.sse)[: min(FINALISTS, self.runs)])
        points = self._descend(self.points[:, chosen], LONG_RUN, budget).points
        judge = self.judge
        if judge is not self.problem:
            points = self._shortlist(points)
        ends = run_batch(judge, points, Auto(), Stopping(max_iterations=30), cancelled=budget.spent)
        plain = np.nan_to_num(sse_of(judge, ends.points), nan=np.inf)
        sse = self.roughness.penalised_sse(ends.points, plain)
        equal = is_as_low(judge, sse, sse.min())
        if (equal & ends.converged).any():
            equal &= ends.converged
        project = self.project if judge is self.problem else Projection(judge, self.roles.linear)
        best = canonical_equivalent(ends.points[:, equal], float(plain[sse.argmin()]), self.sampler, project)
        reach = highest_rival(judge, sse.min())
        close = ends.converged & is_lower(judge, sse.min(), sse, ROUGH_TIE) & (sse <= reach)
        twins = np.flatnonzero(equal & ends.converged & are_twins(judge, self.roles, best, ends.points))
        rivals = [*twins[:1], *_distinct(np.where(close, sse, np.nan))[:3]]
        listed = tuple((ends.points[:, at], float(plain[at])) for at in rivals)
        return SearchResult(
            best,
            listed,
            cut_short,
            self.sampler.typical(),
            ends.points[:, _distinct(np.where(ends.converged, sse, np.nan))],
        )

    def _shortlist(self, points: Floats) -> Floats:
        """The few that are worth fitting to many more rows."""
        plain = np.nan_to_num(sse_of(self.problem, points), nan=np.inf)
        sse = self.roughness.penalised_sse(points, plain)
        ties = points[:, is_as_low(self.problem, sse, sse.min())]
        best = canonical_equivalent(ties, float(plain[sse.argmin()]), self.sampler, self.project)
        others = _distinct(sse)[1:5]
        return np.column_stack([best, points[:, others[sse[others] < 3 * sse.min()]]])


def _distinct(sse: Floats) -> Ints:
    """Positions in order of SSE, with one for each value."""
    order = np.argsort(sse, kind="stable")[: int(np.isfinite(sse).sum())]
    return order[np.diff(sse[order], prepend=-np.inf) > 1e-5 * sse[order]]


def with_errors_as_nan(problem: Problem) -> Problem:
    """A function was not written for the far-off values that a search tries, so its errors count as NaN."""
    source = problem.source
    if isinstance(source, Formula):
        return problem
    jacobian = source.jacobian and partial(_or_nan, source.jacobian)
    return replace(
        problem, source=replace(source, function=partial(_or_nan, source.function), jacobian=jacobian)
    )


def _or_nan(function: Callable[..., Any], *values: Any, **named: Any) -> Any:
    try:
        return function(*values, **named)
    except Exception:
        return np.nan
