"""`station dashboard`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.output import say, warn
from station.cli.serve import Port, Proxies
from station.errors import DatabaseError


def dashboard(
    host: Annotated[
        str,
        typer.Option(
            metavar="H",
            help="The address to listen on. One that other machines can reach needs a password in "
            "$STATION_DASHBOARD_PASSWORD, --login or --public.",
        ),
    ] = "127.0.0.1",
    port: Port = 8501,
    login: Annotated[
        bool, typer.Option("--login", help="Require the OpenID login of .streamlit/secrets.toml.")
    ] = False,
    allow: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EMAIL",
            help="With --login, admit only this address or @domain. May be repeated.",
        ),
    ] = None,
    public: Annotated[
        bool, typer.Option("--public", help="Let anyone who can reach it read everything.")
    ] = False,
    proxies: Proxies = None,
    db: options.Database = "",
) -> None:
    """Serve the dashboard until Ctrl-C. It reads the database and never writes to it.

    Example: `station dashboard --port 8600`
    """
    from station.operations.database import require_database
    from station.server import launch
    from station.server.settings import Settings as Listening
    from station.web.launch import check_settings
    from station.web.settings import Settings, is_loopback

    if (login and public) or (allow and not login):
        raise typer.BadParameter("--allow needs --login, and --login cannot go with --public.")
    settings = Settings(db, Settings.from_environment().password, login, tuple(allow or ()), public)
    check_settings(host, settings, proxied=bool(proxies))
    launch.check_port(host, port)
    if not is_loopback(host) and not settings.protected:
        warn(["Anyone who can reach this address can read every result and raw file."])
    try:
        require_database(db)
    except DatabaseError as error:
        # The pages wait for it, as a bench's screen must after a power cut.
        warn([str(error)])
    launch.run_dashboard(
        Listening(db, host, port, proxies=tuple(proxies or ()), log_requests=False),
        settings,
        lambda url: say(f"The dashboard is at {url}. Ctrl-C stops it."),
    )
