"""Who is acting, for the audit trail, and what they may do."""

import getpass
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum

from station.errors import ForbiddenError
from station.names import checked_name, storable

USER_VARIABLE = "STATION_USER"


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"
    ADMIN = "admin"

    def covers(self, other: "Role") -> bool:
        roles = list(Role)
        return roles.index(self) >= roles.index(other)


@dataclass(frozen=True)
class Actor:
    name: str
    via: str
    """What vouches for the name, such as a login on a computer."""
    role: Role


_ACTOR: ContextVar[Actor | None] = ContextVar("actor", default=None)
_FINDERS: set[Callable[[], Actor | None]] = set()
_serving = False


def local_actor(name: str | None = None) -> Actor:
    """Whoever runs this process, under the name that they give, if any.

    They can open the database, so no lower role would hold them back.
    """
    try:
        login = storable(getpass.getuser())
    except (OSError, KeyError):
        login = "unknown"
    stated = os.environ.get(USER_VARIABLE) or login if name is None else name
    via = f"{login}@{storable(socket.gethostname())}"
    return Actor(checked_name(stated, "person's name"), via, Role.ADMIN)


def current_actor() -> Actor:
    if actor := _ACTOR.get():
        return actor
    for find in tuple(_FINDERS):
        if actor := find():
            return actor
    if _serving:
        raise ForbiddenError("nobody is signed in. Sign in, and try again.")
    return local_actor()


def require(role: Role) -> None:
    """Call it first in every operation that changes something."""
    actor = current_actor()
    if not actor.role.covers(role):
        raise ForbiddenError(
            f"this needs the role {role}, and {actor.name} has the role {actor.role}. Ask an admin."
        )


def find_actors_with(find: Callable[[], Actor | None]) -> None:
    """For threads that a library starts, where nothing can call `acting_as`."""
    _FINDERS.add(find)


def serve_others() -> None:
    """From now on this process acts only for someone, and never with the rights of its login."""
    global _serving
    _serving = True


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _ACTOR.set(actor)
    try:
        yield
    finally:
        _ACTOR.reset(token)
