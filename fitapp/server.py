"""Starts the web server."""

import errno
import gc
import ipaddress
import logging
import os
import secrets
import socket
import sys

import panel as pn
import psutil
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

from engine.errors import InputError
from engine.solver.computer import prepare_solver
from fitapp.views.first_start import compile_in_background, page_or_notice
from fitapp.views.kit.scripts import VIEWS

USUAL_PORT = 5006
_PORTS_TO_TRY = 50
_LOGIN_PAGE = str(VIEWS / "login.html")


def serve(
    *,
    port: int | None,
    address: str,
    show: bool,
    processes: int,
    prefix: str,
    password: str | None,
    origins: list[str],
) -> None:
    if processes > 1 and sys.platform == "win32":
        raise InputError("Windows cannot run several server processes. Leave out --processes.")
    password = _as_typed(password) if password else None
    port = _free_port(address, port)
    hosts = _host_names(address)
    prefix = f"/{prefix.strip('/')}".rstrip("/")
    print(f"fitapp is at http://{hosts[0]}:{port}{prefix}/ (Ctrl+C stops it)")
    print(_audience(address, password), flush=True)
    _tune_process()
    if processes == 1:
        compile_in_background()
    else:
        prepare_solver()  # a thread would not survive the fork
    logging.getLogger("bokeh.server.views.ws").addFilter(_name_our_flag)
    first_process = os.getpid()
    server = pn.serve(
        {"/": page_or_notice},
        port=port,
        address=address,
        websocket_origin=[*(f"{host}:{port}" for host in hosts), *origins],
        prefix=prefix,
        num_procs=processes,
        show=show,
        verbose=False,
        title="fitapp",
        # Panel would take a bare password that names a file for a list of users.
        basic_auth={"visitor": password} if password else None,
        use_xheaders=True,  # so that the login cookie is Secure behind a proxy with TLS
        login_template=_LOGIN_PAGE,
        logout_template=_LOGIN_PAGE,
        cookie_secret=secrets.token_urlsafe(32),
        start=False,
    )
    if os.getpid() != first_process:
        PeriodicCallback(
            lambda: server.io_loop.stop() if os.getppid() != first_process else None, 500
        ).start()
    server.start()
    server.io_loop.start()


def _tune_process() -> None:
    """This process serves nothing else. That of `panel serve` may, and is left as it is."""
    # A full collection need not walk the libraries as well as the visitors.
    gc.freeze()
    # At the usual threshold, collections over all the visitors' objects hold up every drag.
    gc.set_threshold(20_000, 20, 20)
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A visitor who closes the tab while a message is on its way is no fault."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not closed and "as connection was closed" not in str(record.msg)


def _as_typed(password: str) -> str:
    """The login form drops the spaces around what a visitor types."""
    password = password.strip()
    if not password or min(password) < " ":
        raise InputError("The password is blank or holds a control character, so nobody could type it.")
    return password


def _name_our_flag(record: logging.LogRecord) -> bool:
    """Bokeh's own advice names a flag that this command lacks."""
    if "--allow-websocket-origin" in str(record.msg) and isinstance(record.args, tuple):
        record.msg = "A page opened at %r was refused. If that is this server, start it with --origin %r."
        record.args = record.args[:2]
    return True


def _free_port(address: str, wanted: int | None) -> int:
    """The port asked for, or else the first free one from the usual port up."""
    for port in range(USUAL_PORT, USUAL_PORT + _PORTS_TO_TRY) if wanted is None else [wanted]:
        try:
            with socket.create_server(
                (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
            ) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise InputError(f"Cannot listen on {address}, port {port}: {error.strerror}.") from None
    raise InputError(f"Port {wanted or USUAL_PORT} is in use. Choose another with --port.")


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _host_names(address: str) -> list[str]:
    """The names under which browsers may reach the server, the one to announce first."""
    local = ["localhost", "127.0.0.1"]
    if address not in ("0.0.0.0", "::", ""):
        return [*local, address] if address in local else [address, *local]
    addresses = [
        one.address for card in psutil.net_if_addrs().values() for one in card if one.family == socket.AF_INET
    ]
    name = socket.gethostname().lower()
    return [*(one for one in addresses if not _is_loopback(one)), name, f"{name}.local", *local]


def _audience(address: str, password: str | None) -> str:
    if _is_loopback(address):
        return "Only this computer can reach it."
    lock = "They need the password." if password else "No password is asked; --password sets one."
    return f"Anyone who can reach this computer over the network can use it. {lock}"
