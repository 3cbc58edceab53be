"""Why a filter finds no test, in words that help to correct it."""

from dataclasses import replace
from difflib import get_close_matches

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.lots import has_tests
from station.db.models import Board, Lot, Test
from station.db.results import Filter, current

MOST_NAMED = 8
# The nearest names are chosen among this many on each side of the mistyped one, in their order.
NEIGHBOURS = 1000


def why_none(session: Session, where: Filter) -> str | None:
    """Name the first part of a filter that matches nothing. Return None if it finds a test."""
    if session.scalar(current(Test.id).where(*where.conditions()).limit(1)):
        return None
    if session.scalar(current(Test.id, withdrawn=True).where(*where.conditions()).limit(1)):
        return "those tests are withdrawn. `station results --withdrawn` lists them."
    if not session.scalar(current(Test.id).limit(1)):
        return "there are no tests yet. `station ingest` stores them."
    found = Filter()
    for noun in ("product", "lot", "serial", "structure"):
        if (name := getattr(where, noun)) is None:
            continue
        narrower = replace(found, **{noun: name})
        if not session.scalar(current(Test.id).where(*narrower.conditions()).limit(1)):
            known = {text.casefold(): text for text in _neighbours(session, found, noun, name)}
            near = get_close_matches(name.casefold(), known, MOST_NAMED, cutoff=0)
            return f"there is no {noun} {name} (the nearest: {', '.join(known[n] for n in near)})."
        found = narrower
    return "no test matches all of these filters."


def _neighbours(session: Session, found: Filter, noun: str, name: str) -> list[str]:
    if noun == "structure":
        newest = current(Test.structure).where(*found.conditions()).order_by(Test.id.desc())
        return list(session.scalars(newest.limit(10 * NEIGHBOURS)))
    lots = select(Lot.product).where(has_tests())
    if noun == "product":
        return list(session.scalars(lots.distinct()))
    if noun == "lot":
        column, query = Lot.folded_name, lots.with_only_columns(Lot.name).where(*found.conditions())
    else:
        tested = select(Test.id).where(Test.board_id == Board.id, Test.withdrawn_at.is_(None))
        column, query = Board.serial, select(Board.serial).join(Lot).where(tested.exists())
        query = query.where(*found.conditions(among_few=found.lot is None))
    return [
        text
        for spelled in {name.casefold()} | ({name, name.upper()} if noun == "serial" else set())
        for side, order in ((column < spelled, column.desc()), (column >= spelled, column.asc()))
        for text in session.scalars(query.where(side).order_by(order).limit(NEIGHBOURS))
    ]
