"""The route table: the role that each route needs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, FastAPI
from fastapi.dependencies.models import Dependant
from fastapi.routing import iter_route_contexts
from fastapi.security import HTTPBearer

from station.actor import Role, require

_BEARER = HTTPBearer(scheme_name="token", auto_error=False, description="From `station token add`.")


@dataclass(frozen=True)
class Needs:
    role: Role

    async def __call__(self, _: Annotated[object, Depends(_BEARER)]) -> None:
        require(self.role)


@dataclass(frozen=True)
class Rule:
    method: str
    path: str
    role: Role
    pattern: re.Pattern[str]


def route_table(app: FastAPI) -> list[Rule]:
    """A route that declares no role keeps the service from starting."""
    rules = []
    for route in iter_route_contexts(app.routes):
        roles = set(roles_of(route.dependant)) if hasattr(route, "dependant") else set()
        if len(roles) != 1 or not (route.methods and route.path):
            raise TypeError(f"{route.path} must be an HTTP route with one `needs(role)`")
        [role] = roles
        rules += [Rule(method, route.path, role, route.path_regex) for method in route.methods]
    return rules


def roles_of(dependant: Dependant) -> Iterator[Role]:
    if isinstance(dependant.call, Needs):
        yield dependant.call.role
    for inner in dependant.dependencies:
        yield from roles_of(inner)
