"""Listening until a signal asks for a stop."""

import signal

import uvicorn

from station.actor import serve_others
from station.server.app import create_app
from station.server.settings import Settings


def run_service(settings: Settings) -> None:
    serve_others()
    signal.signal(signal.SIGTERM, lambda *_: None)
    uvicorn.run(create_app(settings), host=settings.host, port=settings.port)
