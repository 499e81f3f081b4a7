"""How the runs ended, in plain words."""

import re
from functools import partial

from engine.checks import counted
from engine.results.report.rounding import short
from engine.results.result import FitResult
from engine.stopping import Stop
from fitapp.fitting.choices_in_words import exclusions_in_words
from fitapp.fitting.race_story import by_method, tally
from fitapp.fitting.runs import RaceEntry
from fitapp.state.group_limit import TooManyGroups
from fitapp.state.race_edits import with_lead
from fitapp.tables.editing import rows_lacking
from fitapp.views.kit import HtmlView, Node, button, h, row
from fitapp.views.kit.nodes import line_key

MAX_ESTIMATES = 8
MAX_MULTIPLIERS = 3


class Verdict(HtmlView):
    watches = (
        *("runs", "error", "solving", "table", "judgement"),
        *("hide_result", "verdict_waits", "presenting"),
    )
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

    @property
    def _brief(self) -> bool:
        """Beside a lesson's card on a projector, there is room for the outcome alone."""
        return self.state.presenting and self.state.setup.teaching.lesson is not None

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
                [" ", button("Fit them all, slowly", state.fit_all_groups, cls="offer")]
                if isinstance(state.error, TooManyGroups)
                else None,
            ]
        if state.hide_result:
            return "waiting", h("b", "Make your prediction first. The run and its result are hidden.")
        if state.verdict_waits:
            return "waiting", [h("b", "The run is not over. "), "Play it to its end for the verdict."]

        result = state.result
        judgement = state.judgement
        unfinished = any(self._is_cut_short(run.result) for run in state.runs)
        story = "" if unfinished or self._brief else judgement.story
        if self._brief:
            notes = self._multipliers()
        else:
            notes = [story, *judgement.warnings, *self._multipliers(), *self._notes_on_rows(result)]
        if not any(notes) and result.converged and not self._brief and len(state.runs) == 1:
            notes = [_test_passed(result)]
        tone = ""
        if self._is_cut_short(result):
            tone = "waiting"
        elif judgement.warnings or not result.converged:
            tone = "unsure"
        return tone, [
            [self._line(runs, judgement.lowest_sse) for runs in by_method(state.runs)],
            h(
                "p",
                " ".join(filter(None, notes)),
                None if self._brief else self._way_to(judgement.lower_minimum),
                cls="story" if story else "hint",
            ),
        ]

    def _line(self, runs: list[RaceEntry], lowest: float) -> Node:
        if len(runs) == 1:
            return h("p", self._name(runs[0]), self._outcome(runs[0]))
        lead = runs[0] is self.state.runs[0] and runs[0].result.converged and not self._brief
        estimates = [" From the ◆: ", self._estimates(runs[0])] if lead else None
        return h("p", self._name(runs[0]), h("b", tally(runs, lowest)), estimates)

    def _name(self, run: RaceEntry) -> Node:
        state = self.state
        if len(state.runs) == 1:
            return None
        name = button(
            line_key(run.style),
            partial(self._lead, run),
            aria_label=f"Describe {run.style.short}",
            title="Show this method in the tabs, the layers and the exports",
            aria_current="true" if run is state.runs[0] else None,
            cls="method",
        )
        return [name, " "]

    def _lead(self, run: RaceEntry) -> None:
        self.state.apply(with_lead(self.state.setup, run.choice))

    def _is_cut_short(self, result: FitResult) -> bool:
        return self.state.dragging and result.stop == Stop.TIME_LIMIT

    def _outcome(self, run: RaceEntry) -> Node:
        result = run.result
        summaries = self.state.judgement.summaries
        if self._is_cut_short(result):
            return [h("b", "Still running. "), "Let go to see how it ends."]
        if not result.converged:
            return [h("b", "Did not converge. "), None if self._brief else summaries[run].message]
        headline = f"Converged in {counted(result.iterations, 'iteration')}"
        if self._brief:
            return h("b", headline)
        lead = self.state.runs[0]
        agrees = (
            run is not lead
            and lead.result.converged
            and summaries[run].estimates == summaries[lead].estimates
        )
        return [
            h("b", f"{headline}: "),
            f"the same fit as {lead.style.short}" if agrees else self._estimates(run),
        ]

    def _estimates(self, run: RaceEntry) -> Node:
        """Each is a piece of its own, so that a line breaks between them."""
        texts = self.state.judgement.summaries[run].estimates
        shown = texts[:MAX_ESTIMATES]
        if len(texts) > MAX_ESTIMATES:
            shown.append(f"and {len(texts) - MAX_ESTIMATES} more in the Result tab")
        measure = "deviance" if run.result.problem.has_counts else "SSE"
        pieces = [*(f"{text}," for text in shown[:-1]), shown[-1], f"· {measure} {short(run.result.sse, 5)}"]
        return [[h("span", piece, cls="piece"), " "] for piece in pieces]

    def _way_to(self, lower: FitResult | None) -> Node:
        if lower is None:
            return None
        return [
            " ",
            button("Go to the lower minimum", partial(self.state.move_start, lower.params), cls="offer"),
        ]

    def _multipliers(self) -> list[str]:
        active = list(self.state.judgement.multipliers.items())[:MAX_MULTIPLIERS]
        return [f"{text} is active, with multiplier {short(value, 3)}." for text, value in active]

    def _notes_on_rows(self, result: FitResult) -> list[str]:
        notes = []
        if result.problem is not self.state.prepared.problem:
            notes.append(f"A preview on {len(result.problem.rows):,} rows; let go to fit them all.")
        setup = self.state.prepared.setup
        if setup.cells_left_out:
            notes.append(f"Excluded: {exclusions_in_words(setup, limit=3)}.")
        elif excluded := len(setup.excluded):
            notes.append(f"{excluded:,} row{' is' if excluded == 1 else 's are'} excluded.")
        return notes


def _test_passed(result: FitResult) -> str:
    """The engine's message, less the opening that the headline has said already."""
    return re.sub(r"^Converged in [^:]*: (.)", lambda opening: opening[1].upper(), result.message)
