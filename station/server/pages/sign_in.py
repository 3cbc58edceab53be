"""Signing in and out."""

import math
import re
from urllib.parse import parse_qsl, urlencode

import anyio
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from station.errors import DatabaseError
from station.server.monitoring import facts
from station.server.pages import form
from station.server.pages.guesses import Guesses
from station.server.pages.sites import is_secure
from station.server.proxies import client_address
from station.web.doors import AccountsDoor, Door, Lack, Visit
from station.web.settings import SIGN_IN, SIGN_OUT

# A path on this site. Browsers read //host and /\host as another site, and skip tabs and newlines.
_OWN_PATH = re.compile(r"/(?!/)[!-\[\]-~]*")


class SigningIn:
    def __init__(self, door: Door, base: str) -> None:
        self._door, self._base = door, base
        self._guesses = Guesses()
        # However many guess at once, their hashes take one core.
        self._hashing = anyio.CapacityLimiter(1)

    def address(self, then: str) -> str:
        query = "" if then == f"{self._base}/" else f"?{urlencode({'next': then})}"
        return f"{self._base}{SIGN_IN}{query}"

    def _next(self, request: Request) -> str:
        then = request.query_params.get("next", "")
        return then if _OWN_PATH.fullmatch(then) else f"{self._base}/"

    def _asking(self, request: Request, lacks: Lack, name: str = "", trouble: str = "") -> str:
        action = self.address(self._next(request))
        return form.asking(lacks, action, self._base + SIGN_OUT, name, trouble)

    async def sign_in(self, request: Request, visit: Visit) -> Response:
        if visit.signed_in and request.method == "POST" and isinstance(self._door, AccountsDoor):
            # A form that was left open in another tab must not let one person act as another.
            return await self._check_password(request, "account")
        if visit.lacks is None:
            return RedirectResponse(self._next(request), 303)
        if request.method != "POST" or visit.lacks in ("any user", "allowance"):
            status = 403 if visit.lacks == "allowance" or request.method == "POST" else 200
            return form.page(self._asking(request, visit.lacks), status)
        if visit.lacks == "provider":
            from streamlit.user_info import generate_login_redirect_url

            return RedirectResponse(generate_login_redirect_url("default"), 303)
        return await self._check_password(request, visit.lacks)

    async def _check_password(self, request: Request, lacks: Lack) -> Response:
        fields = dict(parse_qsl((await request.body()).decode(errors="replace")))
        name = fields.get("name", "") if lacks == "account" else ""
        guess = (client_address(request.scope), name)
        if wait_s := math.ceil(self._guesses.begin(*guess)):
            trouble = f"Too many wrong passwords. Wait {wait_s} s, and try again."
            body = self._asking(request, lacks, name, trouble)
            return form.page(body, 429, {"Retry-After": str(wait_s)})
        try:
            signed = await anyio.to_thread.run_sync(
                self._door.sign_in, name, fields.get("password", ""), limiter=self._hashing
            )
        except DatabaseError:
            self._guesses.take_back(*guess)
            raise
        if signed is None:
            trouble = f"The {'name or the ' * (lacks == 'account')}password is wrong."
            return form.page(self._asking(request, lacks, name, trouble), 401)
        self._guesses.was_right(*guess)
        await anyio.to_thread.run_sync(self._door.sign_out, request.cookies)
        facts(request.scope).account = signed.actor.name
        response = RedirectResponse(self._next(request), 303)
        self._set_cookie(request, response, signed.secret, math.ceil(signed.lasts.total_seconds()))
        return response

    async def sign_out(self, request: Request) -> Response:
        await anyio.to_thread.run_sync(self._door.sign_out, request.cookies)
        response = RedirectResponse(self._base + SIGN_IN, 303)
        self._set_cookie(request, response, "", 0)
        return response

    def _set_cookie(self, request: Request, response: Response, secret: str, seconds: int) -> None:
        # Lax, so that a link in an e-mail opens its page. `sites` refuses the rest.
        response.set_cookie(
            self._door.cookie,
            secret,
            seconds,
            path=self._base or "/",
            secure=is_secure(request),
            httponly=True,
            samesite="lax",
        )
