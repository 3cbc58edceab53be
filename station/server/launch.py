"""Starting `station serve` or `station dashboard`, and listening until a signal asks for a stop."""

import os
import signal
import socket
import ssl
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from station.actor import serve_others
from station.errors import InputError
from station.parallel import start_early
from station.server.gate import guard
from station.server.log import start_log
from station.server.monitoring import new_registry
from station.server.pages.gate import Pages
from station.server.settings import Settings
from station.server.uploads import PRELOAD
from station.web import launch as web
from station.web.doors import AccountsDoor, Door, ViewersDoor
from station.web.settings import Settings as PageSettings
from station.web.settings import base_path

# For the requests in progress at a stop. systemd waits 90 s before it kills.
STOP_WAIT_S = 20
# Longer than the 60 s of the usual proxies, which else reuse a connection just as it closes.
KEEP_ALIVE_S = 75
Ready = Callable[[str], None]
"""Is given the address, once it answers."""


def check_port(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host}, port {port} ({cause}). Choose another --port or --host."
        ) from error


def check_tls(settings: Settings) -> None:
    certificate, key = settings.tls_certificate, settings.tls_key
    if certificate is None:
        return
    for file in filter(None, (certificate, key)):
        try:
            file.open("rb").close()
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}).") from error
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except ssl.SSLError as error:
        raise InputError(
            f"{certificate}: TLS needs a certificate and its own private key, both in PEM format, "
            "and the key without a passphrase."
        ) from error


def run_service(settings: Settings, ready: Ready) -> None:
    start_early(PRELOAD)
    from station.server.app import create_app

    options = web.streamlit_options(settings.host, settings.port, settings.max_body_bytes)
    web.configure(options | {"server.baseUrlPath": ""}, PageSettings(settings.database))
    door = AccountsDoor(settings.database, not settings.beyond_loopback, settings.sign_in_lasts)
    _listen(create_app(settings, _pages(door)), settings, ready)


def run_dashboard(settings: Settings, ways_in: PageSettings, ready: Ready) -> None:
    from streamlit import config

    web.configure(web.streamlit_options(settings.host, settings.port), ways_in)
    certificate, key = (config.get_option(f"server.ssl{name}File") for name in ("Cert", "Key"))
    if certificate:
        settings = replace(settings, tls_certificate=Path(certificate), tls_key=key and Path(key))
        check_tls(settings)
    pages = replace(
        _pages(ViewersDoor(ways_in)),
        origins=tuple(config.get_option("server.corsAllowedOrigins")),
        openid=ways_in.login,
        may_be_framed=ways_in.public and not ways_in.protected,
    )
    app = FastAPI(openapi_url=None, lifespan=pages.lifespan)
    guard(app, settings, new_registry(), pages)
    _listen(app, settings, ready)


def _pages(door: Door) -> Pages:
    app = web.pages_app(door)
    return Pages(app, door, app.lifespan(), base_path())


def _url(settings: Settings) -> str:
    name = socket.gethostname() if settings.host in ("0.0.0.0", "::", "") else settings.host
    scheme = "https" if settings.tls_certificate else "http"
    return f"{scheme}://{f'[{name}]' if ':' in name else name}:{settings.port}{base_path()}"


def _listen(app: FastAPI, settings: Settings, ready: Ready) -> None:
    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                ready(_url(settings))

    config = uvicorn.Config(
        app,
        # asyncio would keep "::" to IPv6 alone.
        host="" if settings.host == "::" else settings.host,
        port=settings.port,
        ssl_certfile=settings.tls_certificate,
        ssl_keyfile=settings.tls_key,
        lifespan="on",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        ws_per_message_deflate=False,
        timeout_keep_alive=KEEP_ALIVE_S,
        timeout_graceful_shutdown=STOP_WAIT_S,
    )
    server = Server(config)
    serve_others()
    start_log(settings.log_requests)
    # After a clean stop uvicorn raises the signal again, which would end this with a failure.
    for number in uvicorn.server.HANDLED_SIGNALS:
        signal.signal(number, lambda *_: setattr(server, "should_exit", True))
    server.run()
