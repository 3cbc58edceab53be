"""Who gets to the pages, and to every file and socket of theirs."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import anyio
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station.actor import Role
from station.errors import DatabaseError
from station.server.bodies import limited
from station.server.log import LOG
from station.server.monitoring import facts
from station.server.pages import form, sites
from station.server.pages.sign_in import SigningIn
from station.server.pages.sockets import while_admitted
from station.server.problems import RETRY_AFTER_S, problem
from station.web.doors import Door, Visit
from station.web.settings import SIGN_IN, SIGN_OUT

UPLOAD = "/_stcore/upload_file"
# Streamlit's own steps of an OpenID login.
OPENID_IN, OPENID_OUT = ("/auth/login", "/oauth2callback"), "/auth/logout"
# The longest name and password, with every byte escaped.
FORM_BYTES = 16384
_ROUTES = (SIGN_IN, SIGN_OUT, UPLOAD, "/_stcore/stream", "/_stcore", "/media", "/static")
_NO_FRAMES = {"x-frame-options": "SAMEORIGIN", "cross-origin-resource-policy": "same-origin"}


@dataclass(frozen=True)
class Pages:
    app: ASGIApp
    door: Door
    lifespan: Callable[[Any], AbstractAsyncContextManager[None]]
    base: str = ""
    """What comes before every path."""
    origins: tuple[str, ...] = ()
    """Other addresses of these same pages."""
    openid: bool = False
    may_be_framed: bool = False


class PagesGate:
    def __init__(self, pages: Pages, max_body_bytes: int, threads: anyio.CapacityLimiter) -> None:
        self._pages, self._threads = pages, threads
        self._app = limited(pages.app, max_body_bytes)
        self._signing = SigningIn(pages.door, pages.base)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def unframed(message: Message) -> None:
            if message["type"] == "http.response.start" and not self._pages.may_be_framed:
                MutableHeaders(scope=message).update(_NO_FRAMES)
            await send(message)

        request, path = HTTPConnection(scope), scope["path"].removeprefix(self._pages.base)
        facts(scope).route = next((r for r in _ROUTES if f"{path}/".startswith(f"{r}/")), "page")
        try:
            answer = await self._choose(request, path)
            if isinstance(answer, Response) and scope["type"] == "websocket":
                return await send({"type": "websocket.close"})
            return await answer(scope, receive, unframed)
        except DatabaseError as error:
            if not _wants_page(request):
                raise
            LOG.error("%s", error)
            # A bench's screen must come back by itself.
            again = dict.fromkeys(("Retry-After", "Refresh"), str(RETRY_AFTER_S))
            body = form.alert("The database cannot be read just now. This page keeps trying.")
            return await form.page(body, 503, again)(scope, receive, unframed)

    async def _visit(self, request: HTTPConnection) -> Visit:
        return await anyio.to_thread.run_sync(
            self._pages.door.visit, request.cookies, limiter=self._threads
        )

    async def _choose(self, request: HTTPConnection, path: str) -> ASGIApp:
        if sites.is_foreign(request, self._pages.origins):
            return _refusal(
                request,
                "This request came from another site's page, so it was refused. If you use a "
                "proxy, it must pass on the Host header.",
            )
        visit = await self._visit(request)
        if visit.local_only and not _is_local(request, visit):
            return _refusal(
                request,
                "No sign-in is set up, so these pages open only at localhost, and not through a "
                "proxy.",
            )
        if visit.actor and visit.signed_in:
            facts(request.scope).account = visit.actor.name
        if request.scope["type"] == "http" and (own := self._own_route(request, path, visit)):
            return own
        if visit.actor is None:
            return self._to_sign_in(request)
        if facts(request.scope).route == UPLOAD and not visit.actor.role.covers(Role.OPERATOR):
            return _refusal(request, "A viewer may not upload files.")
        if request.scope["type"] == "websocket":
            return while_admitted(self._pages.app, lambda: self._still_admitted(request))
        return self._app

    async def _still_admitted(self, request: HTTPConnection) -> bool:
        try:
            return (await self._visit(request)).actor is not None
        except DatabaseError:
            # The page asks the door too, so it shows nothing until the database is back.
            return True

    def _own_route(self, request: HTTPConnection, path: str, visit: Visit) -> ASGIApp | None:
        async def sign_in(scope: Scope, receive: Receive, send: Send) -> None:
            response = await self._signing.sign_in(Request(scope, receive), visit)
            await response(scope, receive, send)

        if path == SIGN_IN:
            return limited(sign_in, FORM_BYTES)
        if path == SIGN_OUT and request.scope["method"] == "POST":
            return self._sign_out
        if path == SIGN_OUT or path.startswith(OPENID_OUT):
            # Any site can lead a browser to GET an address.
            return problem(405, "Use the Sign out button.", {"Allow": "POST"})
        return self._app if self._pages.openid and path in OPENID_IN else None

    async def _sign_out(self, scope: Scope, receive: Receive, send: Send) -> None:
        response = await self._signing.sign_out(Request(scope, receive))
        if not self._pages.openid:
            return await response(scope, receive, send)
        # Streamlit clears its own cookies, and goes on to the provider's logout.
        logout = {**scope, "method": "GET", "path": self._pages.base + OPENID_OUT}
        return await self._app(logout, receive, send)

    def _to_sign_in(self, request: HTTPConnection) -> Response:
        if not _wants_page(request) or request.scope["method"] != "GET":
            return problem(401, f"Sign in first, at {self._pages.base}{SIGN_IN}.")
        query = request.scope["query_string"].decode("latin-1")
        then = quote(request.scope["path"], errors="replace") + f"?{query}" * bool(query)
        return RedirectResponse(self._signing.address(then), 303)


def _is_local(request: HTTPConnection, visit: Visit) -> bool:
    """A proxy on this machine looks local. Its own login may guard reading, but names nobody."""
    reads_only = visit.actor is not None and visit.actor.role is Role.VIEWER
    return sites.names_loopback(request) and (reads_only or not sites.is_forwarded(request))


def _wants_page(request: HTTPConnection) -> bool:
    return request.scope["type"] == "http" and "text/html" in request.headers.get("accept", "")


def _refusal(request: HTTPConnection, why: str) -> Response:
    return form.page(form.alert(why), 403) if _wants_page(request) else problem(403, why)
