"""Follows the manual's tutorial, and finds on the screen the figures that it quotes."""

import re

from playwright.sync_api import expect

from tests.browser.driver import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def block(language):
    return TUTORIAL.split(f"```{language}\n")[1].split("```")[0]


def follow_tutorial(app):
    """Yields the name of each of its pictures, when the screen shows it."""
    app.upload("reaction.csv", block("csv"))
    expect(app.field("x column")).to_have_value("'minute'")
    app.type("Formula", block("text").strip())
    estimates = re.findall(r"\w = [\d.]+ ± [\d.]+\d", TUTORIAL)
    assert len(estimates) == 2
    expect(app.verdict).to_contain_text(", ".join(estimates))
    yield "fit"

    app.press("GN")
    app.type("Start of A", 8)
    app.type("Start of k", 0.6)
    expect(app.verdict).to_contain_text("Diverged")
    expect(app.verdict).to_contain_text("Converged")
    yield "race"

    app.press("Basins")
    expect(app.page.get_by_label("State of the map")).to_contain_text("starts each", timeout=120_000)
    shares = {
        method: int(re.search(r"(\d+)%", app.page.get_by_label(f"Share of {method}").inner_text())[1])
        for method in ("GN", "LM")
    }
    assert shares["GN"] < 80 and shares["LM"] > 90
    yield "basins"

    app.press("SSE surface")
    app.press("GN")
    app.tab("Result")
    app.press("Profile")
    expect(app.page.get_by_role("tabpanel")).to_contain_text(
        re.search(r"interval of (.*?\d)\. ", TUTORIAL)[1]
    )
    yield "result"


def test_the_tutorial_gives_what_it_says(app):
    assert list(follow_tutorial(app)) == re.findall(r"images/tutorial-(\w+)\.png", TUTORIAL)
