"""Views."""

from fitapp.views.data.section import DataSection
from fitapp.views.kit import HtmlView, Node

__all__ = ["DataSection", "DataTab"]


class DataTab(HtmlView):
    def render(self) -> Node:
        return None
