"""Writing events, each with a delivery for every subscription that wants it, and reading them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Row, func, insert, select
from sqlalchemy.orm import Session

from station.db.models import DeliveryRow, EventRow, SubscriptionRow, now
from station.db.pages.seeking import seek
from station.db.results import among
from station.events.types import BULK, EMAIL, OF_TESTS, EventType

# After an e-mail, news of further tests and files gathers for this long into one more.
MAIL_GATHERS = timedelta(minutes=1)

_LAST_ID = select(func.max(EventRow.id))
_SUBSCRIPTIONS = select(SubscriptionRow.__table__).where(SubscriptionRow.removed_at.is_(None))


@dataclass(frozen=True)
class Event:
    id: int
    """Counts from 1 in the order of commits, with no gaps."""
    type: str
    at: datetime
    data: dict[str, Any]


@dataclass(frozen=True)
class News:
    """An event that is yet to be written."""

    type: EventType
    data: dict[str, Any]


def last_id(session: Session) -> int:
    return session.connection().scalar(_LAST_ID) or 0


def emit(session: Session, news: Sequence[News]) -> None:
    """Call it as the only writer, so that no later id can be committed before these."""
    if not news:
        return
    connection, at = session.connection(), now()
    numbered = list(enumerate(news, last_id(session) + 1))
    events = [
        {"id": event_id, "type": one.type.value, "at": at, "product": one.data.get("product")}
        | {"data": {key: _plain(value) for key, value in one.data.items()}}
        for event_id, one in numbered
    ]
    connection.execute(insert(EventRow), events)
    deliveries = [
        {"subscription_id": to.id, "event_id": event_id, "queued_at": at, "attempts": 0}
        | {"next_at": _first_try(to, one, at)}
        for to in connection.execute(_SUBSCRIPTIONS).all()
        for event_id, one in numbered
        if _wants(to, one)
    ]
    if deliveries:
        connection.execute(insert(DeliveryRow), deliveries)


def _plain(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value


def _wants(subscription: Row[Any], news: News) -> bool:
    if subscription.types and news.type not in subscription.types:
        return False
    # A prober's events are of no product, and may concern any.
    if subscription.products and news.data.get("product") not in (None, *subscription.products):
        return False
    if subscription.verdicts and news.type in OF_TESTS:
        verdicts = {news.data["verdict"], news.data.get("previous_verdict")}
        return bool(verdicts & set(subscription.verdicts))
    return not (subscription.kind == EMAIL and news.data.get("routine"))


def _first_try(subscription: Row[Any], news: News, at: datetime) -> datetime:
    last: datetime | None = subscription.last_delivered_at
    if last and subscription.kind == EMAIL and news.type in BULK:
        return max(at, last + MAIL_GATHERS)
    return at


def read_events(
    session: Session,
    after: int,
    until: int,
    most: int,
    types: Collection[str] = (),
    product: str | None = None,
    newest: bool = False,
) -> list[Event]:
    """Return the first of those between two ids, or the `newest`, the oldest first."""
    ids = select(EventRow.id).where(EventRow.id > after, EventRow.id <= until)
    if types or product is not None:
        owners = [ids]
        if product is not None:
            # In the index's own order. PostgreSQL does not see that all NULLs are alike.
            ids = ids.order_by(EventRow.product.desc() if newest else EventRow.product)
            owners = [ids.filter_by(product=name) for name in (product, None)]
        kinds = list(map(str, types or EventType))
        found = (i for of in owners for i in seek(session, of, EventRow.type, kinds, most, newest))
        chosen = sorted(found, reverse=newest)[:most]
    else:
        ids = ids.order_by(EventRow.id.desc() if newest else EventRow.id)
        chosen = list(session.scalars(ids.limit(most)))
    rows = session.scalars(select(EventRow).where(among(EventRow.id, chosen)).order_by(EventRow.id))
    return [row.record(Event) for row in rows]
