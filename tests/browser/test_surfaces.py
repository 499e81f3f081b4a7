"""A student's homework on a model of three parameters, from the first screen."""

import numpy as np
from playwright.sync_api import expect

from fitapp.pictures.contours import PALETTE

DAYS = np.arange(25.0)
CELLS = 1000 / (1 + np.exp(-0.5 * (DAYS - 9))) + np.random.default_rng(1).normal(0, 15, 25)


def surface_axes(app):
    return app.page.evaluate(
        """() => {
            const plot = Bokeh.documents[0].get_model_by_name("surface");
            return [[plot.below[0], plot.x_range], [plot.left[0], plot.y_range]]
                .map(([axis, range]) => [axis.axis_label.text, range.start, range.end]);
        }"""
    )


def parameter_texts(app):
    return app.page.evaluate(
        """() => Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name("history"))
            .canvas_view.events_el.previousSibling.drawn?.texts?.map((each) => each.text) ?? []"""
    )


def test_a_growth_curve_is_explored_with_no_setting_touched(app):
    app.upload(
        "cells.csv", "day,cells\n" + "".join(f"{x},{y:.1f}\n" for x, y in zip(DAYS, CELLS, strict=True))
    )
    expect(app.field("Formula")).not_to_have_value("y = b1*x/(b2 + x)")
    app.type("Formula", "cells = K/(1 + exp(-r*(day - t0)))")
    expect(app.page.get_by_text("best K in each cell")).to_be_visible()
    wide = surface_axes(app)
    assert [name for name, _, _ in wide] == ["r", "t0"]
    assert wide[1][1] < 0 and wide[1][2] > 24

    # A start in the valley that is bad in K alone is a dark dot, and the end is a pale one.
    app.hold("surface", *app.marks("surface", marker="diamond")[0])
    app.drag_to("surface", 0.6, 10)
    app.page.mouse.up()
    app.until(lambda: abs(app.start("t0") - 10) < 0.2)
    app.type("Start of K", 5000)
    app.until(lambda: app.marks("surface", fill=PALETTE[-1], size=10))
    assert app.marks("surface", fill=PALETTE[0])

    app.press("Zoom to the answer")
    app.until(lambda: 8 < surface_axes(app)[1][1] < 9 < surface_axes(app)[1][2] < 10)
    app.press("Zoom back")
    app.until(lambda: surface_axes(app) == wide)

    app.choose("Surface kind", "slice")
    app.press("Parameters")
    app.press("Go to the start")
    expect(app.page.get_by_text("K = 5000", exact=True)).to_be_visible()
    app.until(lambda: "K = 5000" in parameter_texts(app))
    app.press("Play")
    expect(app.page.get_by_text("K = 5000", exact=True)).to_have_count(0)
    app.until(lambda: "K = 5000" not in parameter_texts(app))
