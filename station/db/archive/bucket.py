"""An archive in an S3 bucket. Its keys come from the environment, and go nowhere else."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Any

from station.errors import ArchiveError

KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
ENDPOINTS = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
# They go into a request's headers, where an odd character makes the library panic.
IN_HEADERS = (*KEYS, "AWS_SESSION_TOKEN", "AWS_TOKEN", "AWS_REGION", "AWS_DEFAULT_REGION")
CONNECT_WAIT = timedelta(seconds=3)
# For the largest pack at about 1 MB/s. A reader gives up far sooner, in `fetching`.
REQUEST_WAIT = timedelta(minutes=10)
# A busy server is asked again at once. The library would go on for three minutes.
RETRIES = 2
_ADVICE = (
    ("NoSuchBucket", "Check its name. If it has moved, run `station db relocate`."),
    ("Quota|Storage|507", "Free some space there, or archive to another place."),
    ("Redirect|Region|Malformed|301", "Check its region: AWS_REGION, or ?region= in the URL."),
    ("Access|Signature|Token|401|403", f"Check {' and '.join(KEYS)}, and the key's rights."),
    ("", "Check the network, the server and its address (AWS_ENDPOINT_URL)."),
)


@dataclass(frozen=True)
class Bucket:
    location: str
    bucket: str
    prefix: str
    endpoint: str | None = None
    region: str | None = None

    def size_of(self, name: str) -> int | None:
        with self._client("reached") as client, suppress(FileNotFoundError):
            return int(client.head(name)["size"])
        return None

    def read(self, name: str, offset_bytes: int, length_bytes: int) -> bytes | None:
        with self._client("reached") as client:
            try:
                return bytes(client.get_range(name, start=offset_bytes, length=length_bytes))
            except Exception as error:
                if (code := _cause(error)) not in ("NoSuchKey", "InvalidRange"):
                    raise
                return None if code == "NoSuchKey" else b""

    def write(self, name: str, content: bytes) -> None:
        with self._client("written") as client:
            # One request, which is whole or absent. A killed upload in parts would leave its parts.
            client.put(name, content, use_multipart=False)
        if self.read(name, 0, len(content)) != content:
            raise ArchiveError(
                f"the archive {self.location} cannot be written (a pack was read back with other "
                "bytes). Check the server."
            )

    @contextmanager
    def _client(self, done: str) -> Iterator[Any]:
        lead = f"the archive {self.location} cannot be {done}"
        keys = [os.environ.get(name, "") for name in KEYS]
        if not all(keys):
            # The library would go and ask a cloud's metadata address, for a long time.
            raise ArchiveError(f"{lead}: there is no key for it. Set {' and '.join(KEYS)}.")
        endpoint = self.endpoint or next(filter(None, map(os.environ.get, ENDPOINTS)), None)
        for name in IN_HEADERS:
            if not re.fullmatch(r"[!-~]*", os.environ.get(name, "")):
                raise ArchiveError(
                    f"{lead}: {name} has a space, a line end or a special character."
                )
        if endpoint and not re.fullmatch(r"https?://[\w.:/\[\]-]+", endpoint, re.ASCII):
            raise ArchiveError(f"{lead}: write AWS_ENDPOINT_URL like https://server:9000.")
        try:
            yield _connect(self, endpoint, *keys, os.getpid())
        except ImportError as error:
            raise ArchiveError(
                f"{lead}: S3 needs the `s3` extra. Run pip install '.[s3]' in the checkout."
            ) from error
        except Exception as error:  # noqa: BLE001 - the library raises Python's own kinds too.
            cause = _cause(error)
            advice = next(text for clues, text in _ADVICE if re.search(clues, cause))
            # A server's answer may quote the key, so it is neither printed nor chained.
            raise ArchiveError(f"{lead} ({cause}). {advice}") from None


def _cause(error: Exception) -> str:
    text = str(error)
    if code := re.search(r"<Code>([A-Za-z]{1,40})</Code>", text):
        return code[1]
    if status := re.search(r"status code: (\d{3})", text):
        return f"HTTP status {status[1]}"
    if "redirect" in text.lower():
        return "Redirect"
    return "its certificate is not trusted" if "certificate" in text.lower() else "no answer"


@lru_cache(maxsize=8)
def _connect(place: Bucket, endpoint: str | None, key_id: str, secret: str, _pid: int) -> Any:
    """Kept, so that its connections are used again. A forked process must make its own."""
    from obstore.store import S3Store

    given = {"endpoint": endpoint, "aws_endpoint_url_s3": endpoint, "region": place.region}
    config: Any = {name: value.rstrip("/") for name, value in given.items() if value}
    return S3Store(
        place.bucket,
        prefix=place.prefix or None,
        config=config | {"access_key_id": key_id, "secret_access_key": secret},
        client_options={
            "allow_http": bool(endpoint and endpoint.startswith("http://")),
            "connect_timeout": CONNECT_WAIT,
            "timeout": REQUEST_WAIT,
        },
        retry_config={"max_retries": RETRIES, "retry_timeout": CONNECT_WAIT},
    )
