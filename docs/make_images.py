"""Remakes the README's pictures from the running app: python -m docs.make_images"""

from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from fitapp.files.link import pack_link
from fitapp.setups import MethodChoice
from fitapp.tables.samples import open_sample
from tests.browser.driver import App, Server, launch

IMAGES = Path(__file__).parent / "images"


def main() -> None:
    race = open_sample("enzyme")[1].changed(
        start={"Vmax": 1.15, "Km": 2.7}, race={"rivals": (MethodChoice(),)}
    )
    with Server() as server, sync_playwright() as playwright:
        app = App(launch(playwright), server.url).open()
        app.page.wait_for_timeout(1500)
        app.page.screenshot(path=IMAGES / "app.png")

        app.open(f"?link={pack_link(race)}")
        expect(app.verdict).to_contain_text("Vmax")
        app.unfold("Export")
        with app.page.expect_download() as download:
            app.page.get_by_role("button", name="GIF").click()
        download.value.save_as(IMAGES / "race.gif")


if __name__ == "__main__":
    main()
