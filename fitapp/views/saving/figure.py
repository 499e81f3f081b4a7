"""The Figure tab: the figure for print as it will be saved, beside its settings."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any, get_args

from fitapp.files.export import KINDS, export
from fitapp.files.project import file_stem
from fitapp.fitting.analysis import CONFIDENCE_BAND, PREDICTION_BAND
from fitapp.pictures.means import POINT_STYLES
from fitapp.setups.figure import LegendPlace
from fitapp.state import State
from fitapp.views.kit import HtmlView, Node, button, checkbox, h, hint, number_field, row, select, text_field
from fitapp.views.kit.background_result import BackgroundResult

# Width and height in mm, and the font's size in points.
SIZES = {"One column": (85, 70, 8), "Two columns": (175, 120, 9), "Slide": (240, 150, 16)}
_PREVIEW_PIXELS = 1100
_FILES = {"pdf": "PDF", "svg": "SVG", "png": "PNG", "smooth": "Curve as CSV"}


class FigureTab(HtmlView):
    watches = ("setup_without_start", "runs", "solving", "error")
    tab = "figure"
    live = False
    css = "figure.css"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._preview: BackgroundResult[tuple[str, list[str]]] = BackgroundResult(state, self.refresh)
        self._saving: BackgroundResult[bytes] = BackgroundResult(state, self._deliver)
        self._image: str | None = None  # stays, dimmed, until the next is ready

    def render(self) -> Node:
        self._follow()
        notes: list[str] = []
        if self._preview.value:
            self._image, notes = self._preview.value
        stale = self._preview.value is None
        image = h("img", src=self._image, alt="Preview of the figure", cls="stale" if stale else None)
        status = [
            hint("There is no fit to draw until the error is mended.") if self.state.error else None,
            None if self._preview.running and self._image else self._preview.status("Drawing"),
            [h("p", note, cls="warning") for note in notes],
        ]
        return h(
            "div",
            h("div", image if self._image else None, cls="preview", aria_busy=str(stale).lower()),
            h("div", self._files(), status, self._settings(), cls="stack"),
            cls="figure",
        )

    def _follow(self) -> None:
        state = self.state
        setup = self.state.setup
        if not state.settled:
            self._preview.drop()
            return
        table = state.table
        result = state.result
        view = setup.view
        dpi = min(max(round(_PREVIEW_PIXELS * 25.4 / max(setup.figure.width, setup.figure.height)), 50), 600)

        def work(_: object, cancelled: Callable[[], bool]) -> tuple[str, list[str]]:
            from fitapp.files.export.exported_fit import ExportedFit
            from fitapp.files.export.figure import figure_notes, png  # Matplotlib is slow to import

            exported = ExportedFit(table, setup.changed(figure={"dpi": dpi}), result, cancelled)
            return "data:image/png;base64," + base64.b64encode(png(exported)).decode(), figure_notes(exported)

        shown = (view.layers, view.log_x, view.log_y, view.against, view.points)
        self._preview.follow((result, setup.figure, setup.report, shown), work)

    def _files(self) -> Node:
        buttons = [
            button(
                caption,
                partial(self._save, kind),
                aria_label=f"Save {caption}",
                cls="primary" if kind == "pdf" else None,
                disabled=not self.state.settled or self._saving.running,
            )
            for kind, caption in _FILES.items()
        ]
        return [row(h("b", "Save"), buttons, cls="wrap"), self._saving.status("Saving")]

    def _save(self, kind: str) -> None:
        state = self.state
        if state.settled:
            make = partial(export, kind, state.table, state.setup, state.result)
            name = file_stem(state.table) + KINDS[kind].ending
            self._saving.start(lambda _, cancelled: make(cancelled=cancelled), name)

    def _deliver(self) -> None:
        if self._saving.value is not None:
            self.download(str(self._saving.question), self._saving.value)
            self._saving.drop()
        self.refresh()

    def _settings(self) -> Node:
        state = self.state
        figure = self.state.setup.figure
        view = self.state.setup.view

        def setter(name: str, section: str = "figure") -> Callable[[Any], None]:
            return lambda value: state.change(**{section: {name: value}})

        def resize(name: str) -> None:
            state.change(figure=dict(zip(("width", "height", "font_size"), SIZES[name], strict=True)))

        def band(caption: str, layer: str) -> Node:
            others = tuple(name for name in view.layers if name != layer)
            return checkbox(
                caption,
                layer in view.layers,
                lambda on: state.change(view={"layers": (*others, layer) if on else others}),
                aria_label=f"{caption} in the figure",
            )

        def label(caption: str, name: str, placeholder: str) -> Node:
            return text_field(caption, getattr(figure, name), setter(name), placeholder=placeholder)

        size = next(
            (name for name, own in SIZES.items() if own == (figure.width, figure.height, figure.font_size)),
            None,
        )
        return [
            h(
                "div",
                select("Size", SIZES.keys(), size, resize, prompt="Custom"),
                number_field("Font, pt", figure.font_size, setter("font_size")),
                number_field("Width, mm", figure.width, setter("width"), digits=4),
                number_field("Height, mm", figure.height, setter("height"), digits=4),
                label("x label", "x_label", "automatic"),
                label("y label", "y_label", "automatic"),
                label("Title", "title", "none"),
                number_field("PNG, dpi", figure.dpi, setter("dpi"), whole=True),
                select("Legend", get_args(LegendPlace), figure.legend, setter("legend")),
                select(
                    "Points",
                    POINT_STYLES,
                    view.points,
                    setter("points", "view"),
                    aria_label="Points in the figure",
                ),
                cls="settings",
            ),
            row(
                band("Confidence band", CONFIDENCE_BAND),
                band("Prediction band", PREDICTION_BAND),
                checkbox("Residual panel", figure.residuals, setter("residuals")),
                checkbox("Excluded points", figure.excluded, setter("excluded")),
                checkbox("Log x", view.log_x, setter("log_x", "view"), aria_label="Log x in the figure"),
                checkbox("Log y", view.log_y, setter("log_y", "view"), aria_label="Log y in the figure"),
                cls="wrap switches",
            ),
        ]
