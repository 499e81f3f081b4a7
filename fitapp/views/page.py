"""Puts the views on the page. Each is a root of its own, so that Bokeh lays out one without the rest."""

import re
from typing import Any
from urllib.parse import quote

import panel as pn
from bokeh.models import AllIndices

from engine.solver.computer import prepare_solver
from fitapp.state import State
from fitapp.tables.samples import open_comparison
from fitapp.views import results, teaching
from fitapp.views.data import DataSection
from fitapp.views.header import HeaderButtons, Notices
from fitapp.views.kit import FILLING
from fitapp.views.kit.panel_internals import PageTemplate, held
from fitapp.views.kit.scripts import VIEWS, maths_font, script, stylesheet
from fitapp.views.layout import PageLayout
from fitapp.views.saving import Autosave, FileMenus, LinkMenu
from fitapp.views.sidebar.method import MethodSection, MethodSwitches
from fitapp.views.sidebar.model import ModelSection
from fitapp.views.sidebar.start import StartSection
from fitapp.views.stage.bars import DataBar, LowerBar, SurfaceBar
from fitapp.views.stage.data_plot import DataPlot
from fitapp.views.stage.figures import enlarge_while_presenting
from fitapp.views.stage.history_plot import HistoryPlot
from fitapp.views.stage.player import Player
from fitapp.views.stage.surface_plot import SurfacePlot
from fitapp.views.starts import Starts
from fitapp.views.switcher import Builder, Switcher
from fitapp.views.tabs import TabStrip, tab_body
from fitapp.views.verdict import Verdict

BODY = (VIEWS / "body.html").read_text(encoding="utf-8")
_TEMPLATE = (VIEWS / "page.html").read_text(encoding="utf-8").replace("{# body.html #}", BODY)
# The body's classes go first, so that each view is laid out once.
_ROOTS = list(dict.fromkeys(["layout", *re.findall(r"roots\.(\w+)", BODY)]))
_ICON = "data:image/svg+xml," + quote(
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16">'
    '<path d="M1 15C3 4 7 3 15 2" fill="none" stroke="#d55e00" stroke-width="2.5"/></svg>'
)
PAGE_STYLES = ("theme.css", "page.css", "presenter.css", "phone.css")


def build_page() -> pn.Template:
    state = State(*open_comparison(), is_known=True)
    state.presenting = (pn.state.session_args or {}).get("present", [b"0"])[-1] not in (b"0", b"false")
    roots = {
        "layout": PageLayout(state),
        **build_views(state),
        "link": LinkMenu(state),
        "keeper": Autosave(state),
    }
    return _page({name: roots[name] for name in _ROOTS})


def empty_page() -> pn.Template:
    """The same HTML, with no app behind it. The browser matches roots to their places by their order."""
    return _page({name: AllIndices() for name in _ROOTS})


def _page(roots: dict[str, Any]) -> pn.Template:
    pn.extension("katex", apply_signatures=False)
    page = PageTemplate(_TEMPLATE, items=roots)
    page.add_variable("page_css", "\n".join([maths_font(), *map(stylesheet, PAGE_STYLES)]))
    page.add_variable("connecting_script", script("connecting.js"))
    page.add_variable("block_script", script("block.js"))
    page.add_variable("basins_script", script("basins.js"))
    page.add_variable("app_favicon", _ICON)
    return page


def build_views(state: State) -> dict[str, Any]:
    """By their places in body.html. Those that need the page's address or its storage are not among them."""
    state.visitor.gathering = held
    state.notice = state.notice or prepare_solver()
    data = DataPlot(state)
    surface = SurfacePlot(state)
    data_layers = [layer(state, data.figure) for layer in (*results.DATA_LAYERS, *teaching.DATA_LAYERS)]
    surface_layers = [
        layer(state, surface.figure) for layer in (*results.SURFACE_LAYERS, *teaching.SURFACE_LAYERS)
    ]
    teaching.TruthMark(state, surface.figure)
    teaching.keep_player_on_step(state, [*data_layers, *surface_layers])
    course = teaching.LessonNavigator(
        state, sorted({layer.name for layer in (*data_layers, *surface_layers)})
    )
    history = HistoryPlot(state)
    starts = Starts(state)
    enlarge_while_presenting(state, data.figure, data.residuals, surface.figure, history.figure)
    landscapes: dict[str, Builder] = {"basins": starts.maps, "3d": teaching.Surface3DView}
    return {
        "data": data.figure,
        "surface": surface.figure,
        "residuals": data.residuals,
        "history": history.figure,
        "landscape": Switcher(state, landscapes, lambda: state.landscape, **FILLING),
        "lower_bar": LowerBar(state),
        "player": Player(state, data.figure, surface.figure, data.residuals, history.figure),
        "data_bar": DataBar(state, data, data_layers),
        "surface_bar": SurfaceBar(state, surface, surface_layers),
        "data_section": DataSection(state),
        "model": ModelSection(state),
        "start": StartSection(state),
        "switches": MethodSwitches(state),
        "method": MethodSection(state),
        "verdict": Verdict(state),
        "tab_strip": TabStrip(state),
        "tab_body": tab_body(state, starts),
        "buttons": HeaderButtons(state),
        "lessons": teaching.LessonMenu(course),
        "lesson": teaching.LessonCard(course),
        "files": FileMenus(state),
        "notices": Notices(state),
    }
