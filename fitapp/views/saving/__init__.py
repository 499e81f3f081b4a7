"""Views."""

from fitapp.views.kit import HtmlView, Node


class FileMenus(HtmlView):
    def render(self) -> Node:
        return None


class Keeper(HtmlView):
    def render(self) -> Node:
        return None


class LinkMenu(HtmlView):
    def render(self) -> Node:
        return None
