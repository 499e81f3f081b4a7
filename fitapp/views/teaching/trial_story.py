"""What happened in a trial, in one sentence."""

import math

from engine.landscape.step_geometry import Step
from engine.results.report.rounding import short

_ROUND_OFF = 1e-13  # of SSE


def story(step: Step, made: bool = True) -> str:
    """`made` is false while the player still stands at the start."""
    trace = step.trace
    row = step.row
    if step.row == 0:
        return f"No step was taken. {step.result.message}"
    if not made:
        return (
            f"At the start SSE is {short(trace.sse[0])}. Below is the first step, which is yet to be taken."
        )
    before = trace.sse[step.origin_row]
    after = trace.sse[row]
    change = _change(before, after)
    if step.is_restart:
        return f"The run began again from the best point of a search: {change}."
    remark = trace.outcome[row].partition(": ")[2]
    if remark == "polish":
        return f"A full Gauss-Newton step polished the last digits: {change}."
    if abs(after - before) <= _ROUND_OFF * before and remark != "not finite":
        return f"SSE stayed at {short(before)}: a step now changes it by round-off alone."
    if remark == "not finite":
        change = "SSE or its derivatives are not finite where the step ends"
    if trace.accepted[row] and after < before:
        despite = f", although {remark}" if remark.startswith("the Hessian") else ""
        return f"{change}{despite}{_taken(step)}{_sequel(step)}."
    if trace.accepted[row]:
        why = f" ({remark})" if remark.startswith("the Hessian") else ""
        return f"{change}{why}, but this method takes every step."
    if "acceleration" in remark:
        return f"The path bends too sharply for so long a step, so it was refused{_sequel(step)}."
    if after < before and remark != "not finite":
        change += f", but {remark}" if "slope" in remark else ", which is too little"
    return f"{change}, so the step was refused{_sequel(step)}."


def _change(before: float, after: float) -> str:
    if not math.isfinite(before + after):
        return f"SSE is now {short(after)}"
    if before == after:
        return f"SSE stayed at {short(before)}"
    verb = "fell" if after < before else "rose"
    if short(before) == short(after):
        return f"SSE {verb} by {short(abs(after - before), 2)} to {short(after)}"
    return f"SSE {verb} from {short(before)} to {short(after)}"


def _taken(step: Step) -> str:
    if not step.result.method.descends:
        return ""
    length = step.trace.step_length[step.row]
    return ", so the step was taken" + (
        "" if length == 1 or math.isnan(length) else f" with α = {short(length, 3)}"
    )


def _sequel(step: Step) -> str:
    """What became of μ, Δ or α, which the next row of the trace tells."""
    trace = step.trace
    row = step.row
    if row + 1 == len(trace):
        return "" if trace.accepted[row] else " and the run ended"
    if math.isfinite(trace.damping[row] + trace.damping[row + 1]):
        return f" and μ {_scaled(trace.damping[row], trace.damping[row + 1])}"
    if math.isfinite(trace.radius[row] + trace.radius[row + 1]):
        return f" and Δ {_scaled(trace.radius[row], trace.radius[row + 1])}"
    if not trace.accepted[row] and trace.iteration[row + 1] == trace.iteration[row]:
        old, new = trace.step_length[row : row + 2]
        return f" and α {_scaled(old, new)}" if math.isfinite(old + new) else ""
    return ""


def _scaled(old: float, new: float) -> str:
    if new == old:
        return f"stayed at {short(old, 3)}"
    verb = {2.0: "doubled", 0.5: "halved"}.get(new / old, "rose" if new > old else "fell")
    return f"{verb} from {short(old, 3)} to {short(new, 3)}"
