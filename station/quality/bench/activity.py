"""What a bench has done last, and how far a lot has come."""

from datetime import datetime
from typing import NamedTuple

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from station.db.models import Board, Lot, Test


class Stored(NamedTuple):
    id: int
    product: str
    lot: str
    serial: str
    structure: str
    tested_at: datetime
    ingested_at: datetime


def last_tests(session: Session, station: str | None, most: int) -> list[Stored]:
    """Return those that came in last, whatever times their files claim, the newest first."""
    newest = select(Test.id).where(Test.withdrawn_at.is_(None))
    if station is not None:
        newest = newest.where(Test.station == station)
    ids = list(session.scalars(newest.order_by(Test.id.desc()).limit(most)))
    query = select(Test.id, Lot.product, Lot.name, Board.serial, Test.structure, Test.tested_at)
    query = query.add_columns(Test.ingested_at).select_from(Test).join(Board).join(Lot)
    return sorted(map(Stored._make, session.execute(query.where(Test.id.in_(ids)))), reverse=True)


def boards_tested(session: Session, product: str, lot: str) -> int:
    tested = exists().where(Test.board_id == Board.id, Test.withdrawn_at.is_(None))
    query = select(func.count(Board.id)).join(Lot).where(Lot.product == product, Lot.name == lot)
    return session.scalar(query.where(tested)) or 0
