"""The next ids that a filter may match, from an index alone.

Left to itself, an engine reads rows in the order of their ids until it has a page. Where a filter
matches few, that is the whole table.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Select, func, literal, select, text
from sqlalchemy.orm import InstrumentedAttribute, Session

from station.db.models import Analysis, RecipeVersion, Test
from station.db.models.results import BY_OPERATOR, BY_RECIPE, BY_STRUCTURE, BY_VERDICT
from station.db.results import Filter

# Tests arrive about in the order of their times. After this many outside a period, skip ahead.
NEAR_TESTS = 20_000


def seek(
    session: Session,
    ids: Select[Any],
    column: InstrumentedAttribute[Any],
    values: Sequence[object],
    most: int,
    newest: bool = False,
) -> list[int]:
    """Return the first of `ids` that have one of the values. An index ends on `column` and id."""
    [key] = ids.selected_columns
    found: list[int] = []
    query = ids.order_by(*(c.desc() if newest else c for c in (column, key))).limit(most)
    # Given an equality, PostgreSQL would count on finding them soon among all ids.
    as_range = session.get_bind().dialect.name == "postgresql"
    for value in set(values):
        own = column.between(value, value) if as_range else column == value
        found += session.connection().scalars(query.where(own)).all()
    return sorted(found, reverse=newest)[:most]


def next_tests(
    session: Session, where: Filter, withdrawn: bool, after: int, most: int
) -> tuple[list[int], int | None]:
    """Return tests that may match, by the filter's rarest part, and the id to go on after."""
    rarest: tuple[list[int], int | None] | None = None
    for ids, last in _by_each_part(session, where, withdrawn, after, most):
        if last is None:
            return ids, None
        if rarest is None or last > (rarest[1] or 0):
            rarest = ids, last
    assert rarest
    return rarest


def _by_each_part(
    session: Session, where: Filter, withdrawn: bool, after: int, most: int
) -> Iterator[tuple[list[int], int | None]]:
    def reached(ids: list[int]) -> tuple[list[int], int | None]:
        return ids, ids[-1] if len(ids) == most else None

    tests = select(Test.id).where(Test.id > after)
    judged = select(Analysis.test_id).filter_by(superseded_at=None).where(Analysis.test_id > after)
    for ids, column, value in (
        (tests, Test.station, where.station),
        (tests.where(text(BY_OPERATOR)), Test.operator, where.operator),
        (tests.where(text(BY_STRUCTURE)), Test.structure, where.structure),
    ):
        if value is not None:
            yield reached(seek(session, ids, column, [value], most))
    if where.verdicts:
        ids = judged.where(text(BY_VERDICT))
        yield reached(seek(session, ids, Analysis.verdict, where.verdicts, most))
    if where.product is not None:
        versions = session.scalars(select(RecipeVersion.id).filter_by(name=where.product)).all()
        ids = judged.where(text(BY_RECIPE))
        yield reached(seek(session, ids, Analysis.recipe_id, versions, most))
    if withdrawn:
        tests = tests.where(Test.withdrawn_at.is_not(None))
    yield reached(list(session.scalars(tests.order_by(Test.id).limit(most))))
    if during := Filter(since=where.since, until=where.until).conditions():
        near = select(Test.id).where(Test.id > after, Test.id <= literal(after + NEAR_TESTS))
        near = near.where(*during).order_by(Test.id).limit(most)
        if found := list(session.scalars(near)):
            yield found, found[-1] if len(found) == most else after + NEAR_TESTS
        else:
            # The sum makes the engine read the index of times.
            first = select(func.min(Test.id + 0)).where(*during, Test.id + 0 > after)
            yield [], (next_id := session.scalar(first)) and next_id - 1
