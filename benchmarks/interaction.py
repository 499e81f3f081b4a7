"""Dragging, playback and page load on the first sample, beside what the browser manages when idle."""

import re
import statistics

import psutil
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import App, Server, launch

MOVES = 60

CANVAS_OF = """const canvasOf = (name) =>
    Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name)).canvas_view.events_el.previousSibling;"""

# From the request for the page to the frame that shows the path, with the start ready to drag.
SECONDS_UNTIL_USABLE = f"""async () => {{
    {CANVAS_OF}
    const drawn = () => {{ try {{ return canvasOf("surface").drawn; }} catch {{ return false; }} }};
    while (!drawn()) await new Promise((resolve) => setTimeout(resolve, 20));
    await new Promise(requestAnimationFrame);
    return performance.now() / 1000;
}}"""

# From each pointer move to the end of the first frame whose path starts somewhere new.
WATCH_DRAG = f"""() => {{
    {CANVAS_OF}
    const canvas = canvasOf("surface"), pathStart = () => canvas.drawn.lines[0].places[0][0];
    let moved = null, origin = pathStart();
    window.lags = [];
    document.addEventListener("pointermove", (event) => (moved = event.timeStamp), true);
    const check = () => {{
        if (moved !== null && pathStart() !== origin) {{
            window.lags.push(performance.now() - moved);
            [moved, origin] = [null, pathStart()];
        }}
        requestAnimationFrame(() => setTimeout(check));
    }};
    check();
}}"""

# Frames in which every one of the named plots was drawn anew.
COUNT_FRAMES = f"""async (names) => {{
    {CANVAS_OF}
    const canvases = names.map(canvasOf);
    let frames = 0, before = [];
    for (const end = performance.now() + 3000; performance.now() < end; ) {{
        await new Promise(requestAnimationFrame);
        frames += canvases.every((canvas, i) => canvas.drawn !== before[i]);
        before = canvases.map((canvas) => canvas.drawn);
    }}
    return frames / 3;
}}"""


def cpu_seconds(server: Server) -> float:
    return sum(psutil.Process(server.process.pid).cpu_times()[:2])


def measure_drag(app: App, server: Server) -> None:
    app.hold("surface", 44, 3.1)
    app.drag_to("surface", 37, 2)
    app.page.wait_for_timeout(500)
    app.page.evaluate(WATCH_DRAG)
    places = [app.pixel("surface", 38 + 0.45 * move, 2 + 0.02 * move) for move in range(MOVES)]
    before = cpu_seconds(server)
    for count, place in enumerate(places, 1):
        app.page.mouse.move(*place)
        app.page.wait_for_function(f"window.lags.length >= {count}", polling=50)
    used = cpu_seconds(server) - before
    app.page.mouse.up()
    print(f"server CPU per drag update   {1000 * used / MOVES:6.1f} ms   (target 20 or less)")
    lag = statistics.median(app.page.evaluate("lags"))
    print(f"pointer to painted path      {lag:6.1f} ms   (median; target 100 or less)")


def measure_playback(app: App) -> None:
    app.page.wait_for_timeout(500)
    steps = app.field("Trial").get_attribute("max")
    app.press("Play")
    rate = app.page.evaluate(COUNT_FRAMES, ["data", "surface"])
    print(f"playback of {steps:>4} trials      {rate:6.1f} frames a second   (target 50 or more)")


def main() -> None:
    with Server() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        loads = []
        for _ in range(6):
            app = App(browser, server.url)
            app.page.goto(server.url, wait_until="commit")
            loads.append(app.page.evaluate(SECONDS_UNTIL_USABLE))
            app.context.close()
        load = statistics.median(loads[1:])
        print(f"usable page, empty cache     {load:6.2f} s    (median; target 2.5 or less)")

        app = App(browser, server.url).open()
        print(f"the idle browser             {app.page.evaluate(COUNT_FRAMES, []):6.1f} frames a second")
        measure_drag(app, server)
        measure_playback(app)
        app.press("Damped GN")
        app.unfold("Settings")
        app.type("Damped GN Fixed fraction α", 0.01)
        expect(app.field("Trial")).to_have_attribute("max", re.compile(r"\d{3,}"))
        measure_playback(app)


if __name__ == "__main__":
    main()
