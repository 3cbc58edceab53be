"""Each lot's state against the one that was last announced."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Row, bindparam, insert, select, update
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.models import LotState, RefusedFile
from station.errors import InputError
from station.events.log import News, emit
from station.events.lots.notes import Notes
from station.events.lots.part import assess_part
from station.events.lots.reach import Reach, Touch, lots_named_in
from station.events.types import EventType
from station.quality.release.evidence import read_evidence
from station.quality.release.status import LotStatus, lot_status

# After a new recipe, entry or check, the newest lots are assessed at once, until this many lots
# or tests have been read. That keeps the write lock for under a second. The sweep does the rest.
LOTS_AT_ONCE, TESTS_AT_ONCE = 20, 4000
# An event lists no more holds than this.
MOST_HOLDS = 20

_LOG = logging.getLogger(__name__)
_ROWS = select(LotState.__table__)
_ALIKE = _ROWS.where(
    LotState.product == bindparam("product"), LotState.folded_lot == bindparam("folded_lot")
).order_by(LotState.id)
_STALE = _ROWS.where(LotState.stale).order_by(LotState.id.desc())
_UPDATE = update(LotState).where(LotState.id == bindparam("row_id"))


@dataclass(frozen=True)
class _Found:
    status: LotStatus | None
    """None where the state stays as it was."""
    notes: Notes | None
    tests_read: int = 0


def settle_states(session: Session, reach: Reach) -> list[News]:
    """Call it at the end of the writing transaction."""
    news = []
    for row, touch in _rows(session, reach):
        found = _by_short_cut(session, row, touch) or _in_full(session, row)
        news += _store(session, row, found, touch.decided)
    if reach.wide:
        tests_read = 0
        for row in session.execute(_STALE.limit(LOTS_AT_ONCE)).all():
            found = _in_full(session, row)
            news += _store(session, row, found)
            if (tests_read := tests_read + found.tests_read) >= TESTS_AT_ONCE:
                break
    return news


def catch_up(database: Database) -> int:
    """Assess some stale lots outside the write lock, and return how many there were."""
    with database.snapshot() as session:
        rows = session.execute(_STALE.limit(LOTS_AT_ONCE)).all()
        assessed = [(row, _in_full(session, row)) for row in rows]
    if assessed:
        with database.writing() as session:
            for row, found in assessed:
                if session.scalar(select(LotState.revision).filter_by(id=row.id)) == row.revision:
                    emit(session, _store(session, row, found))
    return len(rows)


def _rows(session: Session, reach: Reach) -> Iterator[tuple[Row[Any], Touch]]:
    """Yield the lots that were touched, and those whose names differ from theirs only in case."""
    connection = session.connection()
    touches: dict[int, tuple[Row[Any], Touch]] = {}
    waiting = list(reach.lots.items())
    for (product, lot), touch in waiting:
        key = {"product": product, "folded_lot": lot.casefold()}
        rows = connection.execute(_ALIKE, key).all()
        if all(row.lot != lot for row in rows):
            connection.execute(insert(LotState), key | {"lot": lot, "stale": False, "revision": 0})
            rows, touch = connection.execute(_ALIKE, key).all(), replace(touch, whole=True)
            # A refused file may have held another lot only because this one was unknown.
            files = select(RefusedFile).filter_by(product=product, lot=lot, resolution=None)
            others = lots_named_in(session, session.scalars(files).all())
            waiting += ((other, Touch(whole=True)) for other in sorted(others))
        for row in rows:
            if row.id in touches:
                touches[row.id] = row, Touch(whole=True, decided=touches[row.id][1].decided)
            else:
                touches[row.id] = row, touch
    yield from touches.values()


def _by_short_cut(session: Session, row: Row[Any], touch: Touch) -> _Found | None:
    if touch.whole or row.notes is None:
        return None
    notes = Notes.parse(row.notes).after(touch)
    if notes.still_held:
        # Whether these boards fit the plan is not looked at.
        return _Found(None, replace(notes, complete=notes.complete and not notes.planned))
    if not notes.complete:
        return None
    try:
        part = assess_part(session, row.product, row.lot, row.state, notes, touch)
    except InputError:
        return None
    return part and _Found(*part)


def _in_full(session: Session, row: Row[Any]) -> _Found:
    try:
        lot = read_evidence(session, row.product, row.lot)
        status = lot_status(lot)
    except InputError as error:
        # `lot status` says the same. It must not cost the test or the file that is being stored.
        _LOG.warning("The state of lot %r is not known: %s", row.lot, error)
        return _Found(None, None)
    return _Found(status, Notes.of(lot, status), len(lot.tests))


def _store(session: Session, row: Row[Any], found: _Found, decided: bool = False) -> list[News]:
    status = found.status
    state = status.state if status else row.state
    notes = found.notes and found.notes.text
    values = {"state": state, "notes": notes, "stale": False, "revision": row.revision + 1}
    session.connection().execute(_UPDATE, values | {"row_id": row.id})
    return [_news(status, row.state, decided)] if status and state != row.state else []


def _news(status: LotStatus, before: str | None, decided: bool) -> News:
    # Without a plan, a lot is `ready` after each good board, and `held` in the middle of the next.
    planned = status.plan is not None and before is not None
    notable = decided or planned or "released" in (before, status.state)
    data = {
        "product": status.product,
        "lot": status.lot,
        "state": status.state,
        "previous_state": before,
        "released_before": status.released_before,
        "routine": not notable,
        "holds": [vars(hold) | {"kind": hold.kind.value} for hold in status.holds[:MOST_HOLDS]],
        "hold_count": len(status.holds),
    }
    return News(EventType.LOT_STATE_CHANGED, data)
