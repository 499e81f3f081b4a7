"""Dragging, playback and page load on the first sample, beside plain_app.py and the idle browser."""

import re
import statistics

from playwright.sync_api import Browser, expect, sync_playwright

from benchmarks.classroom import SERVERS
from benchmarks.visitors import cpu_seconds
from tests.browser.driver import App, Server, launch

MOVES = 150

CANVAS_OF = """const canvasOf = (name) =>
    Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name)).canvas_view.events_el.previousSibling;"""

# Where the path on show starts, or nothing before there is a plot to move on.
PATH_START = f"""() => {{ {CANVAS_OF} return canvasOf("surface").drawn.lines[0].places[0][0]; }}"""
PEERS_PATH_START = """() => {
    const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("surface"));
    const start = () => Bokeh.documents[0].get_model_by_name("path").data.b1[0] ?? 0;
    if (view.paintedStart === undefined) view.repainted.connect(() => (view.paintedStart = start()));
    return (view.paintedStart ??= start());
}"""

# From the request for the page to the frame that shows the plot, with the start ready to drag.
SECONDS_UNTIL_USABLE = """async () => {
    const drawn = () => { try { return (PATH_START)() !== undefined; } catch { return false; } };
    while (!drawn()) await new Promise((resolve) => setTimeout(resolve, 20));
    await new Promise(requestAnimationFrame);
    return performance.now() / 1000;
}"""

# From each pointer move to the end of the first frame whose path starts somewhere new.
WATCH_DRAG = """() => {
    const pathStart = PATH_START;
    let moved = null, origin = pathStart();
    window.lags = [];
    document.addEventListener("pointermove", (event) => (moved = event.timeStamp), true);
    const check = () => {
        if (moved !== null && pathStart() !== origin) {
            window.lags.push(performance.now() - moved);
            [moved, origin] = [null, pathStart()];
        }
        requestAnimationFrame(() => setTimeout(check));
    };
    check();
}"""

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


def measure_load(browser: Browser, url: str, path_start: str) -> None:
    loads = []
    for _ in range(6):
        app = App(browser, url)
        app.page.goto(url, wait_until="commit")
        loads.append(app.page.evaluate(SECONDS_UNTIL_USABLE.replace("PATH_START", path_start)))
        app.context.close()
    print(f"  usable page, empty cache     {statistics.median(loads[1:]):6.2f} s, median")


def measure_drag(app: App, server: Server, path_start: str) -> None:
    """The pointer moves again as soon as the path has followed it."""
    app.drag_to("surface", 37, 2)
    app.page.wait_for_timeout(500)
    app.page.evaluate(WATCH_DRAG.replace("PATH_START", path_start))
    places = [app.pixel("surface", 38 + move % 50 / 2, 2 + move % 30 / 25) for move in range(MOVES)]
    before = cpu_seconds(server.process.pid)
    for count, place in enumerate(places, 1):
        app.page.mouse.move(*place)
        app.page.wait_for_function("count => window.lags.length >= count", arg=count)
    used = cpu_seconds(server.process.pid) - before
    print(f"  server CPU for a drag update {1000 * used / MOVES:6.1f} ms")
    print(f"  pointer to painted path      {statistics.median(app.page.evaluate('lags')):6.1f} ms, median")


def measure_playback(app: App) -> None:
    app.page.wait_for_timeout(500)
    steps = app.field("Trial").get_attribute("max")
    app.press("Play")
    rate = app.page.evaluate(COUNT_FRAMES, ["data", "surface"])
    print(f"  playback of {steps:>4} trials      {rate:6.1f} frames a second")


def measure_app(browser: Browser, server: Server, url: str) -> None:
    measure_load(browser, url, PATH_START)
    app = App(browser, url).open()
    print(f"  the idle browser             {app.page.evaluate(COUNT_FRAMES, []):6.1f} frames a second")
    app.hold("surface", 44, 3.1)
    measure_drag(app, server, PATH_START)
    app.page.mouse.up()
    measure_playback(app)
    app.press("Damped GN")
    app.unfold("Settings")
    app.type("Damped GN Fixed fraction α", 0.01)
    expect(app.field("Trial")).to_have_attribute("max", re.compile(r"\d{3,}"))
    measure_playback(app)
    app.context.close()


def measure_peer(browser: Browser, server: Server, url: str) -> None:
    app = App(browser, url)
    measure_load(browser, app.url, PEERS_PATH_START)
    app.page.goto(app.url)
    app.page.evaluate(SECONDS_UNTIL_USABLE.replace("PATH_START", PEERS_PATH_START))
    measure_drag(app, server, PEERS_PATH_START)


def main() -> None:
    with sync_playwright() as playwright:
        browser = launch(playwright)
        for name, (command, _, page, _) in SERVERS.items():
            print(*command)
            with Server(command=command) as server:
                (measure_peer if name == "peer" else measure_app)(browser, server, server.url + page)


if __name__ == "__main__":
    main()
