"""The browser's evaluator agrees with the engine's, and several lines can be typed."""

import json
import re
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from playwright.sync_api import expect

from engine.formula import parse_formula
from engine.formula.tree.functions import ARGUMENT_COUNTS, ONE_ARGUMENT
from tests.browser.driver import ROOT

SIZES = [1e-12, 1e-5, 0.009, 0.011, 0.25, 0.3678, 0.5, 1, 2, 3.7, 6.2, 6.4, 12, 24.9, 25.1, 150.5, 1e4 + 0.1]
X = np.array([0, *SIZES, *(-size for size in SIZES)])
TEXTS = [
    *(f"{name}(x)" for name in ONE_ARGUMENT),
    *(f"besselj({order}, x)" for order in (0, 3, -3, 40, 0.25)),
    "besselj(-2.5, abs(x) + 1e-3)",
    *(f"voigt(x, {widths})" for widths in ("0.8, 0.3", "-0.1, -5", "2, 0", "0, 2", "1e-4, 1e-9")),
    *(
        "atan2(x, 2)",
        "pow(x, 3)",
        "x^-0.5",
        "2^x",
        "min(x, 1, 2)",
        "max(x, 1, 2)",
        "where(x, 2, 3)",
        "3/x - x",
    ),
    *(f"(x {sign} 1)" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *("(x > 0 and x < 3)", "(x < 0 or not x < 3)", "exp(x^2)*erfc(x)", "exp(x^2/2)*normcdf(-x)"),
]
EVALUATE = """async ([trees, x]) => {
  const { compileFormula } = await import("/formula.js");
  return trees.map(compileFormula).map((evaluate) => x.map((_, row) => evaluate([1], { x }, row)));
}"""


def test_every_function_is_drawn_as_the_engine_computes_it(browser):
    assert all(any(f"{name}(" in text for text in TEXTS) for name in ARGUMENT_COUNTS)
    formulas = [parse_formula(f"y = a*{text}", ["x", "y"]) for text in TEXTS]
    scripts = ROOT / "fitapp" / "views" / "js"
    with browser.new_page() as page:
        page.route("**/*", lambda route: route.fulfill(body="", content_type="text/html"))
        page.route("**/*.js", lambda route: route.fulfill(path=scripts / Path(route.request.url).name))
        page.goto("http://localhost/")
        drawn = page.evaluate(EVALUATE, [[formula.tree() for formula in formulas], X.tolist()])
    for formula, values in zip(formulas, drawn, strict=True):
        expected = formula.values(np.ones((1, 1)), {"x": X})[:, 0]
        near_zero = 1e-14 if "lgamma" in formula.text else 1e-300
        assert_allclose(values, expected, rtol=1e-10, atol=near_zero, err_msg=formula.text)


def test_several_lines_are_typed_typeset_and_corrected(app):
    cases = json.loads((ROOT / "tests" / "data" / "formulas.json").read_text(encoding="utf-8"))
    data = next(case["data"] for case in cases if case["id"] == "missing-voigt")
    app.upload("line.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in zip(*data.values(), strict=True)))
    expect(app.field("x column")).to_have_value("'x'")
    app.field("Formula").fill("u = x - m")
    app.field("Formula").press("Shift+Enter")
    app.field("Formula").press_sequentially("y = A voigt(u, s, g) + c")
    app.field("Formula").press("Enter")
    expect(app.page.get_by_text("At line 2, character 6").first).to_be_visible()
    app.press("Use the suggestion")
    expect(app.field("Formula")).to_have_value("u = x - m\ny = A*voigt(u, s, g) + c")
    expect(app.verdict).to_contain_text(re.compile(r"A = 9\.84"))
    expect(app.page.locator("math", has_text="voigt").first.locator("mtr")).to_have_count(2)
    gap = app.page.locator("math", has_text="voigt").first.locator("mi:text-is('A') + mspace")
    assert gap.evaluate("space => space.getBoundingClientRect().width") > 1
