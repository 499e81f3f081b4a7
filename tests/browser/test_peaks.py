"""Builds a fit of three peaks with the mouse."""

import math

import numpy as np
from playwright.sync_api import expect
from pytest import approx
from scipy.optimize import curve_fit
from scipy.special import voigt_profile

X = np.linspace(400, 700, 241)
TRUTH = (12, -0.01, 60, 480, 12, 35, 520, 9, 900, 620, 7, 5)


def spectrum(x, b0, b1, h1, c1, s1, h2, c2, g2, area, c3, s3, g3):
    gaussian, lorentzian = h1 * np.exp(-(((x - c1) / s1) ** 2) / 2), h2 / (1 + ((x - c2) / g2) ** 2)
    return b0 + b1 * x + gaussian + lorentzian + area * voigt_profile(x - c3, s3, g3)


Y = (spectrum(X, *TRUTH) + np.random.default_rng(0).normal(0, 0.8, len(X))).round(3)
CSV = "Wavelength (nm),Signal (mV)\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))


def test_three_peaks_by_mouse_from_the_first_screen(app):
    page = app.page
    expect(page.get_by_role("button", name="Add or remove peaks")).to_have_count(0)
    app.upload("spectrum.csv", CSV)
    expect(page.get_by_text("241 rows")).to_be_visible()
    app.choose("Named model", "Peaks, by clicking the plot…")
    clicks = {"Gaussian": (483, 66), "Lorentzian": (520, 42), "Voigt": (620, 37), "Tailed": (560, 50)}
    for count, (shape, top) in enumerate(clicks.items(), 1):
        app.choose("Peak shape", shape)
        expect(page.get_by_text(f"Click to add a peak: {shape}.")).to_be_visible()
        app.click("data", *top)
        app.until(lambda count=count: len(app.marks("data", size=12)) == count)
    assert app.marks("data", marker="diamond")[1:5] == [approx(top, abs=1.5) for top in clicks.values()]
    app.press("Remove peak4")
    expect(app.field("Start of tau4")).to_have_count(0)
    app.until(lambda: len(app.marks("data", size=12)) == 3)
    assert app.field("Formula").input_value().endswith("Signal = b0 + b1*Wavelength + peak1 + peak2 + peak3")
    typeset = page.locator("[data-shrinks] .math")
    app.until(lambda: typeset.evaluate("formula => formula.scrollWidth <= formula.clientWidth"))

    def drag(handle, x, y):
        app.hold("data", *handle)
        app.drag_to("data", x, y)
        page.mouse.up()

    width, others = app.start("s1"), [app.start(name) for name in ("b0", "h2", "c2")]
    drag(app.marks("data", marker="diamond")[1], 470, 55)
    height = 55 - app.start("b0") - 470 * app.start("b1")
    app.until(lambda: (app.start("c1"), app.start("h1")) == approx((470, height), abs=1))
    assert app.start("s1") == width
    half = app.until(lambda: next((at for at in app.marks("data", size=12) if at[0] < 490), None))
    drag(half, 490, half[1])
    app.until(lambda: app.start("s1") == approx(20 / math.sqrt(2 * math.log(2)), abs=1.2))
    assert app.start("h1") == approx(height, abs=1)
    assert [app.start(name) for name in ("b0", "h2", "c2")] == others

    best, covariance = curve_fit(spectrum, X, Y, TRUTH)
    app.tab("Result")
    table = page.get_by_role("table", name="Peaks")
    expect(table.get_by_role("columnheader").last).to_have_text("Area (mV·nm)")
    expect(table.get_by_role("row").last).to_contain_text(f"{best[8]:.0f} ± {covariance[8, 8] ** 0.5:.0f}")
    tops = [approx((best[at], spectrum(best[at], *best)), abs=3) for at in (3, 6, 9)]
    app.until(
        lambda: (
            [max(line, key=lambda place: place[1]) for line in app.lines("data", part="component")] == tops
        )
    )

    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="Add or remove peaks")).to_be_visible()
    app.click("data", X[140], Y[140])
    expect(app.verdict).to_contain_text("1 row is excluded")
