"""Telling a request of our own pages from one that another site has made a browser send."""

from collections.abc import Collection

from starlette.requests import HTTPConnection

from station.web.settings import is_loopback

_FORWARDED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


def is_foreign(request: HTTPConnection, origins: Collection[str]) -> bool:
    """A link from elsewhere may lead here. Nothing else may, even from another port of this host.

    Browsers set these headers themselves. Without them it is a program, which has no one's cookie.
    """
    headers = request.headers
    origin, site = headers.get("origin"), headers.get("sec-fetch-site")
    if site in ("same-origin", "none") or origin in origins:
        return False
    if origin is not None:
        # Behind a proxy that was not stated, the browser speaks TLS and the service does not.
        schemes = ("https",) if request.scope["scheme"] in ("https", "wss") else ("http", "https")
        ours = (f"{scheme}://{headers.get('host', '').lower()}" for scheme in schemes)
        return site is not None or origin.lower() not in ours
    followed = request.scope.get("method") == "GET" and headers.get("sec-fetch-mode") == "navigate"
    return site is not None and not followed


def names_loopback(request: HTTPConnection) -> bool:
    """A site that points its own name at this machine is its own origin, but sends that name."""
    host = request.headers.get("host", "").lower()
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return is_loopback(name.removesuffix("."))


def is_forwarded(request: HTTPConnection) -> bool:
    return any(name in request.headers for name in _FORWARDED)


def is_secure(request: HTTPConnection) -> bool:
    origin = request.headers.get("origin", "")
    return request.scope["scheme"] == "https" or origin.startswith("https://")
