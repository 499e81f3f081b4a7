"""Starts the server and drives the app as a person would. Used by the browser tests and the benchmarks."""

import contextlib
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect

from fitapp.files.link import pack_link
from fitapp.tables.samples import open_sample

ROOT = Path(__file__).parents[2]
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=20_000)


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_browser(), args=QUIET)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """`fitapp serve` on loopback, or another command that takes --port."""

    def __init__(
        self,
        *options,
        command=("fitapp", "serve"),
        port=None,
        python=sys.executable,
        cwd=ROOT,
        address_flag="--address",
    ):
        self.port = port or free_port()
        self.url = f"http://localhost:{self.port}/"
        self._command = [
            python,
            "-m",
            *command,
            "--port",
            str(self.port),
            address_flag,
            "127.0.0.1",
            *options,
        ]
        self._cwd = cwd

    def __enter__(self):
        self._log = tempfile.TemporaryFile("a+b")
        self.process = subprocess.Popen(self._command, cwd=self._cwd, stdout=self._log, stderr=self._log)
        deadline = time.monotonic() + 90
        while self.process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            time.sleep(0.1)
        self.process.kill()
        raise RuntimeError(f"The server did not start:\n{self.output()}")

    def __exit__(self, *_):
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in psutil.Process(self.process.pid).children(recursive=True):
                child.kill()
        self.process.kill()
        self.process.wait()

    def output(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")


class App:
    """One visitor. `problems` collects console errors and requests to other hosts."""

    def __init__(self, browser, url, width=1366, height=768, **context):
        self.context = browser.new_context(viewport={"width": width, "height": height}, **context)
        self.page = page = self.context.new_page()
        self.url = url
        self.problems = []
        own = (url.split("//")[0] + "//" + url.split("/")[2] + "/", "blob:", "data:")
        page.on("console", lambda message: message.type == "error" and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(f"{error}\n{error.stack}"))
        page.on("request", lambda request: request.url.startswith(own) or self.problems.append(request.url))
        self.verdict = page.get_by_role("status", name="Verdict")
        self.notice = page.get_by_role("status", name="Notice")
        self.step = page.get_by_label("Step", exact=True)

    def open(self, suffix=""):
        self.page.goto(self.url + suffix)
        return self.ready()

    def open_sample(self, name="michaelis_menten", **changes):
        """A sample with its own single method and start, as a link would open it."""
        setup = open_sample(name)[1].changed(**changes)
        self.open(f"?link={pack_link(setup)}")
        for parameter, value in setup.start.items():
            expect(self.field(f"Start of {parameter}")).to_have_value(f"{value:.7g}")
        self.page.wait_for_timeout(300)  # for the axes
        return self

    def ready(self):
        expect(self.step).to_contain_text("SSE", timeout=60_000)
        return self

    def field(self, label):
        return self.page.get_by_label(label, exact=True).and_(self.page.locator("input, select, textarea"))

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def choose(self, label, caption):
        self.field(label).select_option(label=caption)

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def unfold(self, title, nth=0):
        """Open a fold or a menu."""
        self.page.locator("summary", has_text=title).nth(nth).click()

    def tab(self, title):
        self.page.get_by_role("tab", name=title, exact=True).click()

    def upload(self, name, content, label="File…"):
        """Returns once the file has been sent and read."""
        content = content.encode() if isinstance(content, str) else content
        field = self.field(label).element_handle()
        field.set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
        self.page.wait_for_function("field => field.value === ''", arg=field)
        expect(self.page.get_by_text(f"Reading {name}…")).to_have_count(0)

    def start(self, name):
        return float(self.field(f"Start of {name}").input_value())

    def source(self, name):
        """The columns of a named Bokeh source, as the browser holds them. A source is built on first use."""
        self.page.wait_for_function("name => Bokeh.documents[0].get_model_by_name(name)", arg=name)
        return self.page.evaluate(
            """name => Object.fromEntries(Object.entries(Bokeh.documents[0].get_model_by_name(name).data)
                .map(([key, cells]) => [key, Array.from(cells, v => ArrayBuffer.isView(v) ? [...v] : v)]))""",
            name,
        )

    def marks(self, plot, **style):
        """The places of the marks that the player has drawn in this style."""
        return [place for (place,) in self._drawn(plot, "marks", style)]

    def lines(self, plot, **style):
        """The lines that the player has drawn in this style, each a list of places."""
        return self._drawn(plot, "lines", style)

    def labels(self, plot):
        """The texts that the player has drawn."""
        return self.page.evaluate(
            """name => Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name))
                .canvas_view.events_el.previousSibling.drawn.labels.map((label) => label.text)""",
            plot,
        )

    def _drawn(self, plot, kind, style):
        items = self.page.evaluate(
            """([name, kind]) => {
                const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
                const inData = ([x, y]) => [view.frame.x_scale.invert(x), view.frame.y_scale.invert(y)];
                const items = view.canvas_view.events_el.previousSibling.drawn?.[kind] ?? [];
                return items.map((item) => ({...item, places: (item.places ?? [item.at]).map(inData)}));
            }""",
            [plot, kind],
        )
        return [list(map(tuple, item["places"])) for item in items if style.items() <= item.items()]

    def pixel(self, plot, x, y):
        """Where on the page a named figure shows a data point."""
        return self.page.evaluate(
            """([name, x, y]) => {
                const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
                const {left, top} = view.canvas_view.events_el.getBoundingClientRect();
                return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
            }""",
            [plot, x, y],
        )

    def frame(self, plot):
        """The width and height of a named figure, inside its axes."""
        return self.page.evaluate(
            """name => {
                const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
                return [view.frame.bbox.width, view.frame.bbox.height];
            }""",
            plot,
        )

    def swipe(self, *pixels):
        """Put a finger on the first place, move it through the rest, and lift it."""
        screen = self.context.new_cdp_session(self.page)
        for number, (x, y) in enumerate(pixels):
            kind = "touchMove" if number else "touchStart"
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
            self.page.wait_for_timeout(60)
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def click(self, plot, x, y):
        self.page.mouse.click(*self.pixel(plot, x, y))

    def hold(self, plot, x, y):
        self.page.mouse.move(*self.pixel(plot, x, y))
        self.page.mouse.down()

    def drag_to(self, plot, x, y):
        self.page.mouse.move(*self.pixel(plot, x, y), steps=6)

    def until(self, condition, seconds=20):
        """Wait for `condition()` to be true, and return its value."""
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "timed out"
            self.page.wait_for_timeout(40)
        return value
