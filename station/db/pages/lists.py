"""At most so many rows of each list, after an id and in the order in which they were stored."""

from typing import Any, TypeVar

from sqlalchemy import Select, select
from sqlalchemy.orm import InstrumentedAttribute, Session, defer

from station.db.lots import LOT_NAMES, LotName, has_tests
from station.db.models import Analysis, Lot, LutEntry, RecipeVersion, RefusedFile, Test
from station.db.prober_checks import CheckHistory
from station.db.results import Filter, Result, results_of, results_query

Query = TypeVar("Query", bound=Select[*tuple[Any, ...]])


def following(query: Query, key: InstrumentedAttribute[int], after: int, most: int) -> Query:
    """Keep a query to its next rows. `key` is a primary key."""
    return query.where(key > after).order_by(None).order_by(key).limit(most)


def _results(session: Session, query: Select[Any]) -> list[Result]:
    rows = session.execute(query).all()
    checks = CheckHistory(session, {row.prober for row in rows if row.prober})
    return list(results_of(session, rows, checks))


def results_after(
    session: Session, where: Filter, retests: bool, withdrawn: bool, after: int, most: int
) -> list[Result]:
    # Taking the tests in order, it would read them all to learn that a product has none.
    lots = select(Lot.id).where(*Filter(where.product).conditions())
    if session.scalar(lots.limit(1)) is None:
        return []
    # PostgreSQL carries no bound across a join, and would read the analyses from the first.
    query = results_query(where, retests, withdrawn).where(Analysis.test_id > after)
    return _results(session, following(query, Test.id, after, most))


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
