"""The numbered sections beside the plots, and what they share."""

from typing import ClassVar

from fitapp.views.kit import HtmlView, Node, error_note, h


class SidebarSection(HtmlView):
    watches: ClassVar[tuple[str, ...]] = ("table", "setup_without_start", "prepared", "error")

    def heading(self, number: int, title: str) -> Node:
        return h("h2", h("span", str(number), cls="step"), title, style="white-space: nowrap")

    def error_about(self, *topics: str) -> Node:
        error = self.state.error
        return error_note(error) if error and error.topic in topics else None
