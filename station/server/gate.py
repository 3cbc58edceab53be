"""The one gate around the API and the pages. Within a route, `current_actor()` is the account."""

from typing import Annotated, Any

import anyio
from fastapi import Depends, FastAPI, Request
from prometheus_client import CollectorRegistry
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from station.actor import Role, acting_as, require
from station.operations.accounts.admitting import token_actor
from station.server.bodies import limited
from station.server.monitoring import HEALTH, METRICS, Monitored, facts, health
from station.server.pages.gate import Pages, PagesGate
from station.server.problems import problem
from station.server.proxies import Proxies
from station.server.settings import Settings
from station.server.table import Needs, Rule, route_table

API = "/api/v1"
# The gate has threads of its own, so that slow routes do not keep everyone at the door.
THREADS = 8


def needs(role: Role) -> Any:
    """Every route declares one: `@router.get(..., dependencies=[needs(Role.VIEWER)])`."""
    return Depends(Needs(role))


async def _database(request: Request) -> str:
    settings: Settings = request.app.state.settings
    return settings.database


Db = Annotated[str, Depends(_database)]


def guard(
    app: FastAPI, settings: Settings, registry: CollectorRegistry, pages: Pages | None
) -> None:
    """Call it when the app has all its routes. A request passes these from last to first."""
    app.add_middleware(Gate, settings=settings, rules=route_table(app), pages=pages)
    app.add_middleware(Monitored, registry=registry)
    app.add_middleware(Proxies, proxies=settings.proxies)


class Gate:
    def __init__(
        self, app: ASGIApp, settings: Settings, rules: list[Rule], pages: Pages | None
    ) -> None:
        self._app, self._db, self._rules = app, settings.database, rules
        self._api = limited(app, settings.max_body_bytes)
        self._threads = anyio.CapacityLimiter(THREADS)
        self._pages = PagesGate(pages, settings.max_body_bytes, self._threads) if pages else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope.get("path", "")
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif path == HEALTH and scope.get("method") in ("GET", "HEAD"):
            facts(scope).route = HEALTH
            await (await health(self._db, self._threads))(scope, receive, send)
        elif self._pages is None or (self._rules and _is_for_programs(path)):
            await self._admit_token(scope, receive, send)
        else:
            await self._pages(scope, receive, send)

    async def _admit_token(self, scope: Scope, receive: Receive, send: Send) -> None:
        """No cookie counts here, so no other site's page can use a browser's rights."""
        if scope["type"] != "http":
            return await send({"type": "websocket.close"})
        rule = self._rule(scope["method"], scope["path"])
        facts(scope).route = rule.path if rule else "other"
        scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not (token := token.strip()):
            detail = "This needs a token. Send it as the header `Authorization: Bearer TOKEN`."
            return await problem(401, detail, {"WWW-Authenticate": "Bearer"})(scope, receive, send)
        actor = await anyio.to_thread.run_sync(token_actor, self._db, token, limiter=self._threads)
        if actor is None:
            challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
            refusal = problem(401, "The token is wrong or revoked. Ask an admin.", challenge)
            return await refusal(scope, receive, send)
        facts(scope).account = actor.name
        with acting_as(actor):
            if rule:
                # FastAPI would read the whole body before it came to the route's own check.
                require(rule.role)
            return await self._api(scope, receive, send)

    def _rule(self, method: str, path: str) -> Rule | None:
        return next((r for r in self._rules if r.method == method and r.pattern.match(path)), None)


def _is_for_programs(path: str) -> bool:
    return path in (METRICS, HEALTH, "/api") or path.startswith("/api/")
