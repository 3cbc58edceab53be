"""Every error as an RFC 9457 problem document, which tells nothing about the server."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import Response

from station.errors import (
    ArchiveError,
    DatabaseError,
    ForbiddenError,
    InputError,
    MeasurementError,
    NotFoundError,
    StationError,
)
from station.server.log import LOG

MEDIA_TYPE = "application/problem+json"
# About as long as PostgreSQL takes to restart.
RETRY_AFTER_S = 5
MOST_FAULTS_NAMED = 5

_STATUS = (
    (NotFoundError, 404),
    (InputError, 422),
    (MeasurementError, 422),
    (ForbiddenError, 403),
    (ArchiveError, 503),
)
# The operations advise in the command line's words. A program has parameters and routes.
_IN_HTTP = {
    "with --recipe": "with `product`",
    "`station lots`": "GET /api/v1/lots",
    "`station lot status`": "GET /api/v1/lot-status",
    "`station alarms`": "GET /api/v1/alarms",
    "`station recipe list`": "GET /api/v1/recipes",
    "`station lut list`": "GET /api/v1/lut-entries",
    "`station refused list`": "GET /api/v1/refused",
    "`station subscription list`": "GET /api/v1/subscriptions",
    "`station subscription failed`": "GET /api/v1/subscription-failures",
}
SCHEMA = {
    "title": "Problem",
    "description": "An RFC 9457 problem document.",
    "type": "object",
    "required": ["type", "title", "status", "detail"],
    "properties": {
        "type": {"type": "string"},
        "title": {"type": "string", "description": "The name of the status."},
        "status": {"type": "integer"},
        "detail": {"type": "string", "description": "The cause, and what to do about it."},
    },
}


def documented(meanings: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """Return a route's `responses` for statuses that come with a problem document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": text, "content": content} for status, text in meanings.items()}


RESPONSES = documented(
    {
        400: "The request cannot be read.",
        401: "The token is missing, wrong or revoked.",
        403: "The token's role is too low.",
        404: "What was asked for does not exist.",
        413: "The body is over the limit.",
        422: "A value cannot be used as given.",
        503: "The service is busy, or its database or archive cannot be reached. Try again "
        "after `Retry-After` seconds.",
    }
)


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    title = HTTPStatus(status).phrase
    document = {"type": "about:blank", "title": title, "status": status, "detail": detail}
    usual = {"Retry-After": str(RETRY_AFTER_S)} if status == 503 else {}
    return Response(json.dumps(document), status, usual | dict(headers or {}), MEDIA_TYPE)


def problem_of(error: Exception) -> Response:
    for kind, status in _STATUS:
        if isinstance(error, kind):
            return problem(status, _in_http(str(error)))
    if isinstance(error, ClientDisconnect):
        return problem(400, "The connection ended before the body did.")
    if isinstance(error, HTTPException):
        if error.status_code in (404, 405) and error.detail == HTTPStatus(error.status_code).phrase:
            detail = "There is no such route, or not for this method. See /api/v1/openapi.json."
            return problem(error.status_code, detail, error.headers)
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return problem(422, " ".join(map(_fault, error.errors()[:MOST_FAULTS_NAMED])))
    if isinstance(error, DatabaseError):
        # Its message names the database. A bench keeps its files, and sends them again.
        LOG.error("%s", error)
        return problem(503, "The database cannot be used just now. Try again later.")
    LOG.error("The service failed: %s", error, exc_info=error)
    return problem(500, "The service failed. Its log says why.")


def _in_http(message: str) -> str:
    for command, route in _IN_HTTP.items():
        message = message.replace(command, route)
    return message


def _fault(fault: Mapping[str, Any]) -> str:
    """Leave out the value, which may be a password."""
    place = ".".join(map(str, fault["loc"][1:] or fault["loc"]))
    return f"{place[:200]}: {fault['msg'].rstrip('.')}."


def install(app: FastAPI) -> None:
    async def answer(_: Request, error: Exception) -> Response:
        return problem_of(error)

    for kind in (StationError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, answer)
