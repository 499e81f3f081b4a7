import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Server

COLOUR_AT = """(marks, [across, up]) => {
    const cells = marks.previousElementSibling;
    return [...cells.getContext("2d").getImageData(across * cells.width, (1 - up) * cells.height, 1, 1).data];
}"""


def basin_map(app, method):
    return app.page.get_by_label(f"Basin map of {method}", exact=True)


def point_at(app, method, across, up):
    box = basin_map(app, method).bounding_box()
    app.page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])


def finished(app, text="starts each"):
    expect(app.page.get_by_label("State of the map")).to_contain_text(text, timeout=120_000)


def click_cell(app, method, across, up):
    """Returns the start, the outcome and the iterations that the map gave beforehand."""
    point_at(app, method, across, up)
    start, *lines = app.page.get_by_role("tooltip").locator("p").all_inner_texts()
    (line,) = (line for line in lines if line.startswith(f"{method}: "))
    outcome, *_, steps = line.removeprefix(f"{method}: ").split(" · ")
    app.page.mouse.down()
    app.page.mouse.up()
    expect(app.page.get_by_label("Cell played")).to_have_text(f"{outcome} after {steps}, as the map said.")
    values = {name: float(value.replace("−", "-")) for name, value in re.findall(r"(\w+) = ([^,]+)", start)}
    return values, outcome, steps


def rows(app, table):
    lines = app.page.get_by_role("table", name=table, exact=True).locator("tbody tr")
    return lines.evaluate_all("lines => lines.map(line => [...line.cells].map(td => td.innerText.trim()))")


def test_a_clicked_cell_plays_the_run_that_the_map_promised(visit):
    app = visit().open_sample(race={"rivals": [{"name": "lm"}]})
    app.tab("Starting points")
    finished(app, "25,515 starts each")
    expect(app.page.get_by_label("Share of GN")).to_contain_text("83%")
    expect(app.page.get_by_label("Share of LM")).to_contain_text("100%")
    red, _, blue, _ = basin_map(app, "GN").evaluate(COLOUR_AT, [0.1, 0.85])
    assert red > blue
    red, _, blue, _ = basin_map(app, "LM").evaluate(COLOUR_AT, [0.1, 0.85])
    assert red < blue

    start, outcome, _ = click_cell(app, "GN", 0.1, 0.85)
    assert start == pytest.approx({"b1": 25 + 0.1 * 45, "b2": -0.4 + 0.85 * 4.4}, rel=0.015)
    assert outcome in ("Diverged", "Out of iterations")
    expect(app.verdict).to_contain_text("Did not converge")

    start, outcome, steps = click_cell(app, "LM", 0.15, 0.9)
    assert outcome == "Minimum A"
    expect(app.verdict).to_contain_text(f"Converged in {steps}: b1 = 50.16")
    expect(app.page.get_by_role("button", name="Pause", exact=True)).to_be_visible()
    expect(app.page.get_by_role("button", name="Describe LM")).to_have_attribute("aria-current", "true")
    assert {name: app.start(name) for name in start} == pytest.approx(start, rel=1e-9)

    # The wheel zooms every map and the surface.
    point_at(app, "GN", 0.5, 0.9)
    for _ in range(3):
        app.page.mouse.wheel(0, 250)
    app.until(lambda: len(rows(app, "Where the starts end")) > 6)
    app.press("Cancel the map")
    finished(app, "Cancelled at")
    app.press("Continue the map")
    app.press("SSE surface")
    expect(app.page.get_by_role("img", name="SSE surface")).to_be_visible()
    app.page.wait_for_timeout(600)  # for the plot to take its new size
    app.hold("surface", *start.values())
    app.drag_to("surface", 90, 1)
    app.until(lambda: abs(app.start("b1") - 90) < 2)
    app.page.mouse.up()


def test_the_map_takes_the_surfaces_place_and_the_start_is_dragged_on_it(app):
    app.press("Basins")
    expect(basin_map(app, "GN")).to_be_visible(timeout=60_000)
    expect(app.page.get_by_role("img", name="SSE surface")).to_be_hidden()
    assert basin_map(app, "LM").bounding_box()["height"] > 350
    point_at(app, "LM", (44 - 22) / 44, (3.1 + 1.3) / 5)
    app.page.mouse.down()
    point_at(app, "LM", 0.75, 0.5)
    app.until(lambda: (app.start("b1"), app.start("b2")) == pytest.approx((55, 1.2), abs=0.3))
    app.page.mouse.up()


def test_one_parameter_gives_strips_that_work_from_the_keyboard(app):
    app.page.locator("select", has_text="Sine wave").first.select_option(label="Sine wave, many minima")
    app.press("Damped GN")
    app.tab("Starting points")
    expect(basin_map(app, "Damped GN")).to_be_visible(timeout=60_000)
    finished(app, "945 starts each")
    assert [row[-2] for row in rows(app, "Where the starts end")[:2]] == ["3.1614", "1.08432"]
    for key in ("ArrowLeft", "ArrowLeft", "Enter"):
        basin_map(app, "Damped GN").press(key)
    expect(app.verdict).to_contain_text("theta = 3.161 ±")
    assert app.start("theta") == pytest.approx(-4 + 0.42 * 20, abs=0.03)

    app.press("Damped GN")
    app.choose("More methods", "Newton")
    expect(basin_map(app, "Newton")).to_be_visible()
    expect(app.page.get_by_label("Key of the map")).to_contain_text("Saddle or maximum")


def test_a_race_of_methods_settings_and_pins(textbook):
    app = textbook
    app.press("Damped GN")
    app.unfold("Settings")
    app.press("Add a variant of Damped GN")
    app.type("Damped GN 2 Fixed fraction α", 0.5)
    app.press("Pin this start")
    app.unfold("Pin 1")
    app.type("Pin 1 b2", 3.5)
    expect(app.verdict).to_contain_text("GN 1 of 2 starts reached the best fit; 1 did not converge.")
    app.tab("Starting points")
    app.until(lambda: [row[2][0] for row in rows(app, "Runs")][:5] == [*"✓✕✓✓✓"])
    table = rows(app, "Runs")
    assert [row[0] for row in table[::2]] == ["GN", "Damped GN (defaults)", "Damped GN (fraction 0.5)"]
    assert table[0][-1] == "26.803" and int(table[4][3]) > 2 * int(table[2][3])

    app.press("Unpin 1")
    app.press("GN")
    app.until(lambda: [row[0] for row in rows(app, "Runs")] == [row[0] for row in table[2::2]])
    expect(basin_map(app, "Damped GN (fraction 0.5)")).to_be_visible()


@pytest.mark.parametrize(
    ("command", "options", "path"),
    [(("panel", "serve", "fitapp"), (), "fitapp"), (("fitapp", "serve"), ("--processes", "2"), "")],
)
def test_the_map_is_made_under_other_servers(visit, command, options, path):
    with Server(*options, command=command) as server:
        app = visit(server.url + path).open()
        app.page.locator("select", has_text="Sine wave").first.select_option(label="Sine wave, many minima")
        app.tab("Starting points")
        finished(app, "945 starts each")
        assert "Traceback" not in server.output()
        app.page.close()
