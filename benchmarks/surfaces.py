"""Profiles of three models in their usual views, beside NumPy and SciPy, and their playback in a browser."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from playwright.sync_api import Browser, expect, sync_playwright
from scipy.optimize import least_squares

from benchmarks.interaction import COUNT_FRAMES
from engine.arrays import Floats
from fitapp.pictures.contours import filled_bands, surface_of
from fitapp.state import State
from tests.app.test_surfaces import DECAYS, GROWTH, WAVE, state_of
from tests.browser.driver import App, Server, launch

PEER_SIDE = 10

WATCH_SLICES = """() => {
    window.slices = 0;
    const bands = Bokeh.documents[0].get_model_by_name("bands");
    bands.properties.data.change.connect(() => window.slices++);
}"""


def median_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def peer_seconds_per_cell(state: State) -> float:
    """SciPy refits the hidden parameters in each cell of a small grid."""
    problem = state.prepared.problem
    plane = state.plane
    hidden = np.delete(np.arange(len(problem.names)), plane.indices)
    point = np.array(plane.anchor)

    def residuals(values: Floats) -> Floats:
        point[hidden] = values
        return problem.fitted(point[:, None])[:, 0] - problem.observed

    began = time.perf_counter()
    for x in plane.axes[0].values(PEER_SIDE):
        for y in plane.axes[1].values(PEER_SIDE):
            point[plane.indices] = (x, y)
            least_squares(residuals, plane.hidden_values, method="lm")
    return (time.perf_counter() - began) / PEER_SIDE**2


def measure_profile(state: State) -> None:
    def picture(at_once: bool) -> int:
        surface = surface_of(state.prepared.thinned, state.plane, lambda: False, at_once=at_once)
        filled_bands(surface)
        return len(surface.x)

    first = median_seconds(lambda: picture(True))
    is_sharp = picture(True) == picture(False)
    sharp = first if is_sharp else first + median_seconds(lambda: picture(False))
    side = picture(False)
    print(f"{state.setup.formula}: first {first:.3f} s, sharp at {side}² cells {sharp:.3f} s")
    print(f"  SciPy for as many cells, from {PEER_SIDE}²: {peer_seconds_per_cell(state) * side**2:.1f} s")


def measure_playback(browser: Browser, url: str, state: State) -> None:
    app = App(browser, url).open()
    app.upload("own.csv", state.table.frame.to_csv(index=False))
    app.page.wait_for_timeout(500)
    app.type("Formula", state.setup.formula)
    expect(app.page.get_by_text("in each cell")).to_be_visible()
    for place, (name, value) in enumerate(state.reference_fit.params.items()):
        app.type(f"Start of {name}", value * (0.7 if place % 2 else 1.3))
    app.page.wait_for_timeout(1500)
    app.press("Play")
    rate = app.page.evaluate(COUNT_FRAMES, ["data", "surface"])
    print(f"  playback on the profile: {rate:.0f} frames a second")
    app.choose("Surface kind", "slice")
    app.press("Go to the start")
    app.page.wait_for_timeout(1000)
    app.page.evaluate(WATCH_SLICES)
    app.press("Play")
    rate = app.page.evaluate(COUNT_FRAMES, ["data", "surface"])
    trial, slices = app.field("Trial").input_value(), app.page.evaluate("slices")
    print(f"  on the slice: {rate:.0f} frames a second, and {slices} slices for {trial} trials")
    app.context.close()


def main() -> None:
    with sync_playwright() as playwright, Server() as server:
        browser = launch(playwright)
        for case in (GROWTH, DECAYS, WAVE):
            state = state_of(*case)
            measure_profile(state)
            measure_playback(browser, server.url, state)


if __name__ == "__main__":
    main()
