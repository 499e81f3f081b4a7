"""What the two data views share."""

from typing import ClassVar

from fitapp.views.kit import HtmlView


class DataView(HtmlView):
    watches: ClassVar[tuple[str, ...]] = ("table", "setup_without_start", "loader", "error")
    css = "data.css"
