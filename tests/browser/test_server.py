"""The ways in which a lab runs the server."""

import re
import socket
import subprocess
import sys
import time
from contextlib import closing
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect

from engine import InputError
from fitapp.server import serve
from tests.browser.driver import ROOT, Server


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
    never = ("--unused-session-lifetime", "9000000")
    with Server(*never, "--warm", "--log-level", "debug", command=("panel", "serve", "fitapp")) as server:
        app, sent, received = visit(f"{server.url}fitapp"), [], []

        def record(connection):
            connection.on("framesent", lambda frame: sent.append(str(frame)))
            connection.on("framereceived", lambda frame: received.append(str(frame)))

        app.page.on("websocket", record)
        app.open().hold("surface", 44, 3.1)
        app.drag_to("surface", 50, 2)
        app.until(lambda: app.start("b1") == pytest.approx(50, rel=0.01))
        received.clear()
        app.drag_to("surface", 60, 3)
        app.until(lambda: app.start("b1") == pytest.approx(60, rel=0.01))  # the text catches up
        assert "runs_json" in str(received) and not re.search("Kind of interval|beginning", str(received))
        app.page.mouse.up()
        app.until(lambda: "Kind of interval" in str(received))
        expect(app.verdict).to_contain_text("b1 = 50.16")

        app.tab("Steps")  # its components come after the page, and must not be sent back
        app.press("Source")
        expect(app.page.get_by_label("Source of the method")).to_be_visible()
        assert "stylesheets" not in str(sent)

        discarded = server.output().count("Discarding session")
        urlopen(app.url).close()  # a page that nobody goes on to open holds nothing
        app.until(lambda: server.output().count("Discarding session") == discarded + 1)
        app.page.goto("about:blank")
        app.until(lambda: server.output().count("Discarding session") == discarded + 2)
        assert "Traceback" not in server.output()


def test_a_link_opens_on_a_phone_whose_page_speaks_before_it_has_loaded(visit):
    app, held = visit(width=390, height=844), []

    def pass_on(page_end):
        server_end, frames = page_end.connect_to_server(), []

        def from_page(frame):
            frames.append(frame)
            if len(frames) == 3:  # a whole message
                for each in frames:
                    (held.append if "document_ready" in frames[2] else server_end.send)(each)
                frames.clear()

        page_end.on_message(from_page)

    app.page.route_web_socket(re.compile("/ws"), pass_on)
    app.open_sample("enzyme")
    expect(app.verdict).to_contain_text("Vmax = 0.36")
    app.until(lambda: held)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_password_a_prefix_and_two_processes(visit, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "open sesame").write_text("The password names a file, and ends in a space.", encoding="utf-8")
    options = ("--password", "open sesame ", "--prefix", "lab/fit", "--processes", "2")
    (tmp_path / "engine.py").write_text("raise SystemExit('a file of their own')", encoding="utf-8")
    with Server(*options, cwd=tmp_path) as server:
        app = visit(f"{server.url}lab/fit/")
        app.page.goto(app.url)
        for password, next_page in (("wrong", "not the password"), ("open sesame", "b1 = 50.16")):
            app.page.locator("input[type=password]").fill(password)
            app.page.keyboard.press("Enter")
            expect(app.page.get_by_text(next_page).first).to_be_visible(timeout=60_000)
        assert app.page.url == app.url
        app.page.close()

        for scheme in ("http", "https"):
            with closing(HTTPConnection("127.0.0.1", server.port)) as proxy:
                headers = {"X-Forwarded-Proto": scheme, "Content-Type": "application/x-www-form-urlencoded"}
                proxy.request("POST", "/lab/fit/login", "username=visitor&password=open+sesame+", headers)
                cookies = SimpleCookie("; ".join(proxy.getresponse().headers.get_all("Set-Cookie")))
            assert bool(cookies["user"]["secure"]) == (scheme == "https")

        children = psutil.Process(server.process.pid).children()
        assert len(children) == 2
        server.process.kill()
        deadline = time.monotonic() + 20
        while (left := [child for child in children if not has_ended(child)]) and time.monotonic() < deadline:
            time.sleep(0.1)
        for child in left:
            child.kill()
        assert not left


@pytest.mark.parametrize("password", ["  ", "two\nlines"])
def test_a_password_that_nobody_could_type_is_refused(password):
    with pytest.raises(InputError, match="nobody could type"):
        serve(port=0, address="127.0.0.1", show=False, processes=1, prefix="", password=password, origins=[])


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        command = [sys.executable, "-m", "fitapp", "serve", "--port", port]
        done = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert done.returncode == 2
    assert f"Port {port} is in use" in done.stderr
    assert "Traceback" not in done.stderr
