"""Sending an event as a Standard Webhook (standardwebhooks.com)."""

import base64
import json
import secrets
import ssl
from functools import cache
from http import HTTPStatus
from urllib.parse import urlsplit

import httpx
from standardwebhooks import Webhook

from station.db.models import now
from station.errors import DeliveryError, InputError
from station.events.log import Event
from station.names import checked_name
from station.version import __version__

LONGEST_URL = 2000
CONNECT_WAIT_S, ANSWER_WAIT_S = 5, 10


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def checked_url(text: str) -> str:
    url = checked_name(text, "webhook's URL", LONGEST_URL)
    advice = "Write it like https://mes.example.com/hooks/station."
    try:
        parts, parsed = urlsplit(url), httpx.URL(url)
        whole = parsed.host and parts.port != 0 and parsed.raw_host.decode().encode("idna")
    except (ValueError, httpx.InvalidURL):
        whole = None
    if not url.lower().startswith(("http://", "https://")):
        raise InputError(f"a webhook's URL must start with http:// or https://. {advice}")
    if not whole or any(character.isspace() for character in url):
        raise InputError(f"the webhook's URL is malformed. {advice}")
    if parsed.userinfo:
        raise InputError(
            "a webhook's URL takes no user or password. The receiver checks the signature instead."
        )
    return url


def origin(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


@cache
def trusted() -> ssl.SSLContext:
    """The computer's own certificates, among which is a plant's authority."""
    return ssl.create_default_context()


def new_client() -> httpx.Client:
    try:
        return httpx.Client(
            verify=trusted(),
            follow_redirects=False,
            timeout=httpx.Timeout(ANSWER_WAIT_S, connect=CONNECT_WAIT_S),
            headers={"User-Agent": f"station/{__version__}", "Content-Type": "application/json"},
        )
    except (ValueError, ImportError, httpx.InvalidURL):
        # A proxy's URL may hold a password, so it is neither printed nor chained.
        raise DeliveryError(
            "The proxy settings cannot be used. Check HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and "
            "NO_PROXY. Write a proxy like http://proxy:3128."
        ) from None


def post(client: httpx.Client, url: str, secret: str, event: Event) -> None:
    """Raise `DeliveryError` unless the answer's status is 2xx. Its body is never read."""
    at, sent_at = event.at.isoformat(), now()
    body = json.dumps({**vars(event), "at": at, "timestamp": at}, separators=(",", ":"))
    # A database that is restored from a backup counts the same ids again, at other times.
    message_id = f"evt_{event.id}_{event.at:%Y%m%d%H%M%S%f}"
    headers = {
        "webhook-id": message_id,
        "webhook-timestamp": str(int(sent_at.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, sent_at, body),
    }
    try:
        with client.stream("POST", url, content=body, headers=headers) as answer:
            status = answer.status_code
    except httpx.TimeoutException as error:
        raise DeliveryError("The receiver did not answer in time.") from error
    except httpx.ConnectError as error:
        raise DeliveryError(f"The receiver cannot be reached: {error}.") from error
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text may quote what was received.
        raise DeliveryError("The receiver gave no valid HTTP answer.") from error
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        raise DeliveryError(
            f"The receiver answered {status}, and a redirect is never followed. "
            "Subscribe the final URL."
        )
    if not httpx.codes.is_success(status):
        raise DeliveryError(f"The receiver answered {status}.")
