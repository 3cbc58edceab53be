"""A stored or made file as an answer, which a browser saves and does not run."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from starlette.responses import Response

from station.names import visible

BYTES = "application/octet-stream"
# Opened all the same, it has an origin of its own, runs no script and loads nothing.
_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"
# What file systems allow. The end is kept, for its extension.
LONGEST_NAME = 255


def download(name: str, content: bytes, media_type: str = BYTES) -> Response:
    name = visible(name).replace("/", "_").replace("\\", "_")[-LONGEST_NAME:].strip(". ") or "file"
    # RFC 6266: the plain name is for clients that do not read the encoded one.
    plain = re.sub(r"[^A-Za-z0-9 ._+-]", "_", name)
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{quote(name, safe='')}"
    headers = {
        "Content-Disposition": disposition,
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, headers=headers, media_type=media_type)


def documented_file(
    media_type: str, description: str, headers: Mapping[str, str] | None = None
) -> dict[int | str, dict[str, Any]]:
    """Return the `responses` of a route that gives a `download`, and more described `headers`."""
    described = {
        name: {"description": text, "required": True, "schema": {"type": "string"}}
        for name, text in {"Content-Disposition": "The file's name.", **(headers or {})}.items()
    }
    schema = {"type": "string", "contentMediaType": media_type}
    return {
        200: {
            "description": description,
            "content": {media_type: {"schema": schema}},
            "headers": described,
        }
    }
