"""What the views of a result share."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ClassVar

from engine.results.result import FitResult
from fitapp.background.workers import one_at_a_time
from fitapp.formatting.styles import group_colour
from fitapp.setups.report import Report
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, h, hint
from fitapp.views.kit.background_result import BackgroundResult, Value, Work


class ResultView(HtmlView):
    """A view of the present fit. It is dimmed, and says why, while that is not the answer to the set-up."""

    watches: ClassVar[tuple[str, ...]] = ("setup", "runs", "solving", "dragging", "error")
    tab: ClassVar[str] = "result"
    part: ClassVar[str | None] = None  # its name in `view.result_part`
    css = "results.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._followers: list[BackgroundResult[Any]] = []
        self._rendered_for: object = None
        # Also while hidden, so that no core works on a fit that has gone.
        state.param.watch(lambda *_: self._drop_if_unsettled(), ["solving", "error"])
        state.param.watch(lambda _: self._drop(), "runs")

    def new_follower(self) -> BackgroundResult[Any]:
        self._followers.append(BackgroundResult(self.state, self.refresh))
        return self._followers[-1]

    def follow(self) -> None:
        """Start the calculations that `content` needs. Called only for a settled fit."""

    def depends_on(self) -> object:
        """Any part of the set-up outside `report` that `content` reads."""
        return None

    def content(self) -> Node:
        raise NotImplementedError

    def report(self, **changes: object) -> None:
        self.state.change(report=changes)

    @property
    def showing(self) -> bool:
        view = self.state.setup.view
        return view.shown_tab == self.tab and self.part in (None, view.result_part)

    @property
    def is_current(self) -> bool:
        return self.state.settled

    def render(self) -> Node:
        why = hint("These figures are of the last fit that worked.") if self.state.error else None
        body = h("div", self.content(), cls="stack" if self.is_current else "stack stale")
        return h("div", why, body, cls="stack", aria_busy=str(self.state.solving).lower())

    def refresh(self) -> None:
        self._drop_if_unsettled()
        if not self.showing:
            self._rendered_for = None
            return
        if self.state.settled:
            self.follow()
        super().refresh()

    def _refresh_if_shown(self) -> None:
        """Tables would slow a drag, so they are dimmed until its end."""
        state = self.state
        runs = None if state.dragging else state.runs
        seen = (
            runs,
            state.setup.report,
            state.settled,
            state.error,
            self.showing,
            self.depends_on(),
        )
        if seen != self._rendered_for:
            self._rendered_for = seen
            super()._refresh_if_shown()

    def _drop_if_unsettled(self) -> None:
        if not self.state.settled:
            self._drop()

    def _drop(self) -> None:
        for follower in self._followers:
            follower.drop()


def resampling(find: Callable[..., Value], result: FitResult, report: Report) -> Work[Value]:
    """Work that waits for a bootstrap of this fit that is under way, and then uses its resamples."""

    def work(progress: Callable[[int, int], None], cancelled: Callable[[], bool]) -> Value:
        with one_at_a_time(result, cancelled) if report.intervals == "bootstrap" else nullcontext():
            return find(result, report, progress, cancelled)

    return work


def group_label(group: int, label: str) -> Node:
    return [h("b", "● ", style=f"color: {group_colour(group)}", aria_hidden="true"), label]
