"""The ways in which a lab runs the server."""

import socket
import subprocess
import sys

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driver import Server


def test_visitors_share_nothing_and_only_this_computer_is_let_in(server, visit):
    first, second = visit().open(), visit().open()
    first.choose("Sample", "Enzyme rates, 7 points")
    expect(first.verdict).to_contain_text("Vmax")
    second.type("Start of b1", 60)
    second.until(lambda: second.marks("surface", marker="diamond") == [pytest.approx((60, 3.1))])
    expect(second.verdict).to_contain_text("b1 = 50.16")
    assert len(first.source("points")["x"]) == 7

    connections = psutil.Process(server.process.pid).net_connections()
    assert {one.laddr.ip for one in connections if one.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert "Only this computer" in server.output()


def test_panel_serve_works_from_a_checkout(visit):
    with Server(command=("panel", "serve", "fitapp")) as server:
        app = visit(f"{server.url}fitapp").open()
        app.click("surface", 60, 3)
        app.until(lambda: app.start("b1") == pytest.approx(60, rel=0.01))
        expect(app.verdict).to_contain_text("b1 = 50.16")
        app.page.close()
        assert "Traceback" not in server.output()


def test_a_password_a_prefix_and_two_processes(visit):
    with Server("--password", "open sesame", "--prefix", "lab/fit", "--processes", "2") as server:
        app = visit(f"{server.url}lab/fit/")
        app.page.goto(app.url)
        for password, next_page in (("wrong", "not the password"), ("open sesame", "b1 = 50.16")):
            app.page.locator("input[type=password]").fill(password)
            app.page.keyboard.press("Enter")
            expect(app.page.get_by_text(next_page).first).to_be_visible(timeout=60_000)
        assert app.page.url == app.url
        assert len(psutil.Process(server.process.pid).children()) == 2
        app.page.close()


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "fitapp", "serve", "--port", port]
        done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert done.returncode == 2
    assert f"Port {port} is in use" in done.stderr
    assert "Traceback" not in done.stderr
