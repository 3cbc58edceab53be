"""Lots, benches and deliveries that wait for someone."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.models import (
    AuditEntry,
    Bench,
    DeliveryRow,
    Lot,
    LotState,
    RecipeVersion,
    RefusedFile,
    SubscriptionRow,
    Test,
)

LotKey = tuple[str, str]
"""A lot's product and name."""


@dataclass(frozen=True)
class SilentBench:
    name: str
    host: str
    product: str
    folder: str
    last_seen_at: datetime
    waiting: int


def announced_states(session: Session) -> dict[LotKey, str | None]:
    """Return a hint of which lots are worth assessing. A stale one is left out."""
    query = select(LotState.product, LotState.lot, LotState.state).where(~LotState.stale)
    return {(product, lot): state for product, lot, state in session.execute(query)}


def lot_stamps(session: Session, keys: Collection[LotKey]) -> dict[LotKey, object]:
    """Return for each lot a value that changes whenever its state can, and often when it cannot."""
    open_refusals = select(func.count(), func.max(RefusedFile.id)).filter_by(resolution=None)
    shared = (
        # The first tells one database from another that has taken its place.
        session.scalar(select(Test.ingested_at).order_by(Test.id).limit(1)),
        session.scalar(select(AuditEntry.hash).order_by(AuditEntry.id.desc()).limit(1)),
        session.scalar(select(func.max(RecipeVersion.id))),
        tuple(session.execute(open_refusals).one()),
    )
    own = (LotState.product == Lot.product) & (LotState.lot == Lot.name)
    own &= LotState.folded_lot == Lot.folded_name
    query = select(Lot.product, Lot.name, Lot.revision, LotState.revision).outerjoin(LotState, own)
    rows = session.execute(query.where(Lot.name.in_({name for _, name in keys})))
    return {(product, name): (*revisions, shared) for product, name, *revisions in rows}


def lots_with_entry(session: Session, action: str) -> dict[LotKey, int]:
    """Return the lots that have this action on the audit trail, with its newest entry's id."""
    lot = (AuditEntry.product, AuditEntry.lot)
    query = select(*lot, func.max(AuditEntry.id)).filter_by(action=action).group_by(*lot)
    return {(str(product), str(name)): newest for product, name, newest in session.execute(query)}


def benches_last_seen(session: Session, since: datetime, until: datetime) -> list[SilentBench]:
    query = select(Bench).where(Bench.last_seen_at.between(since, until), ~Bench.stopped)
    return [bench.record(SilentBench) for bench in session.scalars(query.order_by(Bench.id))]


def failed_deliveries(session: Session) -> tuple[int, int]:
    """Count those that are being tried again, and those that were given up."""
    query = select(func.count(), func.count(DeliveryRow.next_at)).join(SubscriptionRow)
    query = query.where(SubscriptionRow.removed_at.is_(None))
    failed = (DeliveryRow.attempts > 0) | DeliveryRow.next_at.is_(None)
    total, retried = session.execute(query.select_from(DeliveryRow).where(failed)).one()
    return retried, total - retried
