"""From a person's own file to the right estimates."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.optimize import curve_fit

TIME = np.arange(0, 10.5, 0.5)
SIGNAL = np.round(5 * np.exp(-0.4 * TIME) + 0.08 * np.sin(7 * TIME), 4)
CSV = "time,signal\n" + "".join(f"{t},{s}\n" for t, s in zip(TIME, SIGNAL, strict=True))


def diamonds(app, plot):
    return app.marks(plot, marker="diamond")


def path(app):
    return app.marks("surface", marker="circle")


def test_upload_type_drag_switch_play_and_read_the_estimates(app):
    app.upload("decay.csv", CSV)
    expect(app.field("x column")).to_have_value("'time'")
    app.type("Formula", "signal = A*exp(-k*time)")
    expect(app.verdict).to_contain_text(re.compile("Converged.*A = .*k = "))
    app.type("Start of A", 3)
    app.type("Start of k", 0.8)
    app.until(lambda: diamonds(app, "surface") == [pytest.approx((3, 0.8), rel=1e-3)])

    before = path(app)
    app.hold("surface", 3, 0.8)
    app.page.wait_for_timeout(500)  # a press held still must still become a drag
    app.drag_to("surface", 4, 0.6)
    app.until(lambda: app.start("A") == pytest.approx(4, abs=0.05))
    app.until(lambda: path(app) != before and path(app)[0] == pytest.approx((4, 0.6), abs=0.05))
    app.page.mouse.up()

    x, y = app.until(lambda: diamonds(app, "data"))[1]
    app.hold("data", x, y)
    app.drag_to("data", x, 2.0)
    app.until(lambda: app.start("A") * np.exp(-app.start("k") * x) == pytest.approx(2.0, abs=0.04))
    app.page.mouse.up()

    app.press("Damped GN")
    app.press("LM")
    expect(app.page.get_by_role("button", name="LM", exact=True)).to_have_attribute("aria-pressed", "false")
    expect(app.verdict).to_contain_text("Converged")
    app.choose("Speed", "4×")
    app.press("Play")
    expect(app.page.get_by_role("button", name="Pause")).to_be_visible()
    expect(app.page.get_by_role("button", name="Play", exact=True)).to_be_visible()
    expect(app.step).to_contain_text(re.compile(r"step (\d+) of \1 "))

    expected, covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), TIME, SIGNAL, p0=[5, 0.4])
    shown = np.array(re.findall(r"= ([\d.]+) ± ([\d.]+)", app.verdict.inner_text()), dtype=float)
    assert shown[:, 0] == pytest.approx(expected, rel=2e-4)
    assert shown[:, 1] == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.03)


def test_opens_fitted_in_view_and_steps_through_the_published_iterates(textbook):
    app = textbook
    expect(app.verdict).to_contain_text("b1 = 50.16 ± 0.66, b2 = 1.061 ± 0.075")
    expect(app.verdict).to_be_in_viewport(ratio=1)

    def tip():
        return app.marks("surface", size=14)[0]

    app.page.keyboard.press("Home")
    expect(app.step).to_contain_text("start")
    app.until(lambda: app.marks("residuals", marker="triangle"))  # too large for the frame
    app.page.keyboard.press("ArrowRight")
    app.until(lambda: tip() == pytest.approx((49.227082, 0.185676), abs=1e-4))
    app.field("Trial").fill("3")
    app.until(lambda: tip() == pytest.approx((49.886257, 1.010474), abs=1e-4))
    app.press("Step back")
    app.until(lambda: tip() == pytest.approx((48.352568, 0.703162), abs=1e-4))

    x, y = np.array(app.lines("data", width=3)[0][1:-1]).T
    assert y == pytest.approx(48.352568 * x / (0.703162 + x), rel=1e-3)


def test_click_slider_and_touch_set_the_start_and_undo_takes_a_drag_back_whole(visit):
    app = visit(has_touch=True).open_sample()
    app.click("surface", 60, 3)
    app.until(lambda: (app.start("b1"), app.start("b2")) == pytest.approx((60, 3), rel=0.01))

    box = app.field("b1 slider").bounding_box()
    app.page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + box["height"] / 2)
    app.page.mouse.down()
    app.page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + box["height"] / 2, steps=5)
    app.until(lambda: diamonds(app, "surface")[0][0] == pytest.approx(47.5, abs=0.5))
    app.page.mouse.up()
    app.press("Undo")
    app.until(lambda: diamonds(app, "surface")[0] == pytest.approx((60, 3), rel=0.01))

    touch = app.context.new_cdp_session(app.page)
    for kind, place in [("touchStart", (60, 3)), ("touchMove", (50, 3)), ("touchMove", (40, 2.5))]:
        x, y = app.pixel("surface", *place)
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        app.page.wait_for_timeout(350)
    app.until(lambda: (app.start("b1"), app.start("b2")) == pytest.approx((40, 2.5), rel=0.02))
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.parametrize("way_out", ["Find best fit", "Go to the lower minimum"])
def test_a_local_minimum_is_pointed_out_and_one_click_leaves_it(app, way_out):
    app.choose("Sample", "Sine wave, many minima")
    expect(app.verdict).to_contain_text(
        re.compile(r"theta = 1\.08.*local minimum.*0\.063966"), timeout=60_000
    )
    app.press(way_out)
    expect(app.verdict).to_contain_text(re.compile(r"Converged[^.]*: theta = 3\.161"))
    expect(app.verdict).not_to_contain_text("local minimum")


def test_mistakes_are_named_in_place_and_nothing_is_lost(app):
    alert = app.page.get_by_role("alert")
    app.type("Formula", "y = A(1 - exp(-kx))")
    expect(alert).to_contain_text("A*(1 - exp(-k*x))")
    expect(app.field("Formula")).to_have_value("y = A(1 - exp(-kx))")
    expect(app.verdict).to_contain_text("Not fitted")
    assert len(app.source("points")["x"]) == 18
    app.press("Use the suggestion")
    expect(app.verdict).to_contain_text(re.compile("Converged|Did not converge"))

    app.type("Formula", "y = A*log(x - c)")
    app.type("Start of c", 5)
    expect(alert).to_contain_text("start")
    app.type("Start of c", "five")
    expect(alert.first).to_contain_text("not a number")
    app.type("Start of c", "0,5")
    expect(alert).to_have_count(0)

    app.upload("picture.csv", b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    expect(alert.first).to_be_visible()
    assert app.start("c") == 0.5

    app.upload("one.csv", "x,y\n1,2\n")
    expect(app.verdict).to_contain_text(re.compile("Not fitted.*row"))
    app.press("Undo")
    app.until(lambda: app.start("c") == 0.5)
    expect(app.verdict).not_to_contain_text("Not fitted")
