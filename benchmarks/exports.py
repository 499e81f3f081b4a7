"""One visitor exports millions of rows in a browser, while another keeps moving the start.

Beside it: the memory that pandas takes to make the same file in one piece.
"""

import asyncio
import contextlib
import json
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import expect, sync_playwright

from benchmarks.visitors import Visitor
from tests.browser.driver import App, Server, launch

ROWS = [int(rows) for rows in sys.argv[1:]] or [200_000, 1_500_000, 3_000_000]
PATIENCE = 900_000  # milliseconds


@contextlib.contextmanager
def watched(title: str, pid: int, url: str | None = None) -> Iterator[None]:
    """Prints the time taken, the process's further memory, and the waits of a visitor to `url`."""
    process, ready, done = psutil.Process(pid), threading.Event(), threading.Event()
    waits, sizes = [], []

    async def watch() -> None:
        visitor = url and await Visitor().arrive(url)
        while not done.is_set():
            sizes.append(process.memory_info().rss)
            ready.set()
            if visitor:
                began = time.perf_counter()
                await visitor.move_start(40 + len(waits) % 20, 2)
                waits.append(1000 * (time.perf_counter() - began))
            await asyncio.sleep(0.1)
        if visitor:
            visitor.leave()

    watcher = threading.Thread(target=asyncio.run, args=[watch()])
    watcher.start()
    ready.wait(60)
    began = time.perf_counter()
    try:
        yield
    finally:
        done.set()
        watcher.join()
    other = f"; another's move: median {np.median(waits):.0f} ms, worst {max(waits):.0f} ms" if waits else ""
    print(
        f"  {title:<22}{time.perf_counter() - began:6.1f} s, {(max(sizes) - sizes[0]) / 1e6:+5.0f} MB{other}"
    )


def download(app: App, button: str) -> Path:
    with app.page.expect_download(timeout=PATIENCE) as arriving:
        app.press(button)
    return arriving.value.path()


def measure(app: App, other: App, server: Server, rows: int, folder: Path) -> None:
    x = np.linspace(0.1, 9, rows)
    pd.DataFrame({"x": x, "y": 80 * x / (1 + x) + np.sin(1000 * x)}).round(6).to_csv(
        folder / "long.csv", index=False
    )
    app.field("File…").set_input_files(folder / "long.csv")
    expect(app.page.get_by_text(f"of {rows:,} rows").first).to_be_visible(timeout=PATIENCE)
    while psutil.Process(server.process.pid).cpu_percent(1) > 5:  # the browser is storing the table
        app.page.wait_for_timeout(100)
    print(f"{rows:,} rows")
    app.unfold("Export")
    watch = server.process.pid, server.url
    with watched("fitted values as CSV", *watch):
        file = download(app, "Fitted values as CSV")
    with watched("workbook", *watch):
        download(app, "All the tables as Excel")
    with watched("Save", *watch):
        project = download(app, "Save")
    fitted, saved = pd.read_csv(file), json.loads(project.read_bytes())["table"]["columns"][0]["numbers"]
    print(
        f"  {len(fitted):,} rows arrived in {file.stat().st_size / 1e6:.0f} MB, and {len(saved):,} were saved"
    )
    with watched("pandas, in one piece", psutil.Process().pid):
        fitted.to_csv(index=False).encode()

    app.page.keyboard.press("Escape")
    app.press("Bootstrap")
    app.unfold("Export")
    app.press("Estimates as CSV")
    expect(app.page.get_by_role("progressbar", name="Exporting")).to_be_visible()
    began = time.perf_counter()
    other.upload("four.csv", "x,y\n1,10\n2,15\n4,20\n8,24\n")
    expect(other.page.get_by_text("4 rows", exact=True)).to_be_visible(timeout=PATIENCE)
    print(f"  beside a bootstrap and an export, another's 4 rows open in {time.perf_counter() - began:.1f} s")


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch(playwright)
        for rows in ROWS:
            with Server() as server:
                app, other = (App(browser, server.url).open() for _ in range(2))
                measure(app, other, server, rows, Path(folder))
                for each in (app, other):
                    each.context.close()


if __name__ == "__main__":
    main()
