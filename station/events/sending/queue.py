"""The deliveries that wait. One courier at a time has a subscription's turn, for a limited time.

A delivery is deleted only after it was sent. So a courier that is killed loses nothing: its turn
runs out, and the next one sends the same events again.
"""

import secrets
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, delete, exists, func, select, update
from sqlalchemy.orm import Session

from station.db.models import DeliveryRow, EventRow, SubscriptionRow
from station.events.log import Event
from station.events.sending.subscriptions import ACTIVE

# Longer than a courier goes on sending, with the time-outs of its last message.
TURN = timedelta(seconds=20)
EVENTS_PER_TURN = 500
# An event that failed waits twice as long each time, from the first of these to the second.
EVENT_BACK_OFF = (timedelta(seconds=2), timedelta(hours=1))
# So does its whole subscription, or a dead receiver would be tried once for every event.
RECEIVER_BACK_OFF = (timedelta(seconds=1), timedelta(minutes=1))
# A delivery is given up after a long weekend, but not before this many failures: it may be the
# service that was down.
GIVE_UP_AFTER, FEWEST_FAILURES = timedelta(days=4), 10
# After this many failures in a row it was the receiver that was down, and not one bad event.
OUTAGE_FAILURES = 3
_HAS_FAILED = DeliveryRow.error.is_not(None)


@dataclass(frozen=True)
class Turn:
    subscription_id: int
    name: str
    kind: str
    target: str = field(repr=False)
    secret: str | None = field(repr=False)
    courier: str
    events: Sequence[Event]


@dataclass
class Outcome:
    sent_ids: list[int] = field(default_factory=list)
    failed_ids: list[int] = field(default_factory=list)
    error: str | None = None


@dataclass(frozen=True)
class FailedDelivery:
    subscription: str
    event: Event
    attempts: int
    error: str | None
    next_at: datetime | None
    """When it is tried again. It is null once it has been given up."""


def _is_due(at: datetime) -> ColumnElement[bool]:
    return DeliveryRow.next_at <= at


def due_subscriptions(session: Session, at: datetime) -> Sequence[int]:
    waits = exists().where(DeliveryRow.subscription_id == SubscriptionRow.id, _is_due(at))
    free = SubscriptionRow.busy_until <= at
    return session.scalars(select(SubscriptionRow.id).where(ACTIVE, free, waits)).all()


def take_turn(session: Session, subscription_id: int, at: datetime) -> Turn | None:
    """Events that have failed come last, so one that a receiver rejects holds up no other."""
    row = session.get_one(SubscriptionRow, subscription_id)
    if row.busy_until > at:
        return None
    due = select(EventRow).join(DeliveryRow).filter_by(subscription_id=row.id).where(_is_due(at))
    due = due.order_by(DeliveryRow.attempts, DeliveryRow.event_id).limit(EVENTS_PER_TURN)
    if not (events := [event.record(Event) for event in session.scalars(due)]):
        return None
    row.courier, row.busy_until = (courier := secrets.token_hex(8)), at + TURN
    return Turn(row.id, row.name, row.kind, row.target, row.secret, courier, events)


def _wait(failures: int, back_off: tuple[timedelta, timedelta]) -> timedelta:
    first, longest = back_off
    return min(longest, first * (1 << min(failures - 1, 20)))


def end_turn(session: Session, turn: Turn, outcome: Outcome, at: datetime) -> int:
    """Return how many deliveries were given up."""
    row = session.get_one(SubscriptionRow, turn.subscription_id)
    own = DeliveryRow.subscription_id == row.id
    if outcome.sent_ids:
        sent = delete(DeliveryRow).where(own, DeliveryRow.event_id.in_(outcome.sent_ids))
        row.delivered += session.connection().execute(sent).rowcount
        if row.failures >= OUTAGE_FAILURES:
            # It is back, so what failed meanwhile need not wait out its hour.
            waiting = update(DeliveryRow).where(own, _HAS_FAILED, DeliveryRow.next_at > at)
            session.connection().execute(waiting.values(next_at=at))
        row.last_delivered_at, row.failures = at, 0
    if row.courier != turn.courier:
        return 0
    row.courier, row.busy_until = None, at
    if not outcome.failed_ids:
        return 0
    row.failures += 1
    row.busy_until = at + _wait(row.failures, RECEIVER_BACK_OFF)
    failed = select(DeliveryRow).where(own, DeliveryRow.event_id.in_(outcome.failed_ids))
    for delivery in session.scalars(failed):
        delivery.attempts, delivery.error = delivery.attempts + 1, outcome.error
        delivery.next_at = at + _wait(delivery.attempts, EVENT_BACK_OFF)
    session.flush()
    old = update(DeliveryRow).where(
        own, DeliveryRow.next_at.is_not(None), DeliveryRow.queued_at < at - GIVE_UP_AFTER
    )
    if row.failures < FEWEST_FAILURES:
        old = old.where(DeliveryRow.attempts >= FEWEST_FAILURES)
    ended = old.values(next_at=None, error=func.coalesce(DeliveryRow.error, outcome.error))
    return session.connection().execute(ended).rowcount


def failed_deliveries(
    session: Session, subscription_id: int | None, after: int, most: int
) -> list[FailedDelivery]:
    """Return those of the first `most` events after an id."""
    chosen = [_HAS_FAILED, DeliveryRow.event_id > after]
    if subscription_id is not None:
        chosen.append(DeliveryRow.subscription_id == subscription_id)
    ids = select(DeliveryRow.event_id).where(*chosen).distinct().order_by(DeliveryRow.event_id)
    query = select(SubscriptionRow.name, EventRow, DeliveryRow).select_from(DeliveryRow)
    query = query.join(EventRow).join(SubscriptionRow).where(*chosen)
    query = query.where(EventRow.id.in_(session.scalars(ids.limit(most)).all()))
    return [
        row.record(FailedDelivery, subscription=name, event=event.record(Event))
        for name, event, row in session.execute(query.order_by(EventRow.id, SubscriptionRow.id))
    ]


def queue_again(
    session: Session, row: SubscriptionRow, event_ids: Collection[int], at: datetime
) -> int:
    """Make these failed deliveries due at once, or with no ids all. Return how many."""
    failed = update(DeliveryRow).filter_by(subscription_id=row.id).where(_HAS_FAILED)
    if event_ids:
        failed = failed.where(DeliveryRow.event_id.in_(event_ids))
    if row.courier is None:
        row.busy_until, row.failures = at, 0
    anew = failed.values(queued_at=at, next_at=at, attempts=0, error=None)
    return session.connection().execute(anew).rowcount
