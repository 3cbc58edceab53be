"""What a proxy says about the client. Only a proxy that was stated is believed."""

from collections.abc import Iterable
from ipaddress import ip_address, ip_network
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware


class Proxies:
    def __init__(self, app: ASGIApp, proxies: Iterable[str]) -> None:
        self._networks = [ip_network(proxy, strict=False) for proxy in proxies]
        inner: Any = app
        self._app: Any = ProxyHeadersMiddleware(inner, list(map(str, self._networks)))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan" and self._is_proxy(client_address(scope)):
            # uvicorn takes the client's address and the scheme, but not the host.
            headers = MutableHeaders(scope=scope)
            if hosts := headers.getlist("x-forwarded-host"):
                headers["host"] = hosts[-1].rpartition(",")[2].strip()
        await self._app(scope, receive, send)

    def _is_proxy(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._networks)
        except ValueError:
            return False


def client_address(scope: Scope) -> str:
    return str(scope["client"][0]) if scope.get("client") else "-"
