"""Who wants which events."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from station.db import audit
from station.db.models import DeliveryRow, SubscriptionRow, now
from station.errors import InputError, NotFoundError
from station.events.sending import webhooks
from station.events.types import WEBHOOK

ACTIVE = SubscriptionRow.removed_at.is_(None)


@dataclass(frozen=True)
class Subscription:
    name: str
    kind: Literal["webhook", "email"]
    target: str
    """The URL, or the e-mail address."""
    types: Sequence[str]
    """An empty list stands for all, here and in the next two."""
    products: Sequence[str]
    verdicts: Sequence[str]
    """Of the events of a test."""
    created_at: datetime
    delivered: int
    last_delivered_at: datetime | None
    waiting: int
    given_up: int

    @classmethod
    def of(cls, session: Session, row: SubscriptionRow, **more: Any) -> Self:
        counts = select(func.count(), func.count(DeliveryRow.next_at))
        total, waiting = session.execute(counts.where(DeliveryRow.subscription_id == row.id)).one()
        return row.record(cls, waiting=waiting, given_up=total - waiting, **more)


def active(session: Session) -> Sequence[SubscriptionRow]:
    return session.scalars(select(SubscriptionRow).where(ACTIVE).order_by(SubscriptionRow.id)).all()


def _find(session: Session, name: str) -> SubscriptionRow | None:
    return session.scalar(select(SubscriptionRow).where(SubscriptionRow.name == name, ACTIVE))


def get(session: Session, name: str) -> SubscriptionRow:
    if row := _find(session, name):
        return row
    raise NotFoundError(f"there is no subscription {name}. `station subscription list` shows them.")


def add(
    session: Session, name: str, kind: str, target: str, chosen: dict[str, list[str]]
) -> SubscriptionRow:
    """`chosen` has its types, products and verdicts."""
    if _find(session, name):
        raise InputError(f"there is already a subscription {name}. Choose another name.")
    secret = webhooks.new_secret() if kind == WEBHOOK else None
    row = SubscriptionRow(name=name, kind=kind, target=target, secret=secret, **chosen)
    row.delivered, row.failures, row.busy_until = 0, 0, now()
    session.add(row)
    # Reporting tools read the trail, and the rest of a URL may be a secret.
    shown = webhooks.origin(target) if kind == WEBHOOK else target
    details = {"name": name, "kind": kind, "to": shown, **chosen}
    audit.append(session, "subscription-add", f"Subscribed {name}: {shown}.", details=details)
    return row


def remove(session: Session, row: SubscriptionRow) -> None:
    """What it has yet to get is dropped. The events stay."""
    session.execute(delete(DeliveryRow).filter_by(subscription_id=row.id))
    row.removed_at, row.secret = now(), None
    summary = f"Removed subscription {row.name}."
    audit.append(session, "subscription-remove", summary, details={"name": row.name})
