"""Visits every view with hostile names. The fixtures fail on any request to another host."""

import csv
import io
import re

from playwright.sync_api import expect

TRAP = "<img src=//example.invalid/a onerror=window.hacked=1>"
X, Y, GROUP = f"$$x$$ {TRAP}", "<b id=hostile>y</b> @image", f"**g** {TRAP}"
LABELS = (f"a{TRAP}", "</script><b id=hostile>%{z}")
TABS = ("Result", "Steps", "Starting points", "Compare", "Data", "Linearised")

INJECTED = """() => {
    const within = (root) => [...root.querySelectorAll("*")].flatMap((element) => [
        ...(element.matches("#hostile, [onerror]") ? [element.outerHTML] : []),
        ...(element.shadowRoot ? within(element.shadowRoot) : []),
    ]);
    const typeset = [...Bokeh.documents[0].all_models].filter((model) =>
        [model.axis_label, model.title].some((label) => typeof label === "string" && label.includes("$$")));
    return [...within(document), ...typeset.map(String), ...(window.hacked ? ["a script ran"] : [])];
}"""


def hostile_table():
    text = io.StringIO()
    rows = [
        (x, round(top * x / (2 + x) + 0.05 * (-1) ** x, 3), label)
        for top, label in zip((6, 9), LABELS, strict=True)
        for x in range(1, 9)
    ]
    csv.writer(text).writerows([(X, Y, GROUP), *rows, (9, TRAP, LABELS[0])])
    return text.getvalue()


def tour(app):
    for title in TABS:
        app.tab(title)
        expect(app.page.get_by_role("tab", name=title, exact=True)).to_have_attribute("aria-selected", "true")
        if title == "Starting points":
            app.page.get_by_label("Basin map of LM", exact=True).hover()
            expect(app.page.get_by_role("tooltip")).to_be_visible(timeout=60_000)
            assert app.page.evaluate(INJECTED) == []
        app.page.wait_for_timeout(400)
    app.press("3-D")
    app.page.locator(".js-plotly-plot canvas").first.wait_for()
    app.press("SSE surface")
    box = app.page.get_by_role("img", name="SSE surface").bounding_box()
    app.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 3, steps=3)
    app.page.wait_for_timeout(300)
    assert app.page.evaluate(INJECTED) == []


def test_names_stay_text_and_nothing_comes_from_elsewhere(app):
    app.upload(f"{TRAP}.csv", hostile_table())
    expect(app.field("x column")).to_have_value(repr(X))
    app.choose("Named model", "Michaelis-Menten")
    expect(app.verdict).to_contain_text(re.compile("Converged.*Vmax"))
    app.tab("Compare")
    app.press("Keep the present fit")
    for plot in (0, 1):
        app.unfold("Layers", plot)
        for switch in app.page.locator(".menu[open]").get_by_role("checkbox").all():
            switch.check()
        app.page.keyboard.press("Escape")
    tour(app)

    app.unfold("Weights and groups")
    app.choose("Group by", GROUP)
    for label in LABELS:
        expect(app.verdict).to_contain_text(f"Vmax[{label}]")
    app.tab("Result")
    app.press("Is the model right?")
    app.page.locator(".tab-body canvas").first.wait_for()
    tour(app)

    app.type("Formula", f"y = {TRAP}")
    expect(app.verdict).to_contain_text("Not fitted")
    app.upload(f"{TRAP}.json", f'{{"format": "fitapp-project", "version": 1, "{TRAP}": 1}}', "Open")
    expect(app.page.get_by_text(re.compile("onerror.*json")).first).to_be_visible()
    assert app.page.evaluate(INJECTED) == []
