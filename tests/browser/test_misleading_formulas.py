"""What the engine says of a misleading formula reaches the screen."""

import re

import numpy as np
from playwright.sync_api import expect

X = np.linspace(0, 10, 21)
CSV = "x,y\n" + "".join(f"{x},{5 * np.exp(-0.4 * x) + 1 + 0.02 * np.sin(7 * x):.4f}\n" for x in X)


def test_indices_are_mended_and_doubts_are_shown(app):
    app.upload("decay.csv", CSV)
    expect(app.field("Formula")).to_have_value("y = a + b*x")
    app.type("Formula", "y = b(1).*exp(-b(2).*x) + b(3)")
    app.press("Use the suggestion")
    expect(app.field("Formula")).to_have_value("y = b1*exp(-b2*x) + b3")
    expect(app.verdict).to_contain_text(re.compile(r"b1 = (4\.99|5\.00)"))

    app.type("Formula", "y = c + 10^(log(a) - k*x)")
    expect(app.verdict).to_contain_text("log10")
    app.type("Formula", "y = a*sin(b*x)/(b*x)")
    expect(app.verdict).to_contain_text("row 1 for every start: at x = 0 it is 0/0")


def test_typing_replaces_a_selected_formula_even_if_the_server_has_just_changed_it(app):
    app.field("Formula").select_text()
    app.upload("decay.csv", CSV)
    expect(app.field("Formula")).to_have_value("y = a + b*x")
    app.page.keyboard.type("y = c*x")
    expect(app.field("Formula")).to_have_value("y = c*x")
