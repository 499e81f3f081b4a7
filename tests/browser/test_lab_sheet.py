import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.legibility import assert_legible
from tests.browser.test_saving import downloaded

WORKBOOK = (Path(__file__).parents[1] / "data/viability.xlsx").read_bytes()
MODEL = "Four-parameter logistic (4PL)"


def test_from_the_workbook_to_a_comparison_and_a_figure_in_ten_actions(app, server):
    logged = len(server.output())
    page = app.page
    app.upload("viability.xlsx", WORKBOOK)  # 1
    expect(page.get_by_text("Replicates: WT ×3 and Mutant ×3")).to_be_visible()
    app.choose("Named model", MODEL)  # 2
    app.press("Is the model right?")  # 3
    app.press("Exclude WT Rep 2 in row 8")  # 4
    expect(app.verdict).to_contain_text("Excluded: WT Rep 2 in row 8.")
    assert (len(app.source("points")["x"]), app.source("excluded")) == (71, {"x": [100], "y": [58.3]})
    app.press("Estimates")  # 5
    digits = page.get_by_role("table", name="To seven digits")
    expect(digits).to_contain_text(re.compile(r"EC50\[WT\]11\.287.*EC50\[Mutant\]132\.35"))
    groups = page.get_by_role("table", name="Estimates by group")
    expect(groups).to_contain_text("EC50 (nM)")
    assert groups.evaluate("table => table.getBoundingClientRect().right <= innerWidth")
    page.set_viewport_size({"width": 390, "height": 800})
    expect(groups).to_have_count(3)
    assert groups.evaluate_all(
        "tables => tables.every((one) => one.getBoundingClientRect().right <= innerWidth)"
    )
    page.set_viewport_size({"width": 1366, "height": 768})
    app.press("Does EC50 differ?")  # 6
    answer = page.get_by_role("status", name="Differences")
    for text in ("EC50 differs between WT and Mutant: F(1, 63) = 416.2", "11.79.6 to 14.3", "EC50 shared"):
        expect(answer).to_contain_text(text)
    expect(answer.get_by_text("9.6 to 14.3")).to_be_in_viewport(ratio=1)
    assert_legible(app)
    app.unfold("Export")  # 7
    app.press("Preview the figure")  # 8
    app.choose("Size", "One column")  # 9
    preview = page.get_by_alt_text("Preview of the figure")
    app.until(
        lambda: preview.evaluate(
            "image => Math.abs(image.naturalWidth / image.naturalHeight - 85 / 70) < 0.01"
        )
    )
    name, content = downloaded(app, lambda: app.press("Save PDF"))  # 10
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", content)[1])
    assert (name, width) == ("viability-fit.pdf", pytest.approx(85 / 25.4 * 72))
    assert "already known" not in server.output()[logged:]


def test_points_means_controls_and_regrouping(app):
    app.upload("viability.xlsx", WORKBOOK)
    expect(app.verdict).to_contain_text("[Mutant]")
    app.choose("Named model", MODEL)
    expect(app.verdict).to_contain_text("EC50[Mutant] = 132.4")
    zero = min(app.source("points")["x"])
    assert 0 < zero < 0.1 and app.source("points")["x"].count(zero) == 6
    app.page.wait_for_timeout(300)  # for the axes
    app.click("data", zero, 94.3)
    expect(app.verdict).to_contain_text("Excluded: Mutant Rep 2 in row 1.")
    app.tab("Data")
    app.press("Restore Mutant Rep 2 in row 1")
    expect(app.verdict).not_to_contain_text("Excluded")

    app.unfold("Axes")
    app.press("Mean ± SEM")
    app.until(lambda: len(app.source("error-bars")["x"]) == 24)
    app.unfold("Replicates")
    app.choose("Control (100%)", "mean at Dose (nM) = 0")
    app.until(lambda: app.source("points")["y"][0] == pytest.approx(100))
    app.type("Name of condition Mutant", "KO")
    expect(app.verdict).to_contain_text("EC50[KO] = 132.4")
    app.choose("Add a replicate to KO", "WT Rep 3")
    expect(app.page.get_by_text("Replicates: WT ×2 and KO ×4")).to_be_visible()
    app.choose("y column", "WT Rep 1")
    expect(app.verdict).to_contain_text("EC50 = ")
    app.press("Fit as replicates: WT ×3 and Mutant ×3")
    expect(app.verdict).to_contain_text("EC50[Mutant] = 132.4")

    app.upload("once.csv", "dose,v\n1,2\n,2.1\n2,4\n,4.2\n3,6\n,5.9\n4,7\n,7.2\n5,7.5\n,7.4\n")
    app.press("Fill dose down into its empty cells")
    app.until(lambda: app.source("points")["y"] == pytest.approx([2.05, 4.1, 5.95, 7.1, 7.45]))  # means
