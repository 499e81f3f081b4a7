"""Remakes the manual's pictures from the running app: python -m docs.make_images"""

from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import App, Server, launch
from tests.browser.test_tutorial import follow_tutorial

IMAGES = Path(__file__).parent / "images"


def main() -> None:
    with Server() as server, sync_playwright() as playwright:
        browser = launch(playwright)
        app = App(browser, server.url).open()
        for name in follow_tutorial(app):
            app.page.wait_for_timeout(1500)
            app.page.screenshot(path=IMAGES / f"tutorial-{name}.png")

        app = App(browser, server.url).open()
        app.page.wait_for_timeout(1500)
        app.page.screenshot(path=IMAGES / "app.png")

        app.unfold("Export")
        with app.page.expect_download() as download:
            app.page.get_by_role("button", name="GIF").click()
        download.value.save_as(IMAGES / "race.gif")

        app.press("Present")
        app.unfold("Lessons")
        app.press("What μ does")
        app.press("Next")
        app.press("It shrinks, and turns downhill")
        expect(app.field("μ on the curve")).to_be_visible()
        app.page.wait_for_timeout(1500)
        app.page.screenshot(path=IMAGES / "present.png")


if __name__ == "__main__":
    main()
