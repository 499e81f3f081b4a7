import numpy as np
from playwright.sync_api import expect


def table(app, name):
    return app.page.get_by_role("table", name=name, exact=True)


def exists(app, name):
    return app.page.evaluate("name => Bokeh.documents[0].get_model_by_name(name) != null", name)


def shapes(app, name):
    return app.source(name)["xs"] if exists(app, name) else []


def test_intervals_bands_questions_and_checks(app):
    estimates = table(app, "Estimates")
    app.tab("Result")
    expect(estimates).to_contain_text("48.75 to 51.56")
    expect(estimates).to_be_in_viewport(ratio=1)
    app.press("Profile")
    expect(estimates).to_contain_text("48.77 to 51.60")

    app.unfold("Layers", 0)
    app.field("Confidence band").check()
    app.unfold("Layers", 1)
    app.field("Joint confidence region").check()
    app.page.keyboard.press("Escape")
    app.until(
        lambda: all(shapes(app, name) for name in ("confidence-band", "joint-region", "linear-ellipse"))
    )

    app.hold("surface", 44, 3.1)
    app.drag_to("surface", 42, 2.5)
    expect(estimates).to_contain_text("…")
    app.until(lambda: not app.source("confidence-band")["xs"])
    app.page.mouse.up()
    expect(estimates).to_contain_text("48.77 to 51.60")
    app.until(lambda: app.source("confidence-band")["xs"])

    app.press("Derive and read off")
    app.type("Derived quantity", "<b>2</b>")
    expect(app.page.get_by_role("alert")).to_be_visible()
    app.type("Derived quantity", "2*b2")
    expect(table(app, "Derived quantity")).to_contain_text("2.12 ± 0.15")
    app.type("x at y", "49.9")
    expect(table(app, "Reading")).to_contain_text("∞ (open)")

    assert not exists(app, "residual-plots")
    app.press("Is the model right?")
    expect(app.page.get_by_label("Tests of the residuals")).to_contain_text("11 runs", timeout=60_000)
    assert app.page.evaluate("Bokeh.documents[0].get_model_by_name('residual-plots').children.length") == 3


def test_keeping_and_comparing_fits(app):
    app.tab("Compare")
    app.press("Keep the present fit")
    expect(table(app, "Kept fits")).to_contain_text("on show")
    app.type("Formula", "y = b1*x^h/(b2^h + x^h)")
    expect(app.page.get_by_role("tabpanel")).to_contain_text("F = 0.729, p = 0.41")
    assert len(app.until(lambda: shapes(app, "kept-fits"))) == 1
    app.press("Bring back Fit A")
    expect(app.field("Formula")).to_have_value("y = b1*x/(b2 + x)")
    app.press("Remove Fit A")
    expect(table(app, "Kept fits")).to_have_count(0)


def test_a_long_bootstrap_shows_progress_and_can_be_cancelled(app):
    x = np.linspace(1, 20, 3000)
    y = 50 * x / (1 + x) + np.random.default_rng(0).normal(size=len(x))
    app.upload("many.csv", "x,y\n" + "\n".join(map("{},{}".format, x, y)))
    expect(table(app, "Goodness of fit")).to_contain_text("3,000")
    app.tab("Result")
    app.press("Bootstrap")
    app.type("Resamples", 100_000)
    expect(app.page.get_by_role("progressbar", name="Intervals")).to_have_attribute("max", "100000")
    app.press("Cancel intervals")
    expect(app.page.get_by_role("button", name="Run again")).to_be_visible()
    expect(table(app, "Estimates")).not_to_contain_text(" to ")
    app.type("Resamples", 100)
    expect(table(app, "Estimates")).to_contain_text(" to ")
