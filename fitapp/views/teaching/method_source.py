"""The method's own loop, with the lines that one trial ran."""

from engine.landscape.step_geometry import Step
from fitapp.views.kit import Node, h, hint


def marked_source(step: Step, made: bool) -> Node:
    source = step.source()
    if source is None:
        return hint("This trial did not come from the method's loop.")
    taken = source.taken if made else ()
    last = max(taken, default=None)  # in the branch that decided the trial
    lines = (
        h("li", line or " ", cls="taken" if place in taken else None, data_follow=place == last)
        for place, line in enumerate(source.lines)
    )
    note = "The marked lines ran in this trial." if made else "Step forward to see which lines a trial runs."
    return [
        h("ol", lines, cls="source scroll", aria_label="Source of the method"),
        hint(f"This is the solver's own code. {note}"),
    ]
