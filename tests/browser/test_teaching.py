"""The Steps, 3-D and Linearised tabs, and the geometry layers."""

import math

import numpy as np
import pytest
from playwright.sync_api import expect


def switch_on(app, menu, *titles):
    app.unfold("Layers", menu)
    for title in titles:
        app.page.get_by_label(title).check()
    app.page.keyboard.press("Escape")


def test_the_steps_tab_and_the_layers_follow_the_player(textbook):
    app = textbook
    page, story = app.page, app.page.get_by_role("status", name="What happened")
    switch_on(app, 1, "Arrows: GN", "LM's step for every μ")
    expect(app.step).to_contain_text("step 1 of")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('damping-mark') !== null")
    app.until(lambda: app.source("step-arrows")["x_end"][:1] == [pytest.approx(49.227, abs=1e-3)])

    before = app.until(lambda: app.source("damping-mark")["x"])
    box = app.field("μ on the curve").bounding_box()
    page.mouse.click(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2)
    app.until(lambda: 35 < app.source("damping-mark")["x"][0] < before[0] - 1)

    app.hold("surface", 35, 2)
    app.drag_to("surface", 40, 3)
    page.mouse.up()
    app.until(lambda: app.source("step-arrows")["x_start"][:1] == [pytest.approx(40, abs=0.3)])
    app.press("Undo")

    switch_on(app, 0, "Residuals as sticks")
    app.until(lambda: len(app.lines("data", width=1.8)) == 18)

    app.tab("Steps")
    expect(story).to_have_text("SSE fell from 4526 to 1163.")
    expect(page.get_by_role("heading", name="Derivatives")).to_be_attached()
    first_row = page.get_by_role("table", name="Residuals and Jacobian").get_by_role("row").nth(1)
    expect(first_row.get_by_role("cell")).to_contain_text(["12.8555", "−0.3333", "3.8889"])
    expect(page.locator(".katex-error")).to_have_count(0)
    app.press("All steps")
    page.get_by_role("cell", name="49.886").click()
    expect(app.step).to_contain_text("step 3 of")
    expect(story).to_contain_text("SSE fell from 86.19 to 27.7")
    expect(page.get_by_role("img", name="α against iteration")).to_be_visible()


def test_the_surface_turns_and_the_line_becomes_the_start(textbook):
    app = textbook
    page, chart = app.page, app.page.locator(".chart")
    assert page.evaluate("typeof Plotly") == "undefined"
    app.press("3-D")
    app.until(lambda: chart.evaluate("chart => Boolean(chart._fullLayout?.scene?._scene?.glplot)"), 60)
    assert chart.evaluate("chart => chart.data[2].x.slice(0, 2)") == pytest.approx([35, 49.227], abs=1e-3)

    def eye():
        return chart.evaluate("chart => Object.values(chart._fullLayout.scene._scene.getCamera().eye)")

    before, box = eye(), chart.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 150)
    page.mouse.down()
    for across in (315, 330, 345, 360):  # Plotly turns by what it sees from one frame to the next
        page.mouse.move(box["x"] + across, box["y"] + 150)
        page.wait_for_timeout(60)
    page.mouse.up()
    app.until(lambda: math.dist(eye(), before) > 0.2)
    app.press("Go to the start")
    app.until(lambda: chart.evaluate("chart => chart.data[2].x") == [35])
    assert math.dist(eye(), before) > 0.2
    app.press("First view")
    app.until(lambda: eye() == pytest.approx(before, abs=0.01))

    app.tab("Linearised")
    app.press("Start from the line's values")
    app.until(lambda: app.start("b1") == pytest.approx(49.7435, abs=1e-3))


def test_a_browser_without_webgl_is_told_so(visit):
    app = visit()
    app.page.add_init_script(
        """const usual = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind, ...rest) {
            return kind.includes("webgl") ? null : usual.call(this, kind, ...rest);
        };"""
    )
    app.open().press("3-D")
    expect(app.page.get_by_text("The 3-D view needs WebGL")).to_be_visible()


def test_the_source_the_trust_region_and_the_curve_follow_the_step(visit):
    view = {"layers": ["trust", "damping"], "damping": 0.05}
    app = visit().open_sample("enzyme", start={"Vmax": 0.9, "Km": 2.5}, method={"name": "lm"}, view=view)
    app.tab("Steps")
    app.press("Source")
    taken = app.page.get_by_label("Source of the method").locator(".taken")
    app.press("Go to the start")
    app.press("Step forward")
    expect(taken.last).to_have_text("growth *= 2")
    expect(taken.last).to_be_in_viewport(ratio=1)
    expect(app.page.get_by_role("status", name="What happened")).to_be_in_viewport(ratio=1)
    expect(taken.filter(has_text="accept(run)")).to_have_count(0)
    app.field("Trial").fill("3")
    expect(taken.filter(has_text="accept(run)")).to_have_count(1)

    def agreed_point():
        """The marked step, once the data's curve is its model and the region's edge passes through it."""
        mark, curves, edge = map(app.source, ("damping-mark", "damping-curves", "trust-region"))
        (top,), (half,), x = mark["x"], mark["y"], np.array(curves["xs"][0])[100:]
        reach = np.hypot((top - 0.9) / (max(edge["x"]) - 0.9), (half - 2.5) / (max(edge["y"]) - 2.5))
        return np.allclose([reach, *curves["ys"][0][100:]], [1, *(top * x / (half + x))], rtol=1e-3) and top

    before = app.until(agreed_point)
    box = app.field("μ on the curve").bounding_box()
    app.page.mouse.click(box["x"] + 0.8 * box["width"], box["y"] + box["height"] / 2)
    app.until(lambda: agreed_point() > before + 0.05)
