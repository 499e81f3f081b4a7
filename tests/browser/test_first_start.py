"""A server whose solver is not compiled yet says so, and then shows the app unasked."""

from playwright.sync_api import expect

from tests.browser.driver import App, Server


def test_the_first_visitor_is_told_of_the_wait_and_then_sees_a_fit(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("FITAPP_CACHE", str(tmp_path))
    with Server() as server:
        app = App(browser, server.url)
        app.page.goto(server.url)
        expect(app.page.get_by_role("status")).to_contain_text("This happens once")
        expect(app.verdict).to_contain_text("Converged", timeout=240_000)
        app.context.close()


def test_if_compiling_fails_the_app_says_why_and_works_all_the_same(browser, tmp_path, monkeypatch):
    (tmp_path / "numba.py").write_text("raise ImportError('wrong processor')", encoding="utf-8")
    monkeypatch.setenv("FITAPP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with Server() as server:
        app = App(browser, server.url)
        app.page.goto(server.url)
        expect(app.verdict).to_contain_text("Converged", timeout=120_000)
        expect(app.page.get_by_role("status", name="Notice")).to_contain_text("wrong processor")
        app.context.close()
