"""The app inside a dashboard, and the example notebook in JupyterLab."""

import re
import secrets

from playwright.sync_api import expect

from tests.browser.driver import ROOT, App, Server

DASHBOARD = """
import gc
import panel as pn
from bokeh.settings import settings

def tuning():
    return gc.get_threshold(), gc.get_freeze_count(), gc.callbacks[:], settings.perform_document_validation()

untouched = tuning()
import fitapp

first, second = fitapp.app(height=620), fitapp.app(method="gn", start={"b1": 35, "b2": 2}, height=620)
assert tuning() == untouched
follower = pn.bind(lambda result: f"Started from {result.start['b1']:.0f}", second.param.result)
pn.Column(first, follower, second, sizing_mode="stretch_width").servable()
"""
LATE = """
import panel as pn
import fitapp

button, room = pn.widgets.Button(name="Show the app"), pn.Column(sizing_mode="stretch_width")
button.on_click(lambda _: room.append(fitapp.app(method="gn", start={"b1": 35, "b2": 2})))
pn.Column(button, room, sizing_mode="stretch_width").servable()
"""
PIXEL = """([nth, x, y]) => {
    const view = [...Bokeh.index.query((view) => view.model.name === "surface")][nth];
    const {left, top} = view.canvas_view.events_el.getBoundingClientRect();
    return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)];
}"""


def drag(page, nth, start, end):
    page.mouse.move(*page.evaluate(PIXEL, [nth, *start]))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, [nth, *end]), steps=6)
    page.mouse.up()


def test_two_apps_in_a_dashboard_keep_apart(visit, tmp_path, monkeypatch):
    (tmp_path / "dashboard.py").write_text(DASHBOARD, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    with Server(command=("panel", "serve", "dashboard.py"), cwd=tmp_path) as server:
        app = visit(f"{server.url}dashboard", height=1350)
        page = app.page
        page.goto(app.url)
        for nth in (0, 1):
            expect(app.step.nth(nth)).to_contain_text("SSE", timeout=60_000)
        drag(page, 1, (35, 2), (45, 1.5))
        expect(page.get_by_text("Started from 45")).to_be_visible()
        expect(app.field("Start of b1").first).to_have_value("44")
        page.keyboard.press("Home")
        expect(app.step.nth(1)).to_contain_text("start")
        expect(app.step.first).not_to_contain_text("start")
        page.keyboard.press("Control+z")
        expect(page.get_by_text("Started from 35")).to_be_visible()
        page.close()
        assert not re.search("Traceback|W-1", server.output())


def test_an_app_is_added_to_a_page_on_show_from_another_thread(visit, tmp_path, monkeypatch):
    (tmp_path / "late.py").write_text(LATE, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    options = ("--num-threads", "2")
    with Server(*options, command=("panel", "serve", "late.py"), cwd=tmp_path) as server:
        app = visit(f"{server.url}late", height=900)
        app.page.goto(app.url)
        app.press("Show the app")
        app.ready()
        drag(app.page, 0, (35, 2), (45, 1.5))
        app.until(lambda: round(app.start("b1")) == 45)
        expect(app.verdict).to_contain_text("b1 = 50.16")
        expect(app.page.locator("[data-shrinks] math")).to_be_visible()
        app.page.close()
        assert "Traceback" not in server.output()


def test_the_example_notebook_is_dragged_and_played_in_jupyterlab(browser, tmp_path, monkeypatch):
    notebook = (ROOT / "examples" / "notebook.ipynb").read_text(encoding="utf-8")
    notebook = notebook.replace("Started from", "In threads: {app._state.visitor.connected}. Started from")
    (tmp_path / "notebook.ipynb").write_text(notebook, encoding="utf-8")
    token = secrets.token_hex()
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("JUPYTER_TOKEN", token)
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    offline = (
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    )
    options = ("--no-browser", "--allow-root", "--expose-app-in-browser", *offline)
    with Server(*options, command=("jupyterlab",), cwd=tmp_path, address_flag="--ip") as server:
        app = App(browser, server.url, width=1600, height=2200)
        page = app.page
        page.route(lambda url: not url.startswith(server.url), lambda route: route.abort())
        sent = []
        page.on("websocket", lambda socket: socket.on("framesent", lambda frame: sent.append(str(frame))))
        page.goto(f"{server.url}lab/tree/notebook.ipynb?token={token}")
        expect(page.get_by_text("| Idle")).to_be_visible(timeout=60_000)
        page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
        app.ready()
        expect(page.locator(".jp-CodeCell").last.locator("canvas").first).to_be_visible()
        drag(page, 0, (0.9, 0.2), (0.5, 0.4))
        expect(page.get_by_text("In threads: True. Started from Vmax = 0.5")).to_be_visible()
        expect(app.verdict).to_contain_text("0.36")
        app.press("Go to the start")
        expect(app.step).to_contain_text("start")
        app.press("Play")
        expect(app.step).to_contain_text("step 2 of")
        app.press("Basins")
        expect(page.get_by_text("Minimum A").first).to_be_visible()
        app.press("3-D")
        expect(page.locator(".chart canvas").first).to_be_visible(timeout=60_000)
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
        assert any("place" in frame for frame in sent) and not any("Converged" in frame for frame in sent)
        app.context.close()
