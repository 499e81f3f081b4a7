"""The first screen, the presenter layout, and the legibility of every tab."""

import io
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from fitapp.formatting.styles import METHOD_STYLES
from fitapp.views.tabs import TITLES
from tests.browser.driver import ROOT
from tests.browser.legibility import PHONE, assert_legible, text_faults

GN, LM = (METHOD_STYLES[name].colour for name in ("gn", "lm"))
SAVED = ROOT / "tests" / "files"


def button(app, name):
    return app.page.get_by_role("button", name=name, exact=True)


def sse_at(b1, b2):
    data = pd.read_csv(ROOT / "sample_data" / "michaelis_menten.csv")
    return ((data.y - b1 * data.x / (b2 + data.x)) ** 2).sum()


def test_the_first_screen_compares_and_its_buttons_switch_methods(app):
    expect(app.verdict).to_contain_text(
        re.compile("GN Converged in.*LM Converged in.*GN overshot once", re.S)
    )
    expect(app.verdict).to_be_in_viewport(ratio=1)
    width, height = app.frame("surface")
    assert width > 400 and height > 450
    assert min(b1 for b1, _ in app.marks("surface", fill=GN)) < 30
    assert min(b1 for b1, _ in app.marks("surface", fill=LM)) > 43
    assert not app.marks("surface", marker="triangle")
    assert min(excess for _, excess in app.marks("history")) < 1e-9

    app.page.keyboard.press("Tab")
    app.page.keyboard.press("Enter")
    expect(button(app, "Play")).to_be_focused()

    app.press("GN")
    app.until(lambda: not app.marks("surface", fill=GN))
    app.page.keyboard.press("Space")
    expect(button(app, "Pause")).to_be_visible()
    expect(button(app, "GN")).to_have_attribute("aria-pressed", "false")
    app.press("LM")
    expect(app.notice).to_contain_text("One method must stay on")
    app.press("OK")
    app.press("GN")

    app.type("Start of b1", 30)
    expect(app.verdict).to_contain_text("GN overshot")
    app.until(lambda: app.marks("surface", marker="triangle"))
    app.press("Fit the path in view")
    expect(button(app, "Fit the path in view")).to_have_count(0)

    # The answer to one tick adds controls to the menu. A later tick, still unanswered, must outlive that.
    app.unfold("Layers", 1)
    switches = app.page.locator(".menu[open]").get_by_role("checkbox")
    last = switches.last.element_handle()
    switches.first.click()
    expect(button(app, "Zoom to the region")).to_be_visible()
    assert last.evaluate("box => box.isConnected")


def tick_labels(app):
    """Each axis's labels on the surface, as its canvas is told to write them, with their boxes."""
    return app.page.evaluate(
        """async () => {
            const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("surface"));
            const pen = view.canvas_view.primary.ctx, written = [];
            pen.fillText = (text, x, y) => {
                const {e, f} = pen.getTransform();
                written.push({text, left: e + x, right: e + x + pen.measureText(text).width, y: f + y});
            };
            view.request_repaint();
            await new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve)));
            delete pen.fillText;
            const {left, right, bottom} = view.frame.bbox;
            const numbers = written.filter((label) => /^[−0-9]/.test(label.text));
            const unique = [...new Map(numbers.map((label) => [JSON.stringify(label), label])).values()];
            const up = unique.filter((label) => label.right < left && label.y < bottom + 10);
            return [unique.filter((label) => label.y > bottom + 10 && label.left < right), up];
        }"""
    )


def test_the_convergence_plot_keeps_its_frame_during_a_drag_and_follows_its_end(textbook):
    def spans():
        return textbook.page.evaluate(
            """() => {
                const {x_range, y_range} = Bokeh.documents[0].get_model_by_name("history");
                return [x_range.end, y_range.start, y_range.end];
            }"""
        )

    before = spans()
    textbook.hold("surface", textbook.start("b1"), textbook.start("b2"))
    textbook.drag_to("surface", 50.2, 1.06)
    textbook.until(lambda: textbook.start("b1") == pytest.approx(50.2, abs=0.3))
    assert spans() == before
    textbook.page.mouse.up()
    textbook.until(lambda: spans()[2] < before[2] / 10)
    textbook.page.wait_for_timeout(300)  # for the drawing
    right, bottom, top = spans()
    marks = textbook.marks("history")
    assert marks and all(x < right and bottom < y < top for x, y in marks)


def labels_once_drawn(app, text):
    """Of one painting that shows `text` on the y axis. One that is caught half done lacks an axis."""

    def drawn():
        across, up = tick_labels(app)
        return (across, up) if across and text in [label["text"] for label in up] else None

    return app.until(drawn)


def test_tick_labels_are_short_and_apart_on_any_range(app):
    app.open_sample(view={"ranges": {"b1": (-5.6e14, 6e13), "b2": (-3e13, 3.1e14)}})
    across, up = labels_once_drawn(app, "2e14")
    assert [label["text"] for label in across] == ["−5e14", "−4e14", "−3e14", "−2e14", "−1e14", "0"]
    assert [label["text"] for label in up] == ["0", "5e13", "1e14", "1.5e14", "2e14", "2.5e14", "3e14"]
    assert all(one["right"] + 3 < other["left"] for one, other in itertools.pairwise(across))

    for span, expected in {
        (1000000.05, 1000000.35): "1000000.1",
        (-3.3e-7, 3.3e-7): "−2e−7",
        (-0.75, -0.05): "−0.3",
        (2.00000005e20, 2.00000065e20): "2.0000003e20",
    }.items():
        app.page.evaluate(
            """([start, end]) => {
                const plot = Bokeh.documents[0].get_model_by_name("surface");
                for (const range of [plot.x_range, plot.y_range]) range.setv({start, end}, {sync: false});
            }""",
            span,
        )
        across, up = labels_once_drawn(app, expected)
        assert len(across) >= 2 and len({label["text"] for label in up}) == len(up)
        assert all(one["right"] + 3 < other["left"] for one, other in itertools.pairwise(across))


def test_a_new_model_is_framed_afresh_and_its_further_estimates_are_pointed_to(app):
    def y_range():
        return app.page.evaluate(
            "() => (({start, end}) => [start, end])(Bokeh.documents[0].get_model_by_name('data').y_range)"
        )

    first = y_range()
    app.type("Formula", "y = a + " + " + ".join(f"c{k}*cos({k}*x/7)" for k in range(1, 10)))
    expect(app.verdict).to_contain_text(re.compile(r"c7 = [^=]*, and 2 more in the Result tab · SSE"))
    expect(app.verdict).to_be_in_viewport(ratio=1)
    # The data begin at 24.5. The first model's starting curve began at 11.7, and this one's is among them.
    assert first[0] < 12
    app.until(lambda: 18 < y_range()[0] < 24.5)

    app.page.mouse.move(*app.pixel("data", 10, 40))
    app.page.mouse.wheel(0, -300)
    zoomed = app.until(lambda: y_range()[0] > 24.5 and y_range())
    app.choose("Named model", "Straight line")
    expect(app.verdict).not_to_contain_text("more in the Result tab")
    assert y_range() == zoomed


def test_the_tip_gives_the_sse_of_the_point_itself_also_in_a_drag(textbook):
    app = textbook
    app.page.mouse.move(*app.pixel("surface", 60, 3))
    tip = app.until(lambda: next((text for text in app.labels("surface") if "b1 =" in text), None))
    b1, b2, sse = map(float, re.findall(r" ([\d.]+)", tip))
    assert sse == pytest.approx(sse_at(b1, b2), rel=1e-4)
    app.hold("surface", 35, 2)
    app.drag_to("surface", 45, 2)
    app.until(lambda: app.start("b1") > 44.5)
    app.until(
        lambda: app.labels("surface") == [f"start · SSE {sse_at(app.start('b1'), app.start('b2')):.5g}"]
    )
    app.page.mouse.up()


def test_a_gaussian_simulates_in_one_click_and_its_peak_slides(app):
    app.choose("Named model", "Gaussian")
    app.choose("Sample", "Simulate from the model…")
    expect(app.field("True A")).to_have_value("10")
    app.press("Simulate data")
    expect(app.verdict).to_contain_text(re.compile(r"LM Converged.*mu = (5\.0|4\.9)"))
    app.tab("Steps")
    expect(app.page.get_by_role("status", name="What happened")).to_contain_text("SSE fell from")
    expect(app.page.get_by_role("columnheader", name="∂r/∂c")).to_be_attached()
    assert_legible(app)
    assert app.page.evaluate("[...document.fonts].some(f => /maths/.test(f.family) && f.status == 'loaded')")

    before = {name: app.start(name) for name in ("A", "mu", "sigma")}
    x, y = app.marks("data", marker="diamond")[1]
    assert x == pytest.approx(before["mu"], abs=0.05)
    app.hold("data", x, y)
    app.drag_to("data", x + 2, y)
    app.page.mouse.up()
    expected = before | {"mu": before["mu"] + 2}
    app.until(lambda: {name: app.start(name) for name in before} == pytest.approx(expected, rel=0.03))

    app.type("Start of c", -100)
    app.until(lambda: app.labels("data") == ["off scale"])


def test_the_presenter_layout_fills_the_screen_and_a_plot_can_take_it_all(visit):
    app = visit().open("?present=1")
    for plot in ("data", "surface"):
        app.until(lambda plot=plot: np.greater_equal(app.frame(plot), (500, 450)).all())
    for name in ("Play", "GN", "LM"):
        expect(button(app, name)).to_be_in_viewport(ratio=1)
    expect(app.field("Formula")).to_be_hidden()
    assert app.verdict.evaluate("verdict => parseFloat(getComputedStyle(verdict).fontSize)") >= 20
    assert_legible(app, whole=app.verdict)
    app.press("Maximise the surface")
    app.until(lambda: app.frame("surface")[0] > 1100)
    expect(button(app, "Restore the plots")).to_be_visible()
    app.page.keyboard.press("Escape")
    app.until(lambda: app.frame("surface")[0] < 700)

    app.press("Exit")
    expect(app.field("Formula")).to_be_visible()
    assert app.page.url == app.url
    for name, plot in (("the data plot", "data"), ("the convergence", "history")):
        app.press(f"Maximise {name}")
        app.until(lambda plot=plot: np.greater(app.frame(plot), (1100, 450)).all())
        app.press("Restore the plots")


def test_the_theme_follows_the_system(app):
    def brightness():
        return np.median(
            np.array(Image.open(io.BytesIO(app.page.screenshot())).convert("L"))[100:500, 400:800]
        )

    assert brightness() > 230
    app.page.emulate_media(color_scheme="dark")
    app.until(lambda: brightness() < 40)
    channels = re.findall(r"\d+", app.verdict.evaluate("verdict => getComputedStyle(verdict).color"))
    assert min(map(int, channels)) > 200


WIDTHS_OF_RESIDUAL_PLOTS = """Bokeh.documents[0].get_model_by_name("residual-plots").children
    .map((plot) => Bokeh.index.find_one(plot).el.clientWidth)"""


@pytest.mark.parametrize(
    "size",
    [{"width": 1366, "height": 768}, {"width": 1920, "height": 1080}, PHONE],
    ids=lambda size: size["width"],
)
def test_no_text_is_clipped_or_overlaps_in_any_tab(visit, size):
    app = visit(**size).open()
    page = app.page
    assert_legible(app)
    for plot in (0, 1):
        app.unfold("Layers", plot)
        for switch in page.locator(".menu[open]").get_by_role("checkbox").all():
            if not switch.is_checked():
                switch.click()
            assert switch.is_checked()
        page.keyboard.press("Escape")
    visits = {
        "Result": ["Derive and read off", "Is the model right?"],
        "Steps": ["Source", "All steps"],
        "Compare": ["Keep the present fit"],
        "Data": ["Simulate", "Word counts"],
    }
    ready = {
        "Steps": page.get_by_role("heading", name="Derivatives"),
        "Starting points": page.get_by_role("table", name="Where the starts end"),
        "Linearised": page.get_by_role("table", name="True fit and straight line"),
        "Is the model right?": page.get_by_label("Tests of the residuals"),
    }
    for title in TITLES.values():
        for name in (title, *visits.get(title, ())):
            (app.tab if name == title else app.press)(name)
            if name in ready:
                expect(ready[name]).to_be_attached(timeout=60_000)
            page.wait_for_timeout(350)
            assert_legible(app)
            if name == "Is the model right?":  # its labels are on a canvas, where no check can read them
                app.until(lambda: min(page.evaluate(WIDTHS_OF_RESIDUAL_PLOTS)) >= 290)
    app.unfold("Export")
    app.press("Preview the figure")
    expect(page.get_by_alt_text("Preview of the figure")).to_be_visible()
    assert_legible(app)


@pytest.mark.parametrize("size", [PHONE, PHONE | {"width": 844, "height": 390}], ids=["upright", "sideways"])
def test_no_field_on_a_phone_has_type_so_small_that_ios_zooms(visit, size):
    app = visit(**size).open()
    app.tab("Data")
    expect(app.page.locator(".grid input[type=text]").first).to_be_visible()
    sizes = app.page.locator("input[type=text], select, textarea").evaluate_all(
        "fields => fields.map((field) => parseFloat(getComputedStyle(field).fontSize))"
    )
    assert min(sizes) >= 16


def test_the_check_of_legibility_can_fail(app):
    app.page.add_style_tag(
        content="h1 { width: 30px; overflow: hidden; white-space: nowrap } .tab-strip { margin-top: -50px }"
    )
    faults = " ".join(text_faults(app))
    assert "clipped: “fitapp”" in faults and "” on “" in faults


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("race", '[aria-label="Runs"]'),
        ("maps", '[aria-label="Basin map of Newton"]'),
        ("3-D", ".js-plotly-plot"),
    ],
)
def test_links_of_the_first_release_open_with_their_races(visit, name, shown):
    link = json.loads((SAVED / "version-1.links.json").read_text(encoding="utf-8"))[name]
    app = visit().open(f"?link={link}")
    expect(app.verdict).to_contain_text(re.compile("GN 1 of 2 starts.*LM 2 of 2 starts", re.S))
    expect(app.page.locator(shown)).to_be_visible(timeout=60_000)
    expect(app.page.get_by_text("Pin 1: 0.3, 2.5")).to_be_visible()


def test_a_project_of_the_first_release_opens_with_its_race(app):
    app.upload("old.json", (SAVED / "version-1.fitapp.json").read_bytes(), "Open")
    expect(app.verdict).to_contain_text(re.compile("of 2 starts.*of 2 starts", re.S))
    expect(app.page.get_by_role("group", name="Methods").get_by_role("button", pressed=True)).to_have_count(2)


def test_the_labels_of_a_pin_and_the_start_beside_it_keep_apart(app):
    app.page.get_by_text("Pin", exact=True).click()
    app.type("Start of b1", 45)
    app.until(lambda: app.marks("surface", size=26) == [pytest.approx((45, 3.1))])
    app.until(lambda: app.labels("surface") == ["start", "pin 1"])
    start, pin = app.page.evaluate(
        """Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("surface"))
            .canvas_view.events_el.previousSibling.drawn.labels.map((one) => [one.leftwards, one.below])"""
    )
    assert start != pin
