"""Views."""

from fitapp.views.kit import HtmlView, Node
from fitapp.views.stage.layers import Layer

DATA_LAYERS: list[type[Layer]] = []
SURFACE_LAYERS: list[type[Layer]] = []


class StepsTab(HtmlView):
    def render(self) -> Node:
        return None


class Surface3DTab(HtmlView):
    def render(self) -> Node:
        return None


class LinearisedTab(HtmlView):
    def render(self) -> Node:
        return None


class LessonMenu(HtmlView):
    def render(self) -> Node:
        return None


class LessonCard(HtmlView):
    def render(self) -> Node:
        return None


class LinkMenu(HtmlView):
    def render(self) -> Node:
        return None
