"""Reaching the service. The token goes to the address that was given, and nowhere else."""

import os
import re
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import httpx

from station.errors import InputError, StationError
from station.version import __version__

TOKEN_VARIABLE = "STATION_TOKEN"
CONNECT_WAIT_S = 5.0
# A full queue of large files takes a good part of this. An upload is safe to repeat after it.
ANSWER_WAIT_S = 60.0
# Whatever Retry-After says, since an operator is waiting for a verdict.
SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 1.0, 10.0
# The same request would get these statuses again.
REJECTED = (413, 422)


class ServiceError(StationError):
    """The service gave no answer, or not the one that was asked for."""

    def __init__(self, message: str, status: int | None = None, pause_s: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.pause_s = min(max(pause_s, SHORTEST_PAUSE_S), LONGEST_PAUSE_S)

    @property
    def is_outage(self) -> bool:
        return self.status in (None, 408, 429, 502, 503, 504)


@dataclass(frozen=True)
class Server:
    url: str
    ca_file: Path | None = None
    """The certificate of the plant's own authority, to trust beside those of this computer."""


def _address(text: str) -> str:
    try:
        url = httpx.URL(text.strip())
        usable = url.scheme in ("http", "https") and url.host and (url.port or 0) < 2**16
    except (httpx.InvalidURL, UnicodeError):
        usable = False
    if not usable or url.userinfo or url.query or url.fragment:
        raise InputError("write --server like https://station.example.com:8501, with no password.")
    return str(url).rstrip("/").removesuffix("/api/v1")


def _token() -> str:
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not re.fullmatch(r"[!-~]+", token):
        raise InputError(
            f"--server needs a token in {TOKEN_VARIABLE}. "
            "An admin makes one with `station token add NAME --role operator`."
        )
    return token


def _trust(ca_file: Path | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    try:
        if ca_file:
            context.load_verify_locations(ca_file)
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"{ca_file}: cannot be used as --ca-file ({cause}). Give a PEM file."
        ) from error
    return context


class Connection:
    """Use it in a `with` statement. Threads may share it."""

    def __init__(self, server: Server) -> None:
        self.url = _address(server.url)
        self._client = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {_token()}", "User-Agent": f"station/{__version__}"},
            verify=_trust(server.ca_file),
            follow_redirects=False,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def ask(self, method: str, path: str, wait_s: float = ANSWER_WAIT_S, **request: Any) -> Any:
        """Return the JSON of a 200."""
        timeout = httpx.Timeout(wait_s, connect=min(wait_s, CONNECT_WAIT_S))
        try:
            response = self._client.request(method, path, timeout=timeout, **request)
        except httpx.HTTPError as error:
            raise ServiceError(f"{self.url}: {_no_answer(error)}") from error
        try:
            document = response.json()
        except ValueError:
            document = None
        if response.status_code == 200 and isinstance(document, dict):
            return document
        detail = document.get("detail") if isinstance(document, dict) else None
        pause = response.headers.get("retry-after", "")
        raise ServiceError(
            f"{self.url}: {_refusal(response, detail)}",
            response.status_code,
            int(pause) if pause.isdecimal() else 0,
        )


def _no_answer(error: httpx.HTTPError) -> str:
    if isinstance(error, httpx.TimeoutException):
        return "does not answer."
    if untrusted := re.search(r"certificate verify failed: (.*?)\.?( \(_ssl.*)?$", str(error)):
        return f"its certificate is not trusted ({untrusted[1]}). Check --server and --ca-file."
    if "wrong version number" in str(error):
        return "does not use TLS. Start the service with --tls-cert, or give --server with http://."
    cause = re.sub(r"^\[.*?\] |\.$", "", str(error)) or "the connection broke"
    return f"cannot be reached ({cause})."


def _refusal(response: httpx.Response, detail: object) -> str:
    if 300 <= response.status_code < 400:
        target = response.headers.get("location", "another address").partition("/api/v1")[0]
        return f"redirects to {target}, and the token is never sent there. Correct --server."
    if (
        response.status_code == 401
        and "bearer" not in response.headers.get("www-authenticate", "").lower()
    ):
        # The pages answer so under a wrong path, and so does a proxy that has a login of its own.
        return "asks for a sign-in, and not for a token. Check --server."
    if response.status_code == 401:
        return f"does not accept the token in {TOKEN_VARIABLE}. It may have been revoked."
    if isinstance(detail, str):
        return detail
    if response.status_code < 300 or response.status_code in (404, 405):
        return "does not answer as `station serve` does. Check --server."
    return f"answers {response.status_code} {response.reason_phrase}."
