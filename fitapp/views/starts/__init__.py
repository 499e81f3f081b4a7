"""Views."""

from fitapp.views.kit import HtmlView, Node


class StartsTab(HtmlView):
    def render(self) -> Node:
        return None
