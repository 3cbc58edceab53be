"""Boards by their serial and lots by their name, in any case."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from station.db.lots import board_verdict
from station.db.models import Analysis, Board, Lot, Test
from station.db.results import current, is_latest

# No index finds the middle of a serial. This many boards are read in about 50 ms.
NEWEST_BOARDS = 500_000
_LAST_CHARACTER = chr(0x10FFFF)


@dataclass(frozen=True)
class FoundBoard:
    product: str
    lot: str
    serial: str
    verdict: str | None
    """None if all its tests are withdrawn."""
    tested_at: datetime | None


def _starts_with(session: Session, folded: str) -> ColumnElement[bool]:
    """Each engine uses its index for only one of these forms."""
    if session.get_bind().dialect.name == "postgresql":
        return Board.folded_serial.startswith(folded, autoescape=True)
    return Board.folded_serial.between(folded, folded + _LAST_CHARACTER)


def has_older_boards(session: Session) -> bool:
    """Return whether some boards can be found only by the start of their serial."""
    return (session.scalar(select(func.max(Board.id))) or 0) > NEWEST_BOARDS


def find_boards(session: Session, folded: str, most: int) -> list[FoundBoard]:
    """Return whole matches, then those at the start, then the others, each the newest first."""
    newest = session.scalar(select(func.max(Board.id))) or 0
    starts = _starts_with(session, folded)
    inside = Board.folded_serial.contains(folded, autoescape=True)
    ids: dict[int, None] = {}
    # The sum keeps the engine from reading every board in order, in place of using the index.
    for condition, order in (
        (Board.folded_serial == folded, Board.id + 0),
        (starts, Board.id + 0),
        (inside & (Board.id > newest - NEWEST_BOARDS), Board.id),
    ):
        if len(ids) < most:
            query = select(Board.id).where(condition).order_by(order.desc()).limit(most)
            ids |= dict.fromkeys(session.scalars(query))
    return _described(session, list(ids)[:most])


def _described(session: Session, ids: Sequence[int]) -> list[FoundBoard]:
    verdicts: dict[int, list[str]] = defaultdict(list)
    times: dict[int, datetime] = {}
    latest = current(Board.id, Analysis.verdict, Test.tested_at).where(is_latest())
    rows: Iterable[Sequence[Any]] = session.execute(latest.where(Board.id.in_(ids)))
    for board_id, verdict, at in rows:
        verdicts[board_id].append(verdict)
        times[board_id] = max(at, times.get(board_id, at))
    query = select(Board.id, Lot.product, Lot.name, Board.serial).join(Lot)
    names = {row[0]: row[1:] for row in session.execute(query.where(Board.id.in_(ids)))}
    return [
        FoundBoard(*names[i], board_verdict(verdicts[i]) if i in times else None, times.get(i))
        for i in ids
    ]
