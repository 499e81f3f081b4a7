"""The last commit, built into a wheel from its git URL and used in a clean environment elsewhere.

It installs every dependency afresh, so `make check-install` runs it and `make test` does not.
"""

import json
import subprocess
import sys
import venv
import zipfile

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import ROOT, App, Server, launch


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", f"git+{ROOT.as_uri()}", cwd=folder)
    venv.create(folder / "env")
    into = ("--python", folder / "env")
    run(sys.executable, "-m", "pip", *into, "install", "--no-compile", *folder.glob("*.whl"), cwd=folder)
    return folder


def test_the_wheel_holds_every_file_of_the_packages(elsewhere):
    held = set(zipfile.ZipFile(next(elsewhere.glob("*.whl"))).namelist())
    tracked = run("git", "ls-tree", "-r", "--name-only", "HEAD", "engine", "fitapp", "sample_data", cwd=ROOT)
    assert set(tracked.replace("sample_data/", "fitapp/sample_data/").split()) - held == set()


def test_fit_and_export_work(elsewhere):
    data, model = ROOT / "sample_data" / "enzyme.csv", "rate = Vmax*substrate/(Km + substrate)"
    exports = [f"--export={name}" for name in ("fit.xlsx", "fit.html", "fit.gif")]
    output = run(
        elsewhere / "env/bin/fitapp", "fit", data, "--model", model, "--json", *exports, cwd=elsewhere
    )
    assert json.loads(output)["params"] == pytest.approx({"Vmax": 0.3618369, "Km": 0.5562665}, rel=1e-6)
    assert len(list(elsewhere.glob("fit.*"))) == 3


def test_the_app_is_served_with_its_samples_lessons_and_scripts(elsewhere):
    with (
        Server(python=elsewhere / "env/bin/python", cwd=elsewhere) as server,
        sync_playwright() as playwright,
    ):
        app = App(launch(playwright), server.url).open()
        app.choose("Sample", "Chlorine decay, with bounds")
        expect(app.verdict).to_contain_text("a = 0.3901")
        app.press("Is the model right?")
        # A thread of low priority first imports libraries that have no bytecode, beside the other checks.
        expect(app.page.locator(".tab-body canvas").first).to_be_visible(timeout=180_000)
        app.unfold("Lessons")
        expect(app.page.get_by_role("button", name="Local minima")).to_be_visible()
        assert app.problems == []
        assert "Traceback" not in server.output()
