"""Views."""

from fitapp.views.kit import HtmlView, Node
from fitapp.views.stage.layers import Layer

DATA_LAYERS: list[type[Layer]] = []
SURFACE_LAYERS: list[type[Layer]] = []


class ResultTab(HtmlView):
    def render(self) -> Node:
        return None


class CompareTab(HtmlView):
    def render(self) -> Node:
        return None
