"""Polling the events."""

from collections.abc import Collection
from dataclasses import dataclass

from station.db.database import Database
from station.errors import InputError
from station.events import log
from station.events.log import Event as Event
from station.events.types import EventType as EventType
from station.operations.paging.pages import LARGEST_ID, Paging, checked_limit


@dataclass(frozen=True)
class Events:
    items: tuple[Event, ...]
    next: str
    """Give it as `cursor` to get what follows. It is never null, since more will happen."""


def checked_types(names: Collection[str]) -> list[str]:
    if unknown := sorted(set(names) - set(EventType)):
        raise InputError(f"'{unknown[0]}' is not a type of event. Use: {', '.join(EventType)}.")
    return [kind.value for kind in EventType if kind in names]


def event_id(cursor: str | None) -> int:
    """The cursor of a list of events is an event's id, so a webhook's receiver can catch up too."""
    text = cursor or "0"
    if text.isascii() and text.isdecimal() and len(text) < 20 and int(text) <= LARGEST_ID:
        return int(text)
    raise InputError("the cursor must be the `next` of the page before, or an event's id.")


def list_events(
    db: str,
    paging: Paging,
    types: Collection[str] = (),
    product: str | None = None,
    newest: bool = False,
) -> Events:
    """Return the events that follow the cursor, in order, or the `newest` of them."""
    after, types = event_id(paging.cursor), checked_types(types)
    limit = checked_limit(paging)
    with Database.open(db) as database, database.reading() as session:
        if after > (last := log.last_id(session)):
            raise InputError(
                f"the cursor is past the last event, {last}. If the database was restored from a "
                "backup, start again without one."
            )
        items = log.read_events(session, after, last, limit, types, product, newest)
    more = len(items) == limit and not newest
    return Events(tuple(items), str(items[-1].id if more else last))


def headline(event: Event) -> str:
    from station.events.sending.wording import letter_of

    return letter_of([event]).subject
