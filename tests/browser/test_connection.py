"""A page that cannot reach its server, at first or later on."""

from playwright.sync_api import expect

from tests.browser.driver import App
from tests.browser.test_saving import banner, set_start, shows_start

# While `silent`, what the page sends is held back, as on a network that delivers nothing.
MUTABLE = """WebSocket = class extends WebSocket {
    constructor(...options) { super(...options); window.socket = this; this.held = [] }
    send(data) { this.silent ? this.held.push(data) : super.send(data) }
    resume() { this.silent = false; for (const data of this.held.splice(0)) this.send(data) }
}"""
# As behind a proxy that does not pass on the Host header.
RENAMED = """WebSocket = class extends WebSocket {
    constructor(url, protocols) { super(url.replace("lab.localhost", "localhost"), protocols) }
}"""


def test_a_page_at_an_address_that_is_not_allowed_says_so(browser, server):
    host = f"lab.localhost:{server.port}"  # the browser itself takes this for loopback
    app = App(browser, f"http://{host}/")
    app.page.add_init_script(RENAMED)
    app.page.goto(app.url)
    expect(app.page.get_by_role("alert")).to_contain_text(f"fitapp serve --origin {host}")
    assert f"--origin '{host}'" in server.output()
    app.context.close()


def test_an_origin_is_needed_only_where_the_host_is_not_passed_on(browser, server):
    app = App(browser, f"http://lab.localhost:{server.port}/").open()
    assert app.problems == []
    app.context.close()


def test_a_silent_network_is_noticed_and_lost_changes_are_owned_up_to(visit):
    app = visit()
    app.page.clock.install()
    app.page.add_init_script(MUTABLE)
    app.open()
    set_start(app, "b1", 44.5)

    app.page.evaluate("socket.silent = true")
    app.type("Start of b1", 45.5)
    app.until(lambda: app.page.clock.fast_forward(5000) or "not answering" in banner(app).inner_text())
    app.page.evaluate("socket.resume()")
    expect(banner(app)).not_to_contain_text("not answering")
    set_start(app, "b1", 46.5)

    app.page.evaluate("socket.silent = true")
    app.type("Start of b1", 47.5)
    with app.page.expect_event("load"):
        app.page.evaluate("socket.close()")
        expect(banner(app)).to_contain_text("Your last changes did not reach it")
    expect(banner(app)).to_contain_text("Your last changes did not reach the server")
    shows_start(app, "b1", 46.5)
    expect(app.page.locator("#unconnected")).to_be_hidden()
