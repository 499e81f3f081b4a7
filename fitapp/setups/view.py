"""How a fit is shown. Nothing here changes a number."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PositiveFloat

from fitapp.setups.base import Section
from fitapp.setups.race import StartsView


def _increasing(span: tuple[float, float]) -> tuple[float, float]:
    if not span[0] < span[1]:
        raise ValueError("a range must run from a lower to a higher number")
    return span


Span = Annotated[tuple[float, float], AfterValidator(_increasing)]
TabName = Literal["result", "steps", "starts", "compare", "data", "surface-3d", "linearised", "figure"]
Landscape = Literal["surface", "basins", "3d"]
LowerPlot = Literal["convergence", "residuals", "parameters"]
SurfaceKind = Literal["slice", "profile"]


class View(Section):
    tab: TabName = "result"
    tabs_open: bool = False  # the tabs take room from the plots
    landscape: Landscape | None = None  # the plot of the parameters; None leaves it to the tab
    lower_plot: LowerPlot | None = None  # None: convergence if there are several runs
    layers: tuple[str, ...] = ()
    damping: PositiveFloat | None = None  # the μ marked on LM's curve; None is the step's own
    all_steps: bool = False  # the Steps tab lists every trial instead of opening one
    step_source: bool = False  # the trial that it opens is shown as the method's code
    starts: StartsView = StartsView()
    result_part: Literal["estimates", "questions", "checks"] = "estimates"

    # The SSE surface. Parameters and ranges that are missing are chosen by the app.
    axes: tuple[str, ...] = ()
    ranges: dict[str, Span] = {}
    log_parameters: tuple[str, ...] = ()
    surface: SurfaceKind | None = None
    ranges_before_zoom: dict[str, Span] = {}  # while the answer is zoomed to
    # What the app chose along with the ranges. Work that was saved without these had the defaults.
    usual_axes: tuple[str, ...] = ()
    usual_surface: SurfaceKind = "slice"

    # The data plot. With several predictors, no `against` means observed against fitted.
    log_x: bool = False
    log_y: bool = False
    against: str | None = None
    points: Literal["each", "sd", "sem"] = "each"  # or the mean at each x, with this error bar

    sliders: dict[str, Span] = {}  # only the ranges that the person typed

    @property
    def panels(self) -> dict[str, Any]:
        """What is open, which stays so through an undo or a change of data."""
        return {name: getattr(self, name) for name in ("tab", "tabs_open", "landscape", "lower_plot")}

    @property
    def shown_tab(self) -> TabName:
        """Saved work may name the 3-D view as its tab, but it is shown in the surface's place."""
        return "result" if self.tab == "surface-3d" else self.tab

    @property
    def tabs_take_room(self) -> bool:
        return self.tabs_open and self.tab == self.shown_tab

    @property
    def shown_landscape(self) -> Landscape:
        if self.landscape:
            return self.landscape
        if self.tab == "starts" and self.starts.show == "map":
            return "basins"
        return "3d" if self.tab == "surface-3d" else "surface"
