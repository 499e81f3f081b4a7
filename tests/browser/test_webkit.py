"""The main job in Safari's engine."""

import json
import re

import numpy as np
import pytest
from scipy.optimize import curve_fit

from tests.browser import webkit
from tests.browser.test_main_job import CSV, SIGNAL, TIME


@pytest.fixture
def open_page(server, tmp_path):
    if not (webkit.DRIVER and webkit.XVFB):
        pytest.skip("no WebKitWebDriver or no Xvfb on PATH")
    logged = len(server.output())
    with webkit.launch(tmp_path) as browser:
        yield lambda width, height: webkit.Page(browser, server.url, width, height)
        assert browser.execute_script("return problems") == []
    assert "Traceback" not in server.output()[logged:], server.output()[logged:]


def test_load_drag_play_upload_and_save(open_page, tmp_path):
    page = open_page(1366, 850)
    page.until(lambda: "b1 = 50.16 ± 0.66, b2 = 1.061 ± 0.075" in page.text("Verdict"))

    path = [(page.start("b1"), page.start("b2")), (50, 2.5), (60, 3)]
    page.drag(*(page.pixel("surface", *place) for place in path))
    page.until(lambda: (page.start("b1"), page.start("b2")) == pytest.approx((60, 3), rel=0.02))

    page.press("Play")
    page.find("button", "Pause")
    page.find("button", "Play")
    assert re.search(r"step (\d+) of \1 ", page.text("Step"))

    (tmp_path / "decay.csv").write_text(CSV, encoding="utf-8")
    page.find("input", "File…").send_keys(str(tmp_path / "decay.csv"))
    page.until(lambda: page.find("select", "x column").get_property("value") == "'time'")
    page.type("Formula", "signal = A*exp(-k*time)")
    shown = page.until(lambda: re.search(r"Converged.*?A = ([\d.]+).*?k = ([\d.]+)", page.text("Verdict")))
    expected, _ = curve_fit(lambda t, a, k: a * np.exp(-k * t), TIME, SIGNAL, p0=[5, 0.4])
    assert list(map(float, shown.groups())) == pytest.approx(expected, rel=2e-4)

    page.press("Save")
    name, content = page.until(lambda: page.run("return window.saved"))
    assert name == "decay.fitapp.json"
    assert json.loads(content)["setup"]["formula"] == "signal = A*exp(-k*time)"


def test_a_narrow_page_does_not_scroll_sideways(open_page):
    page = open_page(390, 850)
    whole, in_view = page.run(
        "const page = document.documentElement; return [page.scrollWidth, page.clientWidth]"
    )
    assert whole == in_view <= 500
