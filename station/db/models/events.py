"""Events, what keeps each from being raised twice, and their delivery."""

from datetime import datetime
from typing import Any

from sqlalchemy import (
    ForeignKey,
    Index,
    UniqueConstraint,
)
from sqlalchemy.orm import Mapped, mapped_column, relationship

from station.db.models.base import Base, Created, Id, only_one
from station.db.models.results import Lot


class EventRow(Base):
    """Something that happened, written by the transaction that caused it."""

    __tablename__ = "events"
    __table_args__ = (
        Index("ix_events_type", "type", "id"),
        Index("ix_events_product", "product", "type", "id"),
    )

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    """Counts from 1 in the order of commits, with no gaps."""
    type: Mapped[str]
    at: Mapped[datetime]
    product: Mapped[str | None]
    data: Mapped[dict[str, Any]]


class Notice(Base):
    """A due check or a silence that has had its event."""

    __tablename__ = "notices"

    key: Mapped[str] = mapped_column(primary_key=True)


class LotState(Base):
    """The state that was last announced. Whether a lot may ship is never read from here."""

    __tablename__ = "lot_states"
    __table_args__ = (UniqueConstraint("product", "folded_lot", "lot"),)

    id: Mapped[Id]
    product: Mapped[str]
    lot: Mapped[str]
    folded_lot: Mapped[str]
    state: Mapped[str | None]
    notes: Mapped[str | None]
    """What lets the next test skip most of the lot. It is safe to set to NULL."""
    stale: Mapped[bool] = mapped_column(index=True)
    """It is left for the sweep to assess."""
    revision: Mapped[int]
    """Counts the transactions that may have changed the state."""


class RaisedAlarm(Base):
    """One drift of a product, however many lots and metrics show it."""

    __tablename__ = "alarms"

    id: Mapped[Id]
    product: Mapped[str] = mapped_column(index=True)
    cause: Mapped[str]
    cause_text: Mapped[str]
    station: Mapped[str | None]
    prober: Mapped[str | None]
    series: Mapped[list[Any]]
    first_lot_id: Mapped[int] = mapped_column(ForeignKey("lots.id"))
    last_lot_id: Mapped[int] = mapped_column(ForeignKey("lots.id"))
    raised_at: Mapped[datetime | None]
    """Not set for one that was already old when it was found, and so has had no event."""
    ended_at: Mapped[datetime | None]

    first_lot: Mapped[Lot] = relationship(foreign_keys="RaisedAlarm.first_lot_id")
    last_lot: Mapped[Lot] = relationship(foreign_keys="RaisedAlarm.last_lot_id")


class SubscriptionRow(Base):
    """Where events are sent. A removed one keeps its row, so that its id is not used again."""

    __tablename__ = "subscriptions"
    __table_args__ = (only_one("ix_subscriptions_active", "name", unless="removed_at"),)

    id: Mapped[Id]
    name: Mapped[str]
    kind: Mapped[str]
    target: Mapped[str]
    secret: Mapped[str | None]
    """Signing needs the secret itself, so a hash would not do."""
    types: Mapped[list[Any]]
    products: Mapped[list[Any]]
    verdicts: Mapped[list[Any]]
    created_at: Mapped[Created]
    removed_at: Mapped[datetime | None]
    delivered: Mapped[int]
    last_delivered_at: Mapped[datetime | None]
    failures: Mapped[int]
    """In a row."""
    courier: Mapped[str | None]
    """Who is sending to it now."""
    busy_until: Mapped[datetime]
    """The end of that courier's turn, or of the pause after a failure."""


class DeliveryRow(Base):
    """An event that a subscription has yet to get. The row goes once it has."""

    __tablename__ = "deliveries"
    __table_args__ = (Index("ix_deliveries_turn", "subscription_id", "attempts", "event_id"),)

    subscription_id: Mapped[int] = mapped_column(ForeignKey("subscriptions.id"), primary_key=True)
    event_id: Mapped[int] = mapped_column(ForeignKey("events.id"), primary_key=True)
    queued_at: Mapped[datetime]
    attempts: Mapped[int]
    next_at: Mapped[datetime | None]
    """Not set once it has been given up."""
    error: Mapped[str | None]
