"""For IT: a log line and metrics for each request, and whether the service is up."""

import json
import time
from dataclasses import dataclass
from http import HTTPMethod
from urllib.parse import quote

import anyio
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Info, ProcessCollector
from starlette.datastructures import MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station.errors import DatabaseError
from station.operations.accounts.admitting import count_accounts
from station.server.log import REQUESTS, without_tokens
from station.server.problems import problem_of
from station.server.proxies import client_address
from station.version import __version__

HEALTH, METRICS = "/healthz", "/metrics"
# A load balancer waits about 5 s for an answer, and a database that hangs takes longer.
HEALTH_WAIT_S = 3
LONGEST_LOGGED = 200
# Every bench calls these all day long. They are logged only when they fail.
_ROUTINE = ("/api/v1/benches/turn", "/api/v1/benches/heartbeat")
_BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_USUAL_HEADERS = {
    # A proxy's cache must not give a raw file to someone whom the gate would refuse.
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
}
_STATUS = {"websocket.accept": 101, "websocket.close": 403}


@dataclass
class Facts:
    """What the gate finds out about a request."""

    route: str = "other"
    """One of a fixed few, and never the path, which anyone can make up."""
    account: str | None = None


def facts(scope: Scope) -> Facts:
    found: Facts = scope.setdefault("station.facts", Facts())
    return found


def new_registry() -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    Info("station_build", "The release.", registry=registry).info({"version": __version__})
    return registry


async def health(db: str, threads: anyio.CapacityLimiter) -> Response:
    try:
        with anyio.fail_after(HEALTH_WAIT_S):
            await anyio.to_thread.run_sync(
                count_accounts, db, abandon_on_cancel=True, limiter=threads
            )
    except (DatabaseError, TimeoutError):
        return JSONResponse({"status": "down"}, 503)
    return JSONResponse({"status": "up"})


class Monitored:
    """Gives every request an answer, a line in the log and a count, whatever goes wrong inside."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._requests = Counter(
            "station_http_requests",
            "Requests answered.",
            ("method", "route", "status"),
            registry=registry,
        )
        self._seconds = Histogram(
            "station_http_request_duration_seconds",
            "The time until an answer begins.",
            ("route",),
            buckets=_BUCKETS_S,
            registry=registry,
        )
        self._open = Gauge(
            "station_open_requests",
            "Requests in progress. Each open page holds one websocket.",
            ("kind",),
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        started, answered = time.perf_counter(), False
        # The routers inside rewrite the scope.
        asked = (scope.get("method", "GET"), scope["path"], client_address(scope), facts(scope))

        async def answer(message: Message) -> None:
            nonlocal answered
            if not answered:
                answered = True
                status = message.get("status") or _STATUS[message["type"]]
                self._note(*asked, status, time.perf_counter() - started)
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _USUAL_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            with self._open.labels(scope["type"]).track_inprogress():
                await self._app(scope, receive, answer)
        except Exception as error:
            if answered:
                raise
            await problem_of(error)(scope, receive, answer)

    def _note(
        self, method: str, path: str, client: str, found: Facts, status: int, seconds: float
    ) -> None:
        method = method if method in HTTPMethod.__members__ else "OTHER"
        self._requests.labels(method, found.route, status).inc()
        self._seconds.labels(found.route).observe(seconds)
        if status == 200 and found.route in _ROUTINE:
            return
        # Neither the query nor a header is logged, and nor is the id of a browser's session.
        path = "".join(path.partition("/upload_file/")[:2])
        REQUESTS.info(
            "client=%s account=%s method=%s path=%s status=%d ms=%.0f",
            quote(client[:LONGEST_LOGGED], safe=":"),
            json.dumps(found.account, ensure_ascii=False) if found.account else "-",
            method,
            without_tokens(quote(path, errors="replace"))[:LONGEST_LOGGED],
            status,
            1000 * seconds,
        )
