"""How each run on screen ended."""

from engine.results.report.rounding import short
from fitapp.basins.outcomes import stop_title
from fitapp.fitting.race_story import Ending, by_method, ending_of
from fitapp.fitting.runs import RaceEntry
from fitapp.views.kit import HtmlView, Node, data_table, h
from fitapp.views.kit.nodes import line_key


class RunTable(HtmlView):
    watches = ("runs", "error", "judgement")
    tab = "starts"
    live = False
    css = "starts.css"

    def render(self) -> Node:
        state = self.state
        lowest = state.judgement.lowest_sse

        def line(run: RaceEntry) -> Node:
            result = run.result
            outcome = {
                Ending.BEST: h("span", "✓ Converged", cls="reached"),
                Ending.HIGHER: h("span", "≈ Higher minimum", cls="elsewhere"),
                Ending.FAILED: h("span", f"✕ {stop_title(result.stop)}", cls="failed"),
            }[ending_of(result, lowest)]
            return h(
                "tr",
                h("td", line_key(run.style)),
                h("td", f"pin {run.start_number}" if run.start_number else "◆"),
                h("td", outcome, title=result.message),
                [h("td", text) for text in (f"{result.iterations:,}", f"{result.evaluations:,}")],
                h("td", short(result.sse, 5)),
            )

        headings = ["Method", "Start", "Outcome", "Iterations", "Evaluations", "Final SSE"]
        lines = [line(run) for runs in by_method(state.runs) for run in runs]
        table = data_table(headings, lines, "Runs")  # type: ignore[arg-type]
        return h("div", table, cls="outcomes stale" if state.error else "outcomes")
