"""At most so many rows of each list, after an id and in the order in which they were stored."""

from typing import Any, TypeVar

from sqlalchemy import Row, Select, select
from sqlalchemy.orm import InstrumentedAttribute, Session, defer

from station.db.lots import LOT_NAMES, LotName, has_tests
from station.db.models import Lot, LutEntry, RecipeVersion, RefusedFile, Test
from station.db.pages.seeking import next_tests
from station.db.results import Filter, Result, among, results_of, results_query

Query = TypeVar("Query", bound=Select[*tuple[Any, ...]])
# The tests that one query looks at, where most turn out not to match.
MOST_CANDIDATES = 4000


def following(query: Query, key: InstrumentedAttribute[int], after: int, most: int) -> Query:
    """Keep a query to its next rows. `key` is a primary key."""
    return query.where(key > after).order_by(None).order_by(key).limit(most)


def _results(session: Session, query: Select[Any]) -> list[Result]:
    return list(results_of(session, session.execute(query).all()))


def results_after(
    session: Session, where: Filter, retests: bool, withdrawn: bool, after: int, most: int
) -> list[Result]:
    if where.lot is not None or where.serial is not None:
        # The sum keeps the engine from reading every test in order.
        few = results_query(where, retests, withdrawn).where(Test.id + 0 > after)
        return _results(session, few.order_by(Test.id + 0).limit(most))
    rows: list[Row[Any]] = []
    query = results_query(where, retests, withdrawn, among_few=True).order_by(Test.id + 0)
    place: int | None = after
    count = most + most // 4
    while place is not None and len(rows) < most:
        ids, place = next_tests(session, where, withdrawn, place, count)
        if ids:
            rows += session.execute(query.where(among(Test.id, ids)).limit(most - len(rows)))
            count = min(4 * count, MOST_CANDIDATES)
    return list(results_of(session, rows))


def result_of(session: Session, test_id: int) -> Result | None:
    """Find it even if it was retested or withdrawn."""
    for withdrawn in (False, True):
        query = results_query(Filter(), True, withdrawn).where(Test.id == test_id)
        if found := _results(session, query):
            return found[0]
    return None


def lots_after(session: Session, product: str | None, after: int, most: int) -> list[LotName]:
    query = LOT_NAMES.where(has_tests(), *Filter(product).conditions())
    return [LotName(*row) for row in session.execute(following(query, Lot.id, after, most))]


def recipes_after(session: Session, retired: bool, after: int, most: int) -> list[RecipeVersion]:
    query = select(RecipeVersion).options(defer(RecipeVersion.source))
    if not retired:
        query = query.where(RecipeVersion.retired_at.is_(None))
    return list(session.scalars(following(query, RecipeVersion.id, after, most)))


def entries_after(
    session: Session, prober: str | None, retired: bool, after: int, most: int
) -> list[LutEntry]:
    query = select(LutEntry)
    if prober is not None:
        query = query.where(LutEntry.prober == prober)
    if not retired:
        query = query.where(LutEntry.retired_at.is_(None))
    return list(session.scalars(following(query, LutEntry.id, after, most)))


def refusals_after(
    session: Session, product: str | None, resolved: bool, after: int, most: int
) -> list[RefusedFile]:
    query = select(RefusedFile)
    if product is not None:
        query = query.where(RefusedFile.product == product)
    if not resolved:
        query = query.where(RefusedFile.resolution.is_(None))
    return list(session.scalars(following(query, RefusedFile.id, after, most)))
