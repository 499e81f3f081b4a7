import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import App, Server, find_browser, launch


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, which must end before other files' tests begin their own."""
    if find_browser() is None:
        pytest.skip("no Chromium or Chrome on PATH")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Makes visitors. A console error, a request to another host or a server traceback fails the test."""
    visitors = []
    logged = len(server.output())

    def new_visitor(url=server.url, **options):
        visitors.append(App(browser, url, **options))
        return visitors[-1]

    yield new_visitor
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.context.close()
    assert problems == []
    assert "Traceback" not in server.output()[logged:], server.output()[logged:]


@pytest.fixture
def app(visit):
    return visit().open()


@pytest.fixture
def textbook(visit):
    """Gauss-Newton alone on the first sample, from the start whose iterates are published."""
    return visit().open_sample()
