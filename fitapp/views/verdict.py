"""How the run ended, in plain words."""

import re

from engine.checks import counted
from engine.results.result import FitResult
from engine.results.rounding import short, with_error
from fitapp.fitting import lower_minimum
from fitapp.tables.editing import rows_lacking
from fitapp.views.kit import HtmlView, Node, button, h, row

MAX_ESTIMATES = 5


class Verdict(HtmlView):
    watches = ("runs", "error", "solving", "table", "hide_result", "search_result")
    css = "frame.css"
    _last: tuple[str, Node] = ("", None)

    def render(self) -> Node:
        tone, content = self._content()
        # "Fitting…" fades in late over the verdict before it, so that a quick fit does not flicker.
        waiting = tone == "busy"
        behind = (
            h("div", self._last[1], cls=f"verdict {self._last[0]}", aria_hidden="true") if waiting else None
        )
        if not waiting:
            self._last = (tone, content)
        verdict = h("div", content, cls=f"verdict {tone}", role="status", aria_label="Verdict")
        return h("div", behind, verdict, style="position: relative")

    def _content(self) -> tuple[str, Node]:
        state = self.state
        if state.solving and not state.dragging:
            return "busy", row(h("b", "Fitting…"), button("Cancel", state.cancel))
        if state.error and (lacking := rows_lacking(state.table, state.setup)):
            rows = counted(lacking, "more complete row")
            return "waiting", [h("b", "Not fitted yet. "), f"This model needs at least {rows} of data."]
        if state.error:
            return "failed", [
                h("b", "Not fitted. "),
                str(state.error),
                " The plots show the last fit that worked.",
            ]
        if state.hide_result:
            return "waiting", h("b", "Make your prediction first. The run and its result are hidden.")
        result = state.result
        name = f"{state.runs[0].style.short}: " if len(state.runs) > 1 else ""
        if not result.converged:
            return "unsure", [
                h("p", h("b", f"{name}Did not converge. "), result.message),
                h("p", self._remarks(result), cls="hint"),
            ]
        steps = f"{result.iterations} iteration{'' if result.iterations == 1 else 's'}"
        estimates = [
            f"{parameter} = {with_error(value, result.stderr[parameter])}"
            for parameter, value in result.params.items()
        ]
        listed = ", ".join(estimates[:MAX_ESTIMATES]) + (", …" if len(estimates) > MAX_ESTIMATES else "")
        doubts = [*self._lower_minimum(result), *map(str, result.warnings)]
        return "unsure" if doubts else "", [
            h("p", h("b", f"{name}Converged in {steps}: "), listed, f" · SSE {short(result.sse, 5)}"),
            h("p", " ".join([*doubts, *self._remarks(result)]) or _test_passed(result), cls="hint"),
        ]

    def _lower_minimum(self, result: FitResult) -> list[str]:
        found = lower_minimum(result, self.state.lowest_known)
        return [f"{found} Try “Find best fit”."] if found else []

    def _remarks(self, result: FitResult) -> list[str]:
        remarks = []
        if result.problem is not self.state.prepared.problem:
            remarks.append(f"A preview on {len(result.problem.rows):,} rows; let go to fit them all.")
        if excluded := len(self.state.prepared.setup.excluded):
            remarks.append(f"{excluded:,} row{' is' if excluded == 1 else 's are'} excluded.")
        return remarks


def _test_passed(result: FitResult) -> str:
    """The engine's message, less the opening that the headline has said already."""
    return re.sub(r"^Converged in [^:]*: (.)", lambda opening: opening[1].upper(), result.message)
