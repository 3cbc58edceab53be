"""`station serve`."""

import os
from datetime import timedelta
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.cli.output import say, warn
from station.parallel import MOST_JOBS
from station.server.settings import MAX_BODY_MB, Settings
from station.web.settings import PASSWORD_VARIABLE


def _networks(proxies: list[str] | None) -> list[str] | None:
    for proxy in proxies or ():
        try:
            ip_network(proxy, strict=False)
        except ValueError:
            raise typer.BadParameter("give an IP address, or a network like 10.0.0.0/24.") from None
    return proxies


Port = Annotated[int, typer.Option(min=1, max=65535, metavar="N", help="The port to listen on.")]
Proxies = Annotated[
    list[str] | None,
    typer.Option(
        "--proxy",
        callback=_networks,
        metavar="ADDRESS",
        help="Trust the X-Forwarded headers of this proxy or network. May be repeated.",
    ),
]


def serve(
    host: Annotated[
        str,
        typer.Option(
            metavar="H",
            help="The address to listen on. To serve other computers, add an account first.",
        ),
    ] = "127.0.0.1",
    port: Port = 8501,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use HTTPS, with this PEM certificate.")
    ] = None,
    tls_key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The certificate's key, if it is in another file."),
    ] = None,
    proxies: Proxies = None,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_JOBS, metavar="N", help="How many processes analyse uploads."),
    ] = None,
    max_body_mb: Annotated[
        int, typer.Option(min=1, metavar="N", help="The largest upload, in megabytes.")
    ] = MAX_BODY_MB,
    sign_in_hours: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=366 * 24,
            metavar="N",
            help="How long a sign-in lasts. The default is 12 hours, and for a viewer 30 days.",
        ),
    ] = None,
    log_requests: Annotated[bool, typer.Option(help="Log a line for each request.")] = True,
    db: options.Database = "",
) -> None:
    """Serve the HTTP API and the dashboard on one port, until Ctrl-C.

    Example: `station serve --host 0.0.0.0 --tls-cert plant.pem --tls-key plant.key`
    """
    from station.operations.accounts.admitting import prepare_service
    from station.server.launch import check_port, check_tls, run_service

    if tls_key and not tls_cert:
        raise typer.BadParameter("--tls-key needs --tls-cert.")
    settings = Settings(
        db,
        host,
        port,
        max_body_bytes=max_body_mb * 2**20,
        jobs=jobs,
        tls_certificate=tls_cert,
        tls_key=tls_key,
        proxies=tuple(proxies or ()),
        sign_in_lasts=timedelta(hours=sign_in_hours) if sign_in_hours else None,
        log_requests=log_requests,
    )
    check_tls(settings)
    warn(prepare_service(db, settings.beyond_loopback))
    check_port(host, port)
    if settings.beyond_loopback and not (tls_cert or proxies):
        warn(["Passwords and tokens cross the network unencrypted. Give --tls-cert, or --proxy."])
    if os.environ.get(PASSWORD_VARIABLE):
        warn([f"{PASSWORD_VARIABLE} does not protect the service. Use `station user add`."])
    run_service(settings, lambda url: say(f"The service is at {url}. Ctrl-C stops it."))
