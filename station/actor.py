"""Who is acting, for the audit trail."""

import getpass
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from station.names import checked_name, storable

USER_VARIABLE = "STATION_USER"


@dataclass(frozen=True)
class Actor:
    name: str
    via: str
    """What vouches for the name, such as a login on a computer."""


_ACTOR: ContextVar[Actor | None] = ContextVar("actor", default=None)


def local_actor(name: str | None = None) -> Actor:
    """Whoever runs this process, under the name that they give, if any."""
    try:
        login = storable(getpass.getuser())
    except (OSError, KeyError):
        login = "unknown"
    stated = os.environ.get(USER_VARIABLE) or login if name is None else name
    return Actor(checked_name(stated, "person's name"), f"{login}@{storable(socket.gethostname())}")


def current_actor() -> Actor:
    return _ACTOR.get() or local_actor()


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _ACTOR.set(actor)
    try:
        yield
    finally:
        _ACTOR.reset(token)
