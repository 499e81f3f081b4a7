"""Differential equations in the app, as a teacher would use them."""

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.integrate import solve_ivp

from benchmarks import oregonator
from benchmarks.systems import DAYS, IN_BED, SIR, infected
from fitapp.formatting.styles import MUTED


def heights_at(line, times):
    x, y = np.array([place for place in line if np.isfinite(np.array(place, float)).all()]).T
    return np.interp(times, x, y)


def test_typing_an_epidemic_and_dragging_its_start(app):
    rows = (f"{day:g},{count:g}" for day, count in zip(DAYS, IN_BED, strict=True))
    app.upload("school.csv", "\n".join(["day,in_bed", *rows]))
    expect(app.field("x column")).to_have_value("'day'")
    app.type("Formula", SIR.replace("; I(0) = 1", "").replace("; ", "\n"))
    expect(app.page.get_by_role("alert")).to_contain_text("At line 2, character 1: I has no initial value")
    app.type("Formula", SIR.replace("; ", "\n"))
    expect(app.verdict).to_contain_text("beta = 1.669")

    def start():
        return app.start("beta"), app.start("gamma")

    def start_curve_is_that_of(point):
        (line,) = app.lines("data", colour=MUTED, dash=[6, 5])
        return heights_at(line, DAYS) == pytest.approx(infected(point, "DOP853", 1e-9), abs=1)

    app.until(lambda: start_curve_is_that_of(start()))
    app.hold("surface", *start())
    app.drag_to("surface", 1.55, 0.5)

    def path_follows():
        """It runs from the pointer to the minimum."""
        places = [place for line in app.lines("surface") for place in line]
        return all(
            any(place == pytest.approx(end, abs=0.004) for place in places)
            for end in [(1.55, 0.5), (1.6692, 0.4435)]
        )

    app.until(path_follows)
    app.until(lambda: start() == pytest.approx((1.55, 0.5), abs=0.004) and start_curve_is_that_of(start()))
    app.page.mouse.up()

    day, height = app.marks("data", marker="diamond")[2]
    app.hold("data", day, height)
    app.drag_to("data", day, 90)
    app.page.mouse.up()
    app.until(lambda: np.interp(day, DAYS, infected(start(), "DOP853", 1e-9)) == pytest.approx(90, abs=4))

    app.page.get_by_text("Layers", exact=True).first.click()
    app.field("States that were not measured").check()
    app.page.keyboard.press("Escape")
    app.until(lambda: app.page.evaluate("!!Bokeh.documents[0].get_model_by_name('states')"))
    susceptible = app.until(lambda: app.source("states")["ys"])[0]
    assert susceptible[0] == 762 and 15 < susceptible[-1] < 25


def test_dragging_the_curve_of_a_stiff_system(app):
    app.upload("stiff.fitapp.json", oregonator.project())
    expect(app.verdict).to_contain_text("w = 0.16", timeout=60_000)
    app.until(lambda: max(time for time, _ in app.marks("data", marker="diamond")) > 200)
    time, height = app.marks("data", marker="diamond")[0]
    app.hold("data", time, height)
    app.drag_to("data", time, height - 1)
    app.until(lambda: app.start("w") != oregonator.TRUTH["w"])  # while the handle is still held
    app.page.mouse.up()

    def curve_meets_the_handle():
        start = {name: app.start(name) for name in oregonator.TRUTH}
        (line,) = app.lines("data", colour=MUTED, dash=[6, 5])
        heights = [oregonator.curve(np.array([time]), **start)[0], heights_at(line, time)]
        return heights == pytest.approx([height - 1] * 2, abs=0.1)

    app.until(curve_meets_the_handle, seconds=60)


def test_each_response_has_its_curve_and_its_own_points(app):
    app.open_sample("predator_prey", start={"a": 0.5, "c": 1})
    expect(app.verdict).to_contain_text("a = 0.58")
    solved = solve_ivp(
        lambda _, y: [0.5 * y[0] * (1 - y[1] / 20), y[1] * (y[0] / 40 - 1)], (0, 30), [30, 6], rtol=1e-9
    )
    app.until(
        lambda: (
            [heights_at(line, 30) for line in app.lines("data", dash=[6, 5])]
            == pytest.approx(solved.y[:, -1], abs=0.5)
        )
    )
    points = app.source("points")
    app.click("data", points["x"][55], points["y"][55])
    app.until(lambda: app.source("excluded") == {"x": [points["x"][55]], "y": [points["y"][55]]})
    assert len(app.source("points")["x"]) == 81
    app.press("Present")
    expect(app.page.get_by_text("H(0) = 30; L(0) = 6; hares = H").first).to_be_visible()
