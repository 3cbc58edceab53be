"""The ways in to the pages. The gate and the pages ask the same door who a browser is."""

import hmac
import json
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from hashlib import sha256
from typing import Any, Literal, Protocol

from station.actor import Actor, Role, local_actor
from station.operations.accounts import admitting
from station.operations.accounts.admitting import SignIn
from station.web.settings import Settings

Cookies = Mapping[str, str]
Lack = Literal["account", "any user", "password", "provider", "allowance"]
# Far more browsers than a plant has. Beyond it the oldest must sign in again.
MOST_SIGN_INS = 10_000
ANYONE = Actor("anyone", "dashboard", Role.VIEWER)


@dataclass(frozen=True)
class Visit:
    actor: Actor | None
    lacks: Lack | None = None
    """What the sign-in page must ask for or explain, when there is no actor."""
    signed_in: bool = False
    local_only: bool = False
    """Admitted for no other reason than being on this machine."""


class Door(Protocol):
    cookie: str

    def visit(self, cookies: Cookies) -> Visit: ...

    def sign_in(self, name: str, password: str) -> SignIn | None: ...

    def sign_out(self, cookies: Cookies) -> None: ...


class AccountsDoor:
    """Of `station serve`. It asks the database every time."""

    cookie = "station_sign_in"

    def __init__(self, db: str, may_be_open: bool, lasts: timedelta | None = None) -> None:
        self._db, self._may_be_open, self._lasts = db, may_be_open, lasts

    def visit(self, cookies: Cookies) -> Visit:
        secret = cookies.get(self.cookie)
        if secret and (actor := admitting.signed_in_actor(self._db, secret)):
            return Visit(actor, signed_in=True)
        accounts = admitting.count_accounts(self._db)
        if self._may_be_open and accounts.never_any:
            local = local_actor()
            actor = Actor(local.name, f"open pages of {local.via}", Role.ENGINEER)
            return Visit(actor, local_only=True)
        return Visit(None, "account" if accounts.users else "any user")

    def sign_in(self, name: str, password: str) -> SignIn | None:
        return admitting.sign_in(self._db, name, password, self._lasts)

    def sign_out(self, cookies: Cookies) -> None:
        if secret := cookies.get(self.cookie):
            admitting.sign_out(self._db, secret)


class ViewersDoor:
    """Of `station dashboard`. That writes nothing, so its sign-ins end with the process."""

    cookie = "station_dashboard"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._expiries: dict[bytes, float] = {}

    def visit(self, cookies: Cookies) -> Visit:
        settings, actor = self._settings, ANYONE
        if not settings.protected:
            return Visit(actor, local_only=not settings.public)
        if settings.login:
            if (claims := _openid_claims(cookies)) is None:
                return Visit(None, "provider")
            verified = claims.get("email_verified") not in (False, "false")
            email = str(claims.get("email") or "") if verified else ""
            if not settings.admits(email):
                return Visit(None, "allowance")
            actor = Actor(email or actor.name, "OpenID", Role.VIEWER)
        expiry = self._expiries.get(_digest(cookies.get(self.cookie, "")), 0)
        if settings.password and expiry <= time.time():
            return Visit(None, "password")
        return Visit(actor, signed_in=True)

    def sign_in(self, name: str, password: str) -> SignIn | None:
        right = self._settings.password
        if not (right and hmac.compare_digest(_digest(password), _digest(right))):
            return None
        if len(self._expiries) >= MOST_SIGN_INS:
            self._expiries.pop(next(iter(self._expiries)), None)
        secret, lasts = secrets.token_urlsafe(32), admitting.VIEWER_SIGN_IN
        self._expiries[_digest(secret)] = time.time() + lasts.total_seconds()
        return SignIn(ANYONE, secret, lasts)

    def sign_out(self, cookies: Cookies) -> None:
        self._expiries.pop(_digest(cookies.get(self.cookie, "")), None)


def _digest(text: str) -> bytes:
    return sha256(text.encode(errors="replace")).digest()


def _openid_claims(cookies: Cookies) -> dict[str, Any] | None:
    """Read the cookie that Streamlit signs after a login. `st.user` exists only within a page."""
    from streamlit.auth_util import get_cookie_with_chunks, get_origin_from_redirect_uri
    from streamlit.web.server.server_util import AUTH_COOKIE_NAME, get_cookie_secret
    from streamlit.web.server.starlette.starlette_app_utils import decode_signed_value

    def verified(name: str) -> bytes | None:
        value = cookies.get(name, "").encode(errors="replace")
        return decode_signed_value(get_cookie_secret(), name, value) if value else None

    try:
        claims = json.loads(get_cookie_with_chunks(verified, AUTH_COOKIE_NAME) or "{}")
    except ValueError:
        return None
    ours = claims.get("is_logged_in") and claims.get("origin") == get_origin_from_redirect_uri()
    return claims if ours else None
