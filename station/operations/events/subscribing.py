"""What an admin does with subscriptions, and with the deliveries that failed."""

from collections.abc import Collection
from dataclasses import dataclass

from station.actor import Role, require
from station.db import audit
from station.db.database import Database
from station.db.lots import BOARD_PRECEDENCE
from station.db.models import now
from station.db.recipes import get_recipe
from station.errors import DeliveryError, InputError
from station.events.log import Event
from station.events.sending import queue, subscriptions
from station.events.sending.courier import sender
from station.events.sending.mail import MailServer, checked_address
from station.events.sending.queue import FailedDelivery as FailedDelivery
from station.events.sending.subscriptions import Subscription as Subscription
from station.events.sending.webhooks import checked_url
from station.events.types import EMAIL, OF_TESTS, TEST_MESSAGE, WEBHOOK
from station.names import checked_name, counted
from station.operations.events.reading import checked_types, event_id
from station.operations.paging.pages import LARGEST_ID, Page, Paging, checked_limit


@dataclass(frozen=True)
class NewSubscription(Subscription):
    secret: str | None
    """What a webhook's receiver checks the signatures with. It is shown only this once."""


@dataclass(frozen=True)
class TestMessage:
    subscription: str
    delivered: bool
    error: str | None


@dataclass(frozen=True)
class Resent:
    subscription: str
    queued: int


def add_subscription(
    db: str,
    name: str,
    *,
    url: str | None = None,
    email: str | None = None,
    types: Collection[str] = (),
    products: Collection[str] = (),
    verdicts: Collection[str] = (),
) -> NewSubscription:
    """It gets the events from now on. For e-mail, the verdict is `fail` unless one is given."""
    require(Role.ADMIN)
    name, types = checked_name(name, "subscription's name"), checked_types(types)
    if (url is None) == (email is None):
        raise InputError("a subscription needs either a URL or an e-mail address.")
    kind, target = (
        (EMAIL, checked_address(str(email))) if url is None else (WEBHOOK, checked_url(url))
    )
    if unknown := sorted(set(verdicts) - set(BOARD_PRECEDENCE)):
        raise InputError(f"'{unknown[0]}' is not a verdict. Use: {', '.join(BOARD_PRECEDENCE)}.")
    of_tests = not types or any(kind in OF_TESTS for kind in types)
    if verdicts and not of_tests:
        raise InputError("a verdict filter applies only to test events. Add the type test.judged.")
    if kind == EMAIL and of_tests:
        verdicts = verdicts or ["fail"]
    with Database.open(db, "write") as database, database.writing() as session:
        known = {get_recipe(session, checked_name(one, "recipe's name")).name for one in products}
        chosen = {"types": types, "products": sorted(known), "verdicts": sorted(set(verdicts))}
        return NewSubscription.of(session, subscriptions.add(session, name, kind, target, chosen))


def list_subscriptions(db: str) -> list[Subscription]:
    require(Role.ADMIN)
    with Database.open(db) as database, database.reading() as session:
        return [Subscription.of(session, row) for row in subscriptions.active(session)]


def remove_subscription(db: str, name: str) -> Subscription:
    """Return it as it was. What it had yet to get is dropped."""
    require(Role.ADMIN)
    with Database.open(db, "write") as database, database.writing() as session:
        row = subscriptions.get(session, name)
        last = Subscription.of(session, row)
        subscriptions.remove(session, row)
    return last


def send_test_message(db: str, name: str) -> TestMessage:
    """Send it now and from this process, and say what came of it. It is no event."""
    require(Role.ADMIN)
    with Database.open(db) as database, database.reading() as session:
        row = subscriptions.get(session, name)
    mail = MailServer.from_environment() if row.kind == EMAIL else None
    try:
        with sender(row.kind, row.target, row.secret, mail) as send:
            send([Event(0, TEST_MESSAGE, now(), {"subscription": row.name})])
    except DeliveryError as error:
        return TestMessage(row.name, False, str(error))
    return TestMessage(row.name, True, None)


def list_failed(db: str, paging: Paging, name: str | None = None) -> Page[FailedDelivery]:
    """Return the deliveries that are being tried again or were given up. A page counts events."""
    require(Role.ADMIN)
    limit = checked_limit(paging)
    with Database.open(db) as database, database.snapshot() as session:
        chosen = None if name is None else subscriptions.get(session, name).id
        found = queue.failed_deliveries(session, chosen, event_id(paging.cursor), limit + 1)
    ids = sorted({delivery.event.id for delivery in found})
    if len(ids) <= limit:
        return Page(tuple(found), None)
    return Page(tuple(one for one in found if one.event.id < ids[-1]), str(ids[-2]))


def resend_failed(db: str, name: str, event_ids: Collection[int] = ()) -> Resent:
    """Queue these failed deliveries again, or all of a subscription's. The service sends them."""
    require(Role.ADMIN)
    with Database.open(db, "write") as database, database.writing() as session:
        row, ids = subscriptions.get(session, name), set(event_ids)
        possible = all(0 < one <= LARGEST_ID for one in ids)
        queued = queue.queue_again(session, row, ids, now()) if possible else 0
        if queued < len(ids):
            raise InputError(
                f"not all of these events have failed for {name}. "
                "`station subscription failed` lists those that have."
            )
        if queued:
            summary = f"Queued {counted(queued, 'failed event')} again for {name}."
            audit.append(session, "subscription-resend", summary, details={"name": name})
    return Resent(name, queued)
