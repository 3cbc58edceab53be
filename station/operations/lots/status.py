"""Asking whether a lot, or some boards, may ship."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.actor import Role, require
from station.db.database import Database
from station.db.models import Analysis, Board, Lot, Test
from station.db.results import Filter
from station.names import checked_name
from station.operations.browsing import Records, open_records
from station.quality.release.boards import refused
from station.quality.release.evidence import Evidence, product_of, read_evidence
from station.quality.release.gate import gate_holds
from station.quality.release.holds import Hold
from station.quality.release.refusals import refusals_in_any_lot
from station.quality.release.status import LotStatus, lot_status

if TYPE_CHECKING:
    from station.ingest.identify import Subject

__all__ = ["Hold", "LotStatus"]


@dataclass(frozen=True)
class Shipment:
    """Boards of one lot that a script asks about. None stands for all."""

    product: str
    lot: str
    serials: Collection[str] | None = None
    structures: Collection[str] | None = None
    """Those that must have been tested."""


def shipments_of(product: str, subjects: "Iterable[Subject]") -> list[Shipment]:
    """Return the boards that were just tested. Their other structures may still be to come."""
    lots: dict[str, list[Subject]] = {}
    for subject in subjects:
        lots.setdefault(subject.lot, []).append(subject)
    return [Shipment(product, lot, {s.serial for s in own}, ()) for lot, own in lots.items()]


def known_lot(session: Session, lot: str, product: str | None) -> Evidence:
    lot = checked_name(lot, "lot")
    return read_evidence(session, product_of(session, lot, product), lot)


@contextmanager
def changing(db: str, lot: str, product: str | None) -> Iterator[tuple[Session, Evidence]]:
    """Give a lot's evidence to the only writer, so that none can arrive until it is done."""
    require(Role.ENGINEER)
    with Database.open(db, "write") as database, database.writing() as session:
        yield session, known_lot(session, lot, product)


def status_now(session: Session, lot: Evidence) -> LotStatus:
    """Return the state of a lot after this transaction's changes."""
    return lot_status(read_evidence(session, lot.product, lot.lot))


def read_lot_status(db: str | Records, lot: str, product: str | None = None) -> LotStatus:
    with open_records(db) as records, records.database.snapshot() as session:
        return lot_status(known_lot(session, lot, product))


def list_holds(db: str, shipments: Iterable[Shipment]) -> list[tuple[str, Hold]]:
    """Return each hold on these boards, with its lot."""
    found = []
    with Database.open(db) as database, database.snapshot() as session:
        for one in shipments:
            lot = read_evidence(session, one.product, one.lot)
            found += [(one.lot, hold) for hold in gate_holds(lot, one.serials, one.structures)]
    return found


def holds_behind(db: str, where: Filter) -> list[tuple[str | None, Hold]]:
    """Return what holds each lot that a filter touches, even by a retested or withdrawn test."""
    serials, structures = ([name] if name else None for name in (where.serial, where.structure))
    query = select(Lot.product, Lot.name).join(Board).join(Test).join(Analysis)
    found: list[tuple[str | None, Hold]] = []
    with Database.open(db) as database, database.snapshot() as session:
        lots = sorted(session.execute(query.where(*where.conditions()).distinct()))
        for product, name in lots:
            lot = read_evidence(session, product, name)
            found += [(name, h) for h in gate_holds(lot, serials, structures, every_verdict=True)]
        if where.lot is None:
            said = {hold.advice for _, hold in found}
            for product in sorted({product for product, _ in lots}):
                files = map(refused, refusals_in_any_lot(session, product, where.serial))
                found += [(None, hold) for hold in files if hold.advice not in said]
    return found
