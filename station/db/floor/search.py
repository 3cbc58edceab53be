"""Boards by their serial and lots by their name, in any case."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from station.db.lots import board_verdict, has_tests
from station.db.models import Analysis, AuditEntry, Board, Lot, Test
from station.db.results import current, is_latest

# No index finds the middle of a serial. This many boards are read in about 50 ms.
NEWEST_BOARDS = 500_000
# Whoever gives a whole serial wants that board at once, so then this share of them is read.
BESIDE_WHOLE = 0.1
# Where more serials than this start alike, the newest are found sooner than all are sorted.
MANY_BOARDS = 20_000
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


def find_lots(session: Session, folded: str, plan: str) -> dict[tuple[str, str], datetime | None]:
    """Return those with only an entry of the action `plan`, then those with a test, newest first.

    Each has its product and name as the key, and the time of its first test.
    """
    named = select(Lot.name).where(Lot.folded_name.contains(folded, autoescape=True))
    query = select(Lot.product, Lot.name, Lot.started_at).where(Lot.name.in_(named), has_tests())
    rows = session.execute(query.order_by(Lot.started_at.desc(), Lot.id))
    started = {(product, name): at for product, name, at in rows}
    whose = (AuditEntry.product, AuditEntry.lot)
    plans = select(*whose, AuditEntry.id).where(AuditEntry.action + "" == plan)
    rows = session.execute(plans.where(AuditEntry.folded_lot.contains(folded, autoescape=True)))
    planned = [(product, name) for product, name, _ in sorted(rows, key=lambda row: -row.id)]
    return dict.fromkeys(key for key in planned if key not in started) | started


def find_boards(session: Session, folded: str, most: int) -> tuple[list[FoundBoard], bool]:
    """Return whole matches, then those at the start, then the others, each the newest first.

    With them comes whether some boards could be found only by the start of their serial.
    """

    def newest_of(condition: ColumnElement[bool], by_index: bool) -> dict[int, None]:
        # The sum keeps the engine from reading every board in order, in place of using the index.
        order = Board.id + 0 if by_index else Board.id
        query = select(Board.id).where(condition).order_by(order.desc()).limit(most)
        return dict.fromkeys(session.scalars(query))

    ids = newest_of(Board.folded_serial == folded, by_index=True)
    newest = session.scalar(select(func.max(Board.id))) or 0
    oldest = newest - int(NEWEST_BOARDS * (BESIDE_WHOLE if ids else 1))
    if len(ids) < most:
        starts = _starts_with(session, folded)
        if session.scalar(select(Board.id).where(starts).offset(MANY_BOARDS).limit(1)):
            starts = func.substr(Board.folded_serial, 1, len(folded)) == folded
            ids |= newest_of(starts, by_index=False)
        else:
            ids |= newest_of(starts, by_index=True)
    if len(ids) < most:
        inside = Board.folded_serial.contains(folded, autoescape=True)
        ids |= newest_of(inside & (Board.id > oldest), by_index=False)
    return _described(session, list(ids)[:most]), oldest > 0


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
