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
