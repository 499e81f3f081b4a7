import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.driver import App, Server

CSV = "time,level\n" + "".join(f"{t},{3 + 2 * t + 0.1 * (-1) ** t}\n" for t in range(12))

DROPPABLE = "WebSocket = class extends WebSocket { constructor(...a) { super(...a); window.socket = this } }"
STORED = """async (change) => {
    const done = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const name = (await indexedDB.databases())[0]?.name;
    if (!name) return "";
    const database = await done(indexedDB.open(name));
    const works = database.transaction("works", "readwrite").objectStore("works");
    const all = await done(works.getAll());
    if (change) for (const work of all) await done(works.put({ ...work, ...change }));
    database.close();
    return all.map((work) => work.beginning).join();
}"""


def banner(app):
    return app.page.get_by_role("status", name="Keeping")


def until_stored(app, text):
    app.until(lambda: text in app.page.evaluate(STORED, None))


def set_start(app, name, value):
    app.type(f"Start of {name}", value)
    until_stored(app, f'"{name}":{value}')


def shows_start(app, name, value):
    expect(app.field(f"Start of {name}")).to_have_value(str(value))


def downloaded(app, act):
    with app.page.expect_download(timeout=60_000) as waiting:
        act()
    return waiting.value.suggested_filename, Path(waiting.value.path()).read_bytes()


def second_tab(app):
    """Another page in the same browser, which shares its storage."""

    class SameBrowser:
        def new_context(self, **_):
            return app.context

    return App(SameBrowser(), app.url)


def test_save_open_and_export(app):
    app.field("Start of b1").fill("41.5")  # still being typed
    name, project = downloaded(app, lambda: app.page.keyboard.press("Control+s"))
    assert name == "michaelis_menten.fitapp.json"
    assert json.loads(project)["setup"]["start"]["b1"] == 41.5

    app.unfold("Export")
    name, report = downloaded(app, lambda: app.press("Report as HTML"))
    assert name == "michaelis_menten-report.html" and b"50.16" in report
    app.page.keyboard.press("Escape")

    app.upload("own.csv", CSV)
    expect(app.field("x column")).to_have_value("'time'")
    app.unfold("Link")
    expect(app.page.get_by_text("cannot carry your own")).to_be_visible()
    app.upload("cut.json", project[:-30], "Open")
    expect(app.notice).to_contain_text("cut.json is damaged")
    expect(app.field("x column")).to_have_value("'time'")
    app.upload("whole.json", project, "Open")
    shows_start(app, "b1", 41.5)
    app.press("New")
    shows_start(app, "b1", 44)
    app.upload("as-data.json", project)
    shows_start(app, "b1", 41.5)


def test_a_link_beats_stored_work_but_not_later_edits(visit):
    app = visit(permissions=["clipboard-read"]).open()
    set_start(app, "b1", 44.5)
    app.unfold("Link")
    app.press("Copy link")
    link = app.page.evaluate("navigator.clipboard.readText()")
    assert link.startswith(app.url + "?link=1.")
    set_start(app, "b1", 60.5)

    app.page.goto(link)
    shows_start(app, "b1", 44.5)
    set_start(app, "b2", 2.25)
    app.until(lambda: app.page.url == app.url)
    app.page.reload()
    shows_start(app, "b2", 2.25)
    shows_start(app, "b1", 44.5)

    app.page.goto(link[:-9])
    expect(banner(app)).to_contain_text("This link is damaged")
    shows_start(app, "b1", 44)


def test_tabs_keep_their_own_work_and_damage_locks_nobody_out(visit):
    app = visit()
    app.page.add_init_script(DROPPABLE)
    app.open()
    set_start(app, "b1", 44.5)
    other = second_tab(app).open()
    shows_start(other, "b1", 44.5)
    other.press("Start afresh")
    shows_start(other, "b1", 44)
    set_start(other, "b1", 60.5)
    with app.page.expect_event("load"):
        app.page.evaluate("socket.close()")
    shows_start(app, "b1", 44.5)
    assert other.problems == []
    other.page.close()

    set_start(app, "b1", 45.5)
    app.page.evaluate(STORED, {"ending": "oops"})
    app.page.reload()
    expect(banner(app)).to_contain_text("is damaged")
    assert b"45.5" in downloaded(app, lambda: app.press("Download that work"))[1]
    set_start(app, "b1", 46.5)


def test_without_storage_the_app_says_so_and_offers_save(visit):
    app = visit()
    app.page.add_init_script("IDBFactory.prototype.open = () => { throw new Error('switched off') }")
    app.open()
    expect(banner(app)).to_contain_text("storage cannot be used")
    assert downloaded(app, lambda: app.press("Save now"))[0].endswith(".fitapp.json")


def test_work_outlives_a_restart_of_the_server(browser):
    with Server("--prefix", "lab") as first:
        app = App(browser, first.url + "lab/").open()
        app.unfold("Link")
        link = app.page.get_by_role("link", name="Try it").evaluate("link => link.href")
        assert link.startswith(first.url + "lab/?link=")
        app.upload("own.csv", CSV)
        expect(app.field("x column")).to_have_value("'time'")
        app.type("Formula", "level = a + b*time")
        set_start(app, "b", 7.25)
        expect(app.verdict).to_contain_text("Converged")
    expect(banner(app)).to_contain_text("connection to the server is lost")
    saved = json.loads(downloaded(app, lambda: app.press("Save now"))[1])
    assert saved["table"]["columns"][0] == {"name": "time", "numbers": list(range(12))}
    with Server("--prefix", "lab", port=first.port) as second:
        expect(banner(app)).not_to_contain_text("connection", timeout=60_000)
        app.ready()
        shows_start(app, "b", 7.25)
        expect(app.verdict).to_contain_text("b = 1.99")
        assert "Traceback" not in second.output()
        app.context.close()


def test_a_project_chosen_as_data_has_a_projects_limit(app, tmp_path):
    for beginning, limit in ((b'{"format": "fitapp-project"', 300), (b"[[1, 2]", 200)):
        with (tmp_path / f"{limit}.json").open("wb") as file:
            file.write(beginning)
            file.truncate(301 * 2**20)
        app.field("File…").set_input_files(file.name)
        expect(app.page.get_by_text(f"is 301 MB, and the limit is {limit} MB")).to_be_visible()


def test_large_files_come_down_whole_in_small_messages(visit):
    app, sizes = visit(), []
    app.page.on(
        "websocket", lambda socket: socket.on("framereceived", lambda frame: sizes.append(len(frame)))
    )
    app.open()
    x = np.linspace(0.1, 9, 40_000)
    y = 50 * x / (1 + x) + np.sin(1000 * x)
    app.upload("long.csv", pd.DataFrame({"x": x, "y": y}).to_csv(index=False))
    expect(app.verdict).to_contain_text("b1 = 50.0")
    until_stored(app, '"sample":null')
    app.unfold("Export")
    sizes.clear()
    content = downloaded(app, lambda: app.press("Fitted values as CSV"))[1]
    assert max(sizes) < 1_400_000 < len(content) / 4
    assert np.array_equal(pd.read_csv(io.BytesIO(content)).y, y)
    project = json.loads(downloaded(app, lambda: app.press("Save"))[1])
    assert project["table"]["columns"][1]["numbers"] == y.tolist()
