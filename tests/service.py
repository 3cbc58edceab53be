"""A pytest plugin: the service, in this process or as `station serve` on a loopback port."""

import itertools
import socket
from contextlib import ExitStack

import httpx
import pytest

from station.actor import Role
from station.operations.inputs import database_target
from tests.processes import DEADLINE_S, wait_for

PASSWORD = "correct horse ü"
_NUMBERS = itertools.count(1)


def new_token(role, name=None, db=None):
    from station.operations.accounts.managing import add_token

    return add_token(database_target(db), name or f"{role}-{next(_NUMBERS)}", Role(role)).token


def new_user(role, name=None, db=None):
    """Add a user with `PASSWORD`, and return the name."""
    from station.operations.accounts.managing import add_user

    name = name or f"{role}-{next(_NUMBERS)}"
    return add_user(database_target(db), name, Role(role), PASSWORD).name


def signed_in(client, name, password=None):
    answer = client.post("/sign-in", data={"name": name, "password": password or PASSWORD})
    assert answer.status_code == 303, answer.text
    return client


def bearer(token):
    return {"Authorization": f"Bearer {token}"} if token else {}


class Service:
    """The API in this process, by default without pages. `with` starts and stops it."""

    url = "http://localhost"

    def __init__(self, db=None, pages=None, **settings):
        from station.operations.database import upgrade_database
        from station.server.app import create_app
        from station.server.settings import Settings

        self.db = database_target(db)
        upgrade_database(self.db)
        self.app = create_app(Settings(self.db, **settings), pages)

    def __enter__(self):
        from starlette.testclient import TestClient

        self._running = TestClient(self.app).__enter__()
        return self

    def __exit__(self, *error):
        self._running.__exit__(*error)

    def client(self, token=None, **options):
        from starlette.testclient import TestClient

        options = {"base_url": self.url, "follow_redirects": False} | options
        client = TestClient(self.app, headers=bearer(token), **options)
        # All clients share the event loop in which the background services run.
        client.portal, client.app_state = self._running.portal, self._running.app_state
        return client

    def as_role(self, role, name=None):
        """Return a client with a new token. Its paths start like /api/v1/results."""
        return self.client(new_token(role, name, self.db))


@pytest.fixture
def service(station):
    with Service() as running:
        yield running


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Served:
    """A real `station serve`. After `process.kill()` or `process.stop()`, `start()` it again."""

    def __init__(self, spawn, arguments, clients, command="serve", port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._spawn, self._clients = spawn, clients
        self._arguments = (command, "--port", self.port, *arguments)
        self.start()

    def start(self):
        self.process = self._spawn(*self._arguments)
        wait_for(self._listens, lambda: self.process.output)

    def _listens(self):
        assert self.process.process.poll() is None, self.process.output
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def client(self, token=None, **options):
        options = {"base_url": self.url, "timeout": DEADLINE_S, "trust_env": False} | options
        return self._clients.enter_context(httpx.Client(headers=bearer(token), **options))

    def as_role(self, role, name=None):
        return self.client(new_token(role, name))


@pytest.fixture
def serve(station, spawn):
    """Start `station serve` with more arguments, on the `station` fixture's database."""
    with ExitStack() as clients:
        yield lambda *arguments, **options: Served(spawn, arguments, clients, **options)
