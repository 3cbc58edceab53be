"""Who gets in. Within a route, `current_actor()` is the account."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from station.actor import Role, acting_as, require
from station.errors import StationError
from station.operations.accounts.admitting import token_actor
from station.server.problems import problem, problem_of
from station.server.settings import Settings

API = "/api/v1"
_BEARER = HTTPBearer(scheme_name="token", auto_error=False, description="From `station token add`.")


@dataclass(frozen=True)
class Needs:
    role: Role

    async def __call__(self, _: Annotated[object, Depends(_BEARER)]) -> None:
        require(self.role)


def needs(role: Role) -> Any:
    """Every route declares one: `@router.get(..., dependencies=[needs(Role.VIEWER)])`."""
    return Depends(Needs(role))


async def _database(request: Request) -> str:
    settings: Settings = request.app.state.settings
    return settings.database


Db = Annotated[str, Depends(_database)]


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or scope["path"] == "/healthz":
            return await self._app(scope, receive, send)
        token = Headers(scope=scope).get("authorization", "").partition(" ")[2]
        try:
            actor = await run_in_threadpool(token_actor, self._settings.database, token)
        except StationError as error:
            return await problem_of(error)(scope, receive, send)
        if actor is None:
            refusal = problem(401, "This needs a valid token.", {"WWW-Authenticate": "Bearer"})
            return await refusal(scope, receive, send)
        with acting_as(actor):
            return await self._app(scope, receive, send)
