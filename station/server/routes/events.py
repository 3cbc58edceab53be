"""Polling the events, and the subscriptions to them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from station.actor import Role
from station.operations.events import reading, subscribing
from station.operations.events.reading import Events, EventType
from station.operations.events.subscribing import (
    FailedDelivery,
    NewSubscription,
    Resent,
    Subscription,
    TestMessage,
)
from station.operations.paging.pages import Page
from station.server.answers import answers
from station.server.gate import Db, needs
from station.server.queries import ONLY_KNOWN, OnlyProduct, Paged, named
from station.server.routes.bodies import Body

router = APIRouter(tags=["events"], dependencies=[ONLY_KNOWN])
ADMIN = [needs(Role.ADMIN)]


class Named(Body):
    name: str = Field(min_length=1, examples=["mes"])
    """The subscription's name."""


class Wanted(Named):
    url: str | None = Field(None, examples=["https://mes.example.com/hooks/station"])
    """Where to send Standard Webhooks. Give this or `email`."""
    email: str | None = None
    """One address."""
    types: list[Annotated[EventType, Field(strict=False)]] = Field([])
    """Only these types of event. An empty list means all."""
    products: list[str] = Field([])
    """Only these products. An empty list means all."""
    verdicts: list[Literal["pass", "marginal", "fail", "error", "unjudged"]] = Field([])
    """Only tests with these verdicts. The default is all for a webhook, and `fail` for e-mail."""


class Resending(Named):
    event_ids: list[int] = Field([], max_length=1000)
    """Only these events. An empty list means all that have failed."""


@router.get("/events", summary="Poll the events", dependencies=[needs(Role.VIEWER)])
@answers
def list_events(
    db: Db,
    paging: Paged,
    types: Annotated[
        list[EventType] | None,
        Query(alias="type", description="Only this type. Repeat it for more."),
    ] = None,
    product: OnlyProduct = None,
) -> Events:
    """The events after the cursor, in the order of their commits. None is ever skipped.

    Keep `next`, and ask again with it, also after an empty page. An event's id is a cursor too.
    """
    return reading.list_events(db, paging, types or (), product)


@router.get("/subscriptions", summary="List subscriptions", dependencies=ADMIN)
@answers
def list_subscriptions(db: Db) -> Page[Subscription]:
    """All of them on one page, without their secrets."""
    return Page(tuple(subscribing.list_subscriptions(db)), None)


@router.post("/subscriptions", summary="Add a subscription", dependencies=ADMIN)
@answers
def add_subscription(db: Db, body: Wanted) -> NewSubscription:
    """It gets all later events that match. A webhook's secret is shown only in this answer."""
    return subscribing.add_subscription(db, **body.model_dump())


@router.post("/subscription-remove", summary="Remove a subscription", dependencies=ADMIN)
@answers
def remove_subscription(db: Db, body: Named) -> Subscription:
    """Its undelivered events are not sent. They can still be polled."""
    return subscribing.remove_subscription(db, body.name)


@router.post("/subscription-test", summary="Send a test message", dependencies=ADMIN)
@answers
def send_test_message(db: Db, body: Named) -> TestMessage:
    """It is sent at once. A receiver that fails also gives 200, so read `delivered`."""
    return subscribing.send_test_message(db, body.name)


@router.get("/subscription-failures", summary="List failed deliveries", dependencies=ADMIN)
@answers
def list_failed_deliveries(
    db: Db, paging: Paged, name: Annotated[str | None, named("Only this subscription.")] = None
) -> Page[FailedDelivery]:
    """The deliveries that are being tried again, or were given up. The limit counts events."""
    return subscribing.list_failed(db, paging, name)


@router.post("/subscription-resend", summary="Resend failed deliveries", dependencies=ADMIN)
@answers
def resend_failed_deliveries(db: Db, body: Resending) -> Resent:
    """They are queued, and the service sends them within seconds."""
    return subscribing.resend_failed(db, body.name, body.event_ids)
