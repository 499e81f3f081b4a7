"""What a visitor sees while the solver is compiled, which happens once on each computer."""

from functools import cache
from typing import Any

import panel as pn
from tornado.ioloop import PeriodicCallback

from engine.solver.computer import COMPILING_NOTICE, is_solver_ready, prepare_solver
from fitapp.background.threads import DaemonThreads
from fitapp.background.visitors import SESSIONS
from fitapp.views.kit.panel_internals import discard_expired_sessions, discard_once_served
from fitapp.views.page import build_page, empty_page

_SWEEP_MILLISECONDS = 1000
# It loads none of Bokeh's scripts: on the same computer, doing so at each reload would slow the compiler.
_WAITING = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="1">
<link rel="icon" href="data:,">
<title>fitapp</title>
<p role="status" style="margin: 30vh 2rem 0; text-align: center; font: 1.3rem system-ui, sans-serif">
{{ notice }}
</p>
</html>
"""


@cache
def compile_in_background() -> None:
    DaemonThreads("fitapp-compile").submit(prepare_solver)


def page_or_notice() -> pn.Template:
    """Building the page needs a fit, and waiting for the compiler there would hold up the whole server.

    The app is built for the websocket alone, which may reach another process than the page's request."""
    context = pn.state.curdoc and pn.state.curdoc.session_context
    if not (context and context.server_context):  # as under --warm, whose threads would not survive a fork
        return build_page()
    _free_sessions_promptly(context.server_context)
    if wants_html := _wants_html_alone(context):
        discard_once_served(context)
    if is_solver_ready():
        return empty_page() if wants_html else build_page()
    compile_in_background()
    page = pn.Template(_WAITING)
    page.add_variable("notice", COMPILING_NOTICE)
    return page


@cache
def _free_sessions_promptly(server_context: Any) -> None:
    """Python seldom gives back memory that it has once needed, so few sessions should wait to be freed."""

    async def sweep() -> None:
        SESSIONS.expire_deserted()
        await discard_expired_sessions(server_context)

    SESSIONS.collects_garbage = True
    PeriodicCallback(sweep, _SWEEP_MILLISECONDS).start()


def _wants_html_alone(context: Any) -> bool:
    """Under --reuse-sessions Panel keeps the first page's session, for its visitor too."""
    path = getattr(context.request, "path", None)
    return path is not None and not path.endswith("/ws") and not pn.config.reuse_sessions
