"""`station serve`."""

from typing import Annotated

import typer

from station.cli import options


def serve(
    host: Annotated[str, typer.Option(metavar="H", help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port.")] = 8501,
    db: options.Database = "",
) -> None:
    """Serve the HTTP API and the dashboard on one port, until Ctrl-C.

    Example: `station serve --port 8600`
    """
    from station.server.launch import run_service
    from station.server.settings import Settings

    run_service(Settings(db, host, port))
