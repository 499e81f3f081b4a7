"""`fitapp` and `fitapp serve`."""

from typing import Annotated

from typer import Context, Option


def open_app(context: Context) -> None:
    """Nonlinear least squares that you can watch, drag and trust.

    With no command, opens the app in a browser, listening on this computer only.
    """
    if context.invoked_subcommand is None:
        from fitapp import server

        server.serve(
            port=None, address="127.0.0.1", show=True, processes=1, prefix="", password=None, origins=[]
        )


def serve(
    port: Annotated[int | None, Option(min=0, max=65535, help="The port to listen on.")] = None,
    address: Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets others in.")] = "127.0.0.1",
    processes: Annotated[int, Option(min=1, help="How many processes serve visitors.")] = 1,
    prefix: Annotated[str, Option(help="A URL prefix, behind a proxy: /fit")] = "",
    password: Annotated[str | None, Option(envvar="FITAPP_PASSWORD", help="Ask visitors for this.")] = None,
    origin: Annotated[
        list[str] | None, Option(help="The host[:port] that visitors type, behind a proxy. Repeatable.")
    ] = None,
) -> None:
    """Serve the app to a lab or a class, without opening a browser."""
    from fitapp import server

    server.serve(
        port=port,
        address=address,
        show=False,
        processes=processes,
        prefix=prefix,
        password=password,
        origins=origin or [],
    )
