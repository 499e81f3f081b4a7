"""How the data scatter, chosen in the app as a lab would."""

import numpy as np
import pytest
from playwright.sync_api import expect

# Pearson's points (1901) with York's weights (1966): x, y, and the weight of each.
YORK = np.array(
    [
        [0.0, 0.9, 1.8, 2.6, 3.3, 4.4, 5.2, 6.1, 6.5, 7.4],
        [5.9, 5.4, 4.4, 4.6, 3.5, 3.7, 2.8, 2.8, 2.4, 1.5],
        [1000, 1000, 500, 800, 200, 80, 60, 20, 1.8, 1],
        [1, 1.8, 4, 8, 20, 20, 70, 70, 100, 500],
    ]
)


def test_counts_with_zeros(app):
    counts = [31, 17, 12, 5, 6, 1, 2, 0, 1, 0, 0, 0]
    app.upload("decay.csv", "\n".join(["t,counts", *(f"{t},{n}" for t, n in enumerate(counts))]))
    expect(app.field("x column")).to_have_value("'t'")
    app.type("Formula", "counts = A*exp(-t/2)")
    app.unfold("Weights and groups")
    app.choose("The data scatter", "by known sigma")
    app.type("Sigma formula", "sqrt(y)")
    expect(app.page.get_by_role("alert")).to_contain_text("poisson")
    app.choose("The data scatter", "as Poisson counts")
    # The Poisson estimate of a lone amplitude makes the totals agree.
    expect(app.verdict).to_contain_text(f"A = {sum(counts) / np.exp(-np.arange(12) / 2).sum():.1f}")
    expect(app.verdict).to_contain_text("deviance")
    app.tab("Result")
    expect(app.page.locator(".tab-body")).to_contain_text("Deviance")


def test_errors_in_x(app):
    x, y, (sx, sy) = YORK[0], YORK[1], YORK[2:] ** -0.5
    app.upload(
        "york.csv",
        "\n".join(["x,y,sx,sy", *(",".join(map(str, row)) for row in zip(x, y, sx, sy, strict=True))]),
    )
    expect(app.field("Errors in x")).to_contain_text("sx")
    app.type("Formula", "y = a + b*x")
    app.unfold("Weights and groups")
    app.choose("The data scatter", "by known sigma")
    expect(app.verdict).to_contain_text("b = −0.611")
    app.choose("Errors in x", "sx")
    expect(app.verdict).to_contain_text("b = −0.481")
    app.until(lambda: app.source("x-error-bars")["high"] == pytest.approx(x + sx))

    app.page.get_by_text("Layers", exact=True).first.click()
    app.field("Residuals as sticks").check()
    app.page.keyboard.press("Escape")
    a, b = 5.47991, -0.480533
    nearest = x + b * sx**2 * (y - a - b * x) / (sy**2 + b**2 * sx**2)
    app.until(lambda: [end[0] for _, end in app.lines("data", width=1.8)] == pytest.approx(nearest, abs=2e-3))
