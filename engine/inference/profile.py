"""Profile intervals: the values of a parameter at which refitting the others raises SSE by at most t²s²."""

import numpy as np

from engine import checks
from engine.arrays import Floats
from engine.inference.levels import NO_SCATTER, Progress, critical_value, why_no_interval
from engine.inference.profile_search import LimitSearch, ProfileLimit, ProfilePoint, search_limit
from engine.inference.propagation import fixed_parameters, independent_parts, natural_sizes, sse_unit
from engine.inference.solution import Solution
from engine.kernel.bridge.evaluation import sse_of
from engine.methods import LevenbergMarquardt
from engine.problem import Problem
from engine.solver.runs import run_batch
from engine.stopping import STOPS, Stop, Stopping

_STOPPING = Stopping(max_iterations=200, sse_tolerance=1e-11)
_SETTLED = (Stop.ROUNDING, Stop.PLATEAU, Stop.SINGULAR)
_ENDINGS = {
    "constraint": "The interval ends at a bound or constraint for {}.",
    "edge": "The interval ends where the model jumps, is undefined or cannot be refitted for {}.",
    "lost": "The profile could not be followed to a limit for {}.",
}


class _BetterFit(Exception):
    """The profile went below the fit that it started from."""


def profile_limits(result: Solution, level: float, progress: Progress) -> tuple[Floats, list[str]]:
    names = np.array(result.problem.names)
    fixed = fixed_parameters(result.problem)
    limits = np.full((len(names), 2), np.nan)
    kinds = np.full((len(names), 2), "", dtype=object)
    notes = []
    done = 0
    total = int((~fixed).sum())
    for part, used in independent_parts(result):
        if why_no_interval(part):
            notes.append(NO_SCATTER)
            continue
        try:
            for index in np.flatnonzero(~fixed[used]):
                progress.report(done, total)
                for side, limit in enumerate(_limits(part, int(index), level)):
                    limits[used[index], side], kinds[used[index], side] = limit
                done += 1
        except _BetterFit as better:
            limits[used] = np.nan
            kinds[used] = ""
            notes.append(str(better))
    progress.report(total, total)
    for kind, sentence in _ENDINGS.items():
        if (chosen := (kinds == kind).any(axis=1)).any():
            notes.append(sentence.format(checks.listed(names[chosen])))
    return limits, list(dict.fromkeys(notes))


def _limits(result: Solution, index: int, level: float) -> list[ProfileLimit]:
    problem = result.problem
    critical = float(critical_value(result.parameter_dof, level)[index])
    rise = critical**2 * sse_unit(result)
    step = critical * float(natural_sizes(result)[index])
    bounds = np.array([problem.feasible.lower[index], problem.feasible.upper[index]])
    unseen = result.uncertainty.unidentified[index]
    # Where the residuals are as small as rounding, SSE is too rough to follow and the model is linear.
    rounding = 1e-11 * (problem.data_size or float(abs(result.point / result.uncertainty.scales).sum()))
    if rise <= rounding**2:
        ends = result.point[index] + np.array([-1, 1]) * (np.inf if unseen else step)
        return [ProfileLimit(end, "crossing") for end in np.clip(ends, *bounds)]
    return _both_limits(result, index, step, rise, bounds)


def _both_limits(
    result: Solution, index: int, step: float, rise: float, bounds: Floats
) -> list[ProfileLimit]:
    """The two walks advance together, so that each round is one batch."""
    problem = result.problem
    root = result.uncertainty.root
    variance = root[index] @ root[index]
    tangent = root @ root[index] / variance if variance > 0 else np.zeros(len(root))
    best = ProfilePoint(float(result.point[index]), result.point, 0.0)
    searches = [
        search_limit(best, tangent, sign * step, float(bounds[side])) for side, sign in enumerate((-1, 1))
    ]
    states = [_advanced(search, None) for search in searches]
    while asked := {side: state for side, state in enumerate(states) if not isinstance(state, ProfileLimit)}:
        starts = np.column_stack([_best_start(problem, index, *request) for request in asked.values()])
        ends = run_batch(
            problem,
            starts,
            LevenbergMarquardt(initial_damping=1e-6),
            _STOPPING,
            held=np.arange(len(root)) == index,
        )
        for member, (side, (value, _)) in enumerate(asked.items()):
            point = ends.points[:, member]
            stop = STOPS[ends.stop[member]]
            feasible = not stop.infeasible and point[index] == value
            height = float(ends.sse[member] - result.sse) / rise
            if not (feasible and np.isfinite(height)):
                height = np.inf
            if height < -0.01:
                raise _BetterFit(
                    f"There is a better fit, with SSE {ends.sse[member]:.6g} against {result.sse:.6g}, at "
                    f"{checks.listed(f'{n} = {v:.6g}' for n, v in zip(problem.names, point, strict=True))}. "
                    "Fit again from there before asking for intervals."
                )
            refit = ProfilePoint(value, point, height, stop.converged or stop in _SETTLED, feasible)
            states[side] = _advanced(searches[side], refit)
    return [state for state in states if isinstance(state, ProfileLimit)]


def _advanced(search: LimitSearch, refit: ProfilePoint | None) -> tuple[float, Floats] | ProfileLimit:
    try:
        return next(search) if refit is None else search.send(refit)
    except StopIteration as end:
        return end.value


def _best_start(problem: Problem, index: int, value: float, starts: Floats) -> Floats:
    starts = np.clip(starts, problem.feasible.lower[:, None], problem.feasible.upper[:, None])
    starts[index] = value
    return starts[:, np.nan_to_num(sse_of(problem, starts), nan=np.inf, posinf=np.inf).argmin()]
