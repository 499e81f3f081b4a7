"""The basin map of the first sample: time to the coarse and the sharp map, beside a loop of curve_fit."""

import statistics
import time
import warnings

import numpy as np
from playwright.sync_api import expect, sync_playwright
from scipy.optimize import curve_fit

from fitapp.tables.samples import FIRST_SAMPLE, open_sample
from tests.browser.driver import App, Server, launch

VISITS = 6
COARSE_FITS = 3 * 21 * 15

# From the click on the tab to the frame after the cells are drawn.
WATCH = """() => {
    let clicked;
    document.addEventListener("click", (event) => (clicked = event.timeStamp), { capture: true, once: true });
    const drawImage = CanvasRenderingContext2D.prototype.drawImage;
    CanvasRenderingContext2D.prototype.drawImage = function (...parts) {
        if (this.canvas.className === "cells") {
            requestAnimationFrame(() => (window.coarse ??= performance.now() - clicked));
        }
        drawImage.apply(this, parts);
    };
}"""


def visit(app: App) -> tuple[float, float]:
    app.open_sample(race={"rivals": [{"name": "damped-gn"}, {"name": "lm"}]}).page.wait_for_timeout(1500)
    app.page.evaluate(WATCH)
    began = time.perf_counter()
    app.tab("Starting points")
    coarse = app.page.wait_for_function("window.coarse", polling=500).json_value() / 1000
    expect(app.page.get_by_label("State of the map")).to_contain_text("starts each", timeout=300_000)
    sharp = time.perf_counter() - began
    app.context.close()
    return coarse, sharp


def curve_fit_seconds() -> float:
    frame = open_sample(FIRST_SAMPLE)[0].frame
    x, y = frame["x"].to_numpy(), frame["y"].to_numpy()
    starts = np.random.default_rng(0).uniform((25, -0.4), (70, 4), (COARSE_FITS, 2))
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for start in starts:
            curve_fit(lambda x, b1, b2: b1 * x / (b2 + x), x, y, start, maxfev=10_000)
    return time.perf_counter() - began


def main() -> None:
    with Server() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        first, *later = (visit(App(browser, server.url)) for _ in range(VISITS))
    coarse, sharp = map(statistics.median, zip(*later, strict=True))
    print(
        f"click to three coarse maps   {coarse:6.2f} s   (median; first visitor {first[0]:.2f}; target 0.3)"
    )
    print(f"click to three sharp maps    {sharp:6.2f} s   (median; first visitor {first[1]:.2f})")
    print(
        f"curve_fit, {COARSE_FITS} starts        {curve_fit_seconds():6.2f} s   (the coarse maps' fits alone)"
    )


if __name__ == "__main__":
    main()
