"""What the OpenAPI document says of every route, so that no route need say it."""

from collections.abc import Iterable
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute

from station.server.gate import API
from station.server.problems import MEDIA_TYPE, SCHEMA
from station.server.table import roles_of

DESCRIPTION = """\
The test results of PCB coupons and cables, and the release of their lots.

Send a token from `station token add` as `Authorization: Bearer TOKEN`. Each route names the
lowest role that may call it: viewer, operator, engineer or admin.

Names go in the query or the body, since they may hold slashes. Times are in UTC. A number that
could not be measured is null. Later releases may add keys. Errors are RFC 9457 problem documents.
"""
_HEADERS = {
    "401": {"WWW-Authenticate": {"description": "Bearer.", "schema": {"type": "string"}}},
    "503": {"Retry-After": {"description": "In seconds.", "schema": {"type": "integer"}}},
}


def complete(app: FastAPI, routers: Iterable[APIRouter]) -> None:
    generate = app.openapi
    routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]

    def openapi() -> dict[str, Any]:
        if app.openapi_schema:
            return app.openapi_schema
        document = generate()
        document["info"]["description"] = DESCRIPTION
        document["components"]["schemas"]["Problem"] = SCHEMA
        for route in routes:
            for method in route.methods or () if route.include_in_schema else ():
                _describe(document["paths"][API + route.path][method.lower()], route)
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _describe(operation: dict[str, Any], route: APIRoute) -> None:
    [role] = roles_of(route.dependant)
    # Generated clients name their methods after it.
    operation["operationId"] = route.name
    operation["description"] = f"{route.description}\n\nNeeds the role `{role.value}`."
    operation["security"] = [{name: [role.value] for name in way} for way in operation["security"]]
    for status, response in operation["responses"].items():
        content = response.get("content", {})
        if int(status) >= 400 and "application/json" in content:
            # FastAPI gives a problem's model the media type of the route's answer.
            content[MEDIA_TYPE] = content.pop("application/json")
        if status in _HEADERS:
            response["headers"] = _HEADERS[status]
