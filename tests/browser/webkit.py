"""Drives the app in WebKitGTK, which shares Safari's engine, through Debian's driver on a virtual screen."""

import contextlib
import os
import shutil
import subprocess

from selenium.webdriver import ActionChains, Keys, WebKitGTK, WebKitGTKOptions, WebKitGTKService
from selenium.webdriver.support.wait import WebDriverWait

DRIVER = shutil.which("WebKitWebDriver")
XVFB = shutil.which("Xvfb")

# WebDriver's own searches do not enter shadow roots.
FIND = """
    const within = (root) => [...root.querySelectorAll("*")].flatMap((element) =>
        element.shadowRoot ? [element, ...within(element.shadowRoot)] : [element]);
    const [selector, name] = arguments;
    return within(document).find((element) =>
        element.matches(selector) && (element.ariaLabel ?? element.textContent.trim()) === name);
"""
PIXEL = """
    const [name, x, y] = arguments;
    const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name));
    const {left, top} = view.canvas_view.events_el.getBoundingClientRect();
    return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)].map(Math.round);
"""
# WebDriver can neither read the console nor answer the dialog that asks where to save a file.
WATCH = """
    window.problems = [];
    addEventListener("error", (event) => problems.push(event.message));
    addEventListener("unhandledrejection", (event) => problems.push(String(event.reason)));
    HTMLAnchorElement.prototype.click = async function () {
        window.saved = [this.download, await (await fetch(this.href)).text()];
    };
"""


@contextlib.contextmanager
def launch(home):
    """The browser, with its caches and settings in the folder `home`."""
    command = [XVFB, "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as screen:
        try:
            display = f":{int(screen.stdout.readline())}"
            own = {"DISPLAY": display, "GDK_BACKEND": "x11", "HOME": str(home)}
            # Given the driver's path, Selenium downloads nothing and sends no statistics.
            service = WebKitGTKService(DRIVER, env=os.environ | own)
            with WebKitGTK(WebKitGTKOptions(), service) as browser:
                yield browser
        finally:
            screen.terminate()


class Page:
    def __init__(self, browser, url, width, height):
        self.browser = browser
        self.run = browser.execute_script
        browser.set_window_rect(0, 0, width, height)
        browser.get(url)
        self.run(WATCH)
        self.until(lambda: "SSE" in self.text("Step"))

    def until(self, condition):
        return WebDriverWait(self.browser, 60, poll_frequency=0.05).until(lambda _: condition())

    def find(self, selector, name):
        return self.until(lambda: self.run(FIND, selector, name))

    def text(self, label):
        return self.run("return arguments[0].textContent", self.find("[aria-label]", label))

    def start(self, name):
        return float(self.find("input", f"Start of {name}").get_property("value"))

    def type(self, label, text):
        field = self.find("input, textarea", label)
        self.click(field)
        self.run("arguments[0].select()", field)
        ActionChains(self.browser).send_keys(text, Keys.ENTER).perform()

    def press(self, name):
        self.click(self.find("button", name))

    def click(self, element):
        """At its middle, whatever may lie over it."""
        box = self.run("return arguments[0].getBoundingClientRect().toJSON()", element)
        self.drag((round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2)))

    def pixel(self, plot, x, y):
        return self.run(PIXEL, plot, x, y)

    def drag(self, first, *further):
        actions = ActionChains(self.browser, duration=50)
        mouse = actions.w3c_actions.pointer_action
        mouse.move_to_location(*first).pointer_down()
        for pixel in further:
            mouse.move_to_location(*pixel)
        mouse.pointer_up()
        actions.perform()
