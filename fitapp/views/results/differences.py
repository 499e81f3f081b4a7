"""Does a parameter differ between the groups? One button for each, and the answers."""

from functools import partial

from engine.results.report.parts import ReportPart, Sentences
from fitapp.fitting.differences import Difference, comparable, difference_report, differences_of
from fitapp.state import State
from fitapp.views.kit import Node, button, data_table, h, row
from fitapp.views.kit.background_result import BackgroundResult
from fitapp.views.results.tables import cell_node, sentences_node


class Differences:
    def __init__(self, state: State, follower: BackgroundResult[list[Difference]]) -> None:
        self.state = state
        self._answers = follower

    def follow(self) -> None:
        result = self.state.result
        report = self.state.setup.report
        if set(report.differs).isdisjoint(comparable(result)):
            self._answers.drop()
            return
        question = (result, report.differs, report.intervals, report.level, report.seed, report.resamples)
        self._answers.follow(question, lambda _, cancelled: differences_of(result, report, cancelled))

    def render(self, units: dict[str, str]) -> Node:
        report = self.state.setup.report
        names = comparable(self.state.result)
        if not (names and self.state.result.converged):
            return None
        buttons = [
            button(
                name,
                partial(self._ask, name),
                aria_label=f"Does {name} differ?",
                aria_pressed=str(name in report.differs).lower(),
            )
            for name in names
        ]
        answers = [
            h(
                "div",
                map(_part, difference_report(each, report, units)),
                cls="columns difference",
                data_follow=None if older else " ".join(report.differs),
            )
            for older, each in enumerate(reversed(self._answers.value or []))
        ]
        return [
            row(h("span", "Does it differ between the groups?"), buttons, cls="wrap"),
            self._answers.status("Comparing"),
            h("div", answers, cls="stack", role="status", aria_label="Differences") if answers else None,
        ]

    def _ask(self, name: str) -> None:
        asked = self.state.setup.report.differs
        differs = tuple(other for other in asked if other != name) if name in asked else (*asked, name)
        self.state.change(report={"differs": differs}, view={"tabs_open": True})


def _part(part: ReportPart) -> Node:
    if isinstance(part, Sentences):
        return sentences_node(part)
    return data_table(part.headings, [list(map(cell_node, cells)) for cells in part.rows], part.title)
