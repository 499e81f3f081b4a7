"""The sentence that says why a run ended, with its numbers."""

import numpy as np

from engine.checks import counted, listed
from engine.inference.solution import Solution
from engine.results.other_starts import singular_remedy
from engine.results.undefined_start import undefined_start
from engine.stopping import Stop


@np.errstate(all="ignore")
def message(result: Solution) -> str:
    if result.stop.infeasible:
        return _no_feasible_point(result)
    if result.stop.converged:
        return _success(result)
    return _failure(result)


def _success(result: Solution) -> str:
    asked = result.method.stopping(result.stopping)
    end = result.end
    opening = f"Converged in {counted(result.iterations, 'iteration')} at SSE {result.sse:.6g}:"
    match result.stop:
        case Stop.DETERMINED:
            cause = "equalities" if len(end.space.equalities) else "fixed values"
            return (
                f"The {cause} determine every parameter, so there is nothing to fit. SSE is {result.sse:.6g}."
            )
        case Stop.CONVERGED_GRADIENT:
            size = np.sqrt(end.local.promised_drop[0] / result.sse) if result.sse else 0.0
            return f"{opening} the scaled gradient is {size:.2g}, within {asked.gradient_tolerance:g}."
        case Stop.CONVERGED_KINK:
            return (
                f"{opening} the minimum lies on a kink in the model, where the slopes on either side cancel."
            )
        case Stop.CONVERGED_SSE:
            return f"{opening} SSE changes by less than {asked.sse_tolerance:g} of itself."
        case Stop.CONVERGED_STEP:
            measure = "" if asked.absolute_step else " of its size"
            return f"{opening} no parameter moves by more than {asked.step_tolerance:g}{measure}."
    return f"{opening} the gradient is zero as far as the arithmetic can tell."


def _failure(result: Solution) -> str:
    end = result.end
    asked = result.stopping
    where = f"after {counted(result.iterations, 'iteration')}, at SSE {result.sse:.6g}"
    if np.isnan(result.sse):
        where = "before the model had been worked out at the start"
    promise = f"{100 * min(end.local.promised_drop[0] / result.sse, 1.0):.3g}%" if result.sse else "0%"
    match result.stop:
        case Stop.NOT_FINITE_AT_START:
            return undefined_start(result.problem, result.point)
        case Stop.DIVERGED:
            return _diverged(result, where)
        case Stop.SINGULAR:
            fault = _lost_parameters(result)
            matrix = "Jacobian is singular" if fault else "Hessian is singular"
            return (
                f"The {matrix} {where}{': ' if fault else ''}{fault}. "
                f"{singular_remedy(result.problem, result.point)}"
            )
        case Stop.PLATEAU:
            return (
                f"Stopped on a plateau {where}: {_lost_parameters(result) or 'SSE is flat here'}, "
                "but this is not a minimum. Try a start that puts the curve nearer the data."
            )
        case Stop.SADDLE:
            return (
                f"Stopped at a saddle point or a maximum {where}: the gradient is zero, "
                "but SSE falls in some direction. Move the start a little."
            )
        case Stop.ROUNDING if _at_edge(result):
            return (
                f"Stopped at the edge of the model's domain {where}: SSE falls towards values at which the "
                "model is not finite. Add a bound there, or exclude the rows that cause it."
            )
        case Stop.ROUNDING:
            return (
                f"Rounding prevents progress {where}: steps no longer change SSE, although the linear model "
                f"promises a fall of {promise}. The model may have a kink here, be noisy, or be badly scaled."
            )
        case Stop.NO_DECREASE:
            return (
                f"No decrease was found {where}, although the linear model promises a fall of {promise}. "
                f"{'Allow more halvings, or try' if _halves(result) else 'Try'} another start or method."
            )
        case Stop.ITERATION_LIMIT:
            return f"Reached the iteration limit {where}.{_still_growing(result)}"
        case Stop.EVALUATION_LIMIT:
            return f"Reached the limit of {counted(asked.max_evaluations or 0, 'evaluation')} {where}."
        case Stop.TIME_LIMIT:
            return f"Reached the time limit of {asked.max_seconds or 0:.3g} s {where}."
    return f"Stopped by the caller {where}."


def _halves(result: Solution) -> bool:
    return any("halvings" in setting for setting in vars(result.method))


def _at_edge(result: Solution) -> bool:
    end = result.end
    step = end.local.full_step * np.sqrt(end.local.negligible_drop / end.local.promised_drop)
    return bool(np.isfinite(step).all() and np.isnan(end.sse_after(step)[0]))


def _with_values(result: Solution, names: list[str]) -> str:
    return listed([f"{name} = {result.params[name]:.4g}" for name in names], 6)


def _grown(result: Solution) -> list[str]:
    return [result.problem.names[at] for at in result.end.space.independent[result.end.grown()[:, 0]]]


def _diverged(result: Solution, where: str) -> str:
    if not result.trace.accepted[-1] and not result.method.descends:
        return f"Diverged {where}: the next step leads to where the model is not finite. Try a nearer start."
    names = _grown(result)
    if not names and result.sse > result.trace.sse[0]:
        return f"Diverged {where}, far above the {result.trace.sse[0]:.6g} at the start. Try a nearer start."
    names = names or list(result.params)
    return (
        f"Diverged {where}: the parameters are running off to infinity ({_with_values(result, names)}). "
        "Try a nearer start; if that fails too, the data may not support this model."
    )


def _still_growing(result: Solution) -> str:
    path = np.abs(result.trace.path)
    names = result.problem.names
    recent = path[len(path) // 2 :]
    growing = (np.diff(recent, axis=0) >= 0).all(axis=0) & (recent[-1] > 1.2 * recent[0])
    if len(recent) >= 10 and (running := [name for name in _grown(result) if growing[names.index(name)]]):
        return f" Still growing, perhaps without end: {_with_values(result, running)}."
    if result.end.local.promised_drop[0] <= result.end.local.negligible_drop[0]:
        return " It is very near a stationary point."
    return " Allow more iterations, or try another start or method."


def _lost_parameters(result: Solution) -> str:
    found = result.uncertainty
    names = np.array(result.problem.names)
    idle = names[found.without_effect]
    tied = names[found.unidentified & ~found.without_effect]
    parts = [f"the model does not respond to {listed(idle)} here"] if len(idle) else []
    return ", and ".join(parts + ([f"{listed(tied)} cannot be told apart here"] if len(tied) else []))


def _no_feasible_point(result: Solution) -> str:
    feasible = result.problem.feasible
    names = result.problem.names
    equalities = listed(feasible.rows(equalities=True)[2])
    match result.stop:
        case Stop.BOUNDS_CROSSED:
            crossed = np.flatnonzero(feasible.lower > feasible.upper)
            cases = listed(f"{names[at]} ({feasible.lower[at]:g} > {feasible.upper[at]:g})" for at in crossed)
            return f"The lower bound is above the upper for {cases}. Correct the bounds or the fixed value."
        case Stop.EQUALITIES_INCONSISTENT:
            return f"The equalities are inconsistent: no point meets {equalities}. Remove or correct one."
        case Stop.EQUALITIES_AGAINST_BOUNDS:
            return f"No point within the bounds meets the equalities: {equalities}. Relax one of them."
    texts = listed(item.text for item in feasible.constraints)
    return (
        f"There is no feasible point: nothing within the bounds meets {texts}. Relax or remove a constraint."
    )
