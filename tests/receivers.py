"""Receivers of webhooks and e-mail on loopback. Start one in a `with` statement.

with Receiver() as receiver:
    receiver.subscribe()
    ...
    assert receiver.wait_for_all() == all_events()
"""

import json
import threading
from dataclasses import dataclass
from email import message_from_bytes
from email.policy import default
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook, WebhookVerificationError

from station.operations.events.reading import list_events
from station.operations.events.subscribing import add_subscription
from station.operations.inputs import database_target
from station.operations.paging.pages import MOST_ROWS, Paging
from station.operations.results import plain
from tests.processes import wait_for
from tests.service import free_port


def all_events(*types, db=None):
    """Return the database's events, as a poller gets them."""
    events, cursor = [], None
    while (page := list_events(database_target(db), Paging(cursor, MOST_ROWS), types)).items:
        events, cursor = events + plain(page.items), page.next
    return events


@dataclass(frozen=True)
class Request:
    path: str
    headers: dict
    event: dict
    verified: bool
    """The standardwebhooks library accepted its signature."""
    status: int


class Receiver:
    """`answer(event)` gives the status. It may block, as a receiver that hangs does."""

    def __init__(self, answer=lambda event: 204, headers=(), port=0):
        self.answer, self.headers, self.secret, self.requests = answer, dict(headers), None, []
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                receiver._handle(self)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        # A sender that is killed breaks its connection.
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def _handle(self, handler):
        length = int(handler.headers["Content-Length"])
        if len(body := handler.rfile.read(length)) < length:
            return
        headers = {name.lower(): value for name, value in handler.headers.items()}
        try:
            verified = bool(self.secret and Webhook(self.secret).verify(body, headers))
        except WebhookVerificationError:
            verified = False
        status = self.answer(event := json.loads(body))
        self.requests.append(Request(handler.path, headers, event, verified, status))
        handler.send_response(status)
        for name, value in ({"Content-Length": "0"} | self.headers).items():
            handler.send_header(name, value)
        handler.end_headers()

    def subscribe(self, name="mes", db=None, **chosen):
        """`chosen` may be types, products and verdicts."""
        self.secret = add_subscription(database_target(db), name, url=self.url, **chosen).secret
        return self

    @property
    def events(self):
        """Those that it accepted, each once, by id and as a poller gets them."""
        requests = list(self.requests)
        assert all(request.verified for request in requests)
        taken = {r.event["id"]: r.event for r in requests if 200 <= r.status < 300}
        return [{key: taken[i][key] for key in ("id", "type", "at", "data")} for i in sorted(taken)]

    def wait_for_all(self, *types, db=None):
        """Wait until it has as many events as the database. After a kill, that can take 20 s."""
        count = len(all_events(*types, db=db))
        wait_for(lambda: len(self.events) >= count, lambda: f"{len(self.events)} of {count} came.")
        return self.events


class Mailbox:
    """An SMTP server. The options are those of aiosmtpd's `Controller`."""

    def __init__(self, **options):
        from aiosmtpd.controller import Controller

        self.port, self.envelopes, self.answer = free_port(), [], "250 OK"
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=30, **options
        )

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_DATA(self, server, session, envelope):
        if self.answer.startswith("250"):
            self.envelopes.append(envelope)
        return self.answer

    @property
    def messages(self):
        return [message_from_bytes(one.content, policy=default) for one in self.envelopes]

    def use(self, monkeypatch, **more):
        """Make it the mail server of this process, and of those that it starts."""
        settings = {"host": "127.0.0.1", "port": self.port, "security": "none"}
        for name, value in (settings | {"from": "station@example.com"} | more).items():
            monkeypatch.setenv(f"STATION_SMTP_{name.upper()}", str(value))
        return self
