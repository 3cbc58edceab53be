"""An archive's place, as people write it and as the database keeps it."""

import os
import re
from typing import Protocol
from urllib.parse import parse_qsl, urlencode, urlsplit
from urllib.request import url2pathname

from station.db.archive.bucket import Bucket
from station.db.archive.folder import Folder
from station.db.engines import holds_password
from station.errors import InputError

# No part of a prefix may be `.` or `..`.
_PART = r"/(?!\.\.?(?:[/?]|$))[\w.=+-]+"
_BUCKET = re.compile(rf"s3://([a-z0-9][\w.-]*)((?:{_PART})*)/?(?:\?(.*))?", re.ASCII | re.I)
_OPTIONS = {
    "endpoint": re.compile(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?/?", re.ASCII),
    "region": re.compile(r"[a-z0-9-]+"),
}
# What was given is never repeated, since it may hold a key.
_MALFORMED = (
    "an archive is a folder, or a URL like s3://bucket/prefix. The URL may end like "
    "?endpoint=https://server:9000&region=eu-west-1, and must hold no key or password: those go "
    "in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
)


class Store(Protocol):
    """Any failure is an `ArchiveError`."""

    @property
    def location(self) -> str: ...

    def size_of(self, name: str) -> int | None:
        """Return None where there is no such pack."""

    def read(self, name: str, offset_bytes: int, length_bytes: int) -> bytes | None:
        """Return None where there is no such pack, and fewer bytes where it is too short."""

    def write(self, name: str, content: bytes) -> None:
        """Return once the pack is durable, and has been read back the same."""


def open_store(given: str) -> Store:
    """Nothing is read yet. The store's `location` opens it again, from any working folder."""
    if found := _BUCKET.fullmatch(given):
        bucket, prefix = found[1], found[2]
        options = dict(sorted(parse_qsl(found[3] or "", keep_blank_values=True)))
        if all(name in _OPTIONS and _OPTIONS[name].fullmatch(options[name]) for name in options):
            location = f"s3://{bucket}{prefix}?{urlencode(options, safe=':/[]')}".rstrip("?")
            return Bucket(location, bucket, prefix[1:], **options)
    if given.startswith("file:///"):
        given = url2pathname(urlsplit(given).path)
    # One letter before a colon is a drive.
    if not given.strip() or re.match(r"\s*[\w+]{2,}:", given) or holds_password(given):
        raise InputError(_MALFORMED)
    # Links are not followed, so that one can be pointed elsewhere.
    return Folder(os.path.abspath(os.path.expanduser(given)))  # noqa: PTH100, PTH111
