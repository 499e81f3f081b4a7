"""The basin map of the first sample: time to the coarse and the sharp map, beside a loop of curve_fit."""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np
from playwright.sync_api import expect, sync_playwright
from scipy.optimize import curve_fit

from fitapp.tables.samples import FIRST_SAMPLE, open_sample
from tests.browser.driver import App, Server, launch

VISITS = 6
SHARP_FITS = 3 * 25_515
PEER_FITS = 1000
WAYS_IN: dict[str, Callable[[App], None]] = {
    "the Basins button": lambda app: app.press("Basins"),
    "the Starting points tab": lambda app: app.tab("Starting points"),
}

# From the click on the tab to the frame after each drawing of the cells.
WATCH = """() => {
    let clicked;
    document.addEventListener("click", (event) => (clicked = event.timeStamp), { capture: true, once: true });
    const drawImage = CanvasRenderingContext2D.prototype.drawImage;
    CanvasRenderingContext2D.prototype.drawImage = function (...parts) {
        if (this.canvas.className === "cells") {
            requestAnimationFrame(() => (window.drawn ??= []).push((performance.now() - clicked) / 1000));
        }
        drawImage.apply(this, parts);
    };
}"""


def visit(app: App, open_maps: Callable[[App], None]) -> tuple[float, float]:
    app.open_sample(race={"rivals": [{"name": "damped-gn"}, {"name": "lm"}]}).page.wait_for_timeout(1500)
    app.page.evaluate(WATCH)
    open_maps(app)
    app.page.wait_for_timeout(1500)  # looking at the page meanwhile would slow it
    expect(app.page.get_by_label("State of the map")).to_contain_text("starts each", timeout=300_000)
    drawn = app.page.evaluate("window.drawn")
    app.context.close()
    return drawn[0], drawn[-1]


def curve_fit_seconds() -> float:
    frame = open_sample(FIRST_SAMPLE)[0].frame
    x, y = frame["x"].to_numpy(), frame["y"].to_numpy()
    starts = np.random.default_rng(0).uniform((25, -0.4), (70, 4), (PEER_FITS, 2))
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for start in starts:
            curve_fit(lambda x, b1, b2: b1 * x / (b2 + x), x, y, start, maxfev=10_000)
    return time.perf_counter() - began


def main() -> None:
    with Server() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        for name, open_maps in WAYS_IN.items():
            visits = [visit(App(browser, server.url), open_maps) for _ in range(VISITS)]
            coarse, sharp = map(statistics.median, zip(*visits, strict=True))
            print(f"From {name}: three coarse maps in {coarse:.2f} s, sharp in {sharp:.2f} s (medians)")
    peer = curve_fit_seconds() * SHARP_FITS / PEER_FITS
    print(f"curve_fit would take {peer:.0f} s for {SHARP_FITS:,} fits, going by {PEER_FITS:,}")


if __name__ == "__main__":
    main()
