"""From a transaction's changes to its events."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import Executable, Row, bindparam, select
from sqlalchemy.orm import InstrumentedAttribute, Session, aliased

from station.db.models import Analysis, Board, Lot, ProberCheck, RecipeVersion, RefusedFile, Test
from station.db.refusals import INCOMPLETE
from station.events.changes import Changes
from station.events.log import News, emit
from station.events.lots.reach import in_pages, reach_of
from station.events.lots.states import settle_states
from station.events.types import EventType

_REFUSAL = ("product", "lot", "serial", "structure", "host", "path", "reason")
_CHECK = ("prober", "station", "coupon", "deviation_pct", "tolerance_pct", "checked_at", "due_at")


def _tests_where(ids: InstrumentedAttribute[int]) -> Executable:
    before = aliased(Analysis)
    previous = select(before.verdict).where(before.test_id == Test.id, before.id < Analysis.id)
    query = select(
        *(Lot.product, Lot.name.label("lot"), Board.serial, Test.structure, Analysis.verdict),
        previous.order_by(before.id.desc()).limit(1).scalar_subquery().label("previous_verdict"),
        *(Analysis.reason, Test.tested_at, Test.station, Test.operator, Analysis.prober),
        RecipeVersion.version.label("recipe_version"),
        *(Test.id.label("test_id"), Analysis.id.label("analysis_id"), Test.withdrawn_because),
        Analysis.details["pairs"].label("pairs"),
    )
    query = query.select_from(Lot).join(Board).join(Test).join(Analysis).join(RecipeVersion)
    chosen = ids.in_(bindparam("ids", expanding=True))
    return query.where(chosen, Analysis.superseded_at.is_(None)).order_by(ids)


_BY_ANALYSIS, _BY_TEST = _tests_where(Analysis.id), _tests_where(Test.id)


def _read(session: Session, query: Executable, ids: Collection[int]) -> list[Row[Any]]:
    return [row for page in in_pages(ids) for row in session.connection().execute(query, page)]


def announce(session: Session, changes: Changes) -> None:
    judged = _read(session, _BY_ANALYSIS, changes.analysis_ids)
    marked = _read(session, _BY_TEST, changes.marked_test_ids)
    news = [*_of_tests(judged, marked), *map(_of_refusal, changes.refused)]
    news += (of_check(EventType.PROBER_CHECK_FAILED, c) for c in changes.checks if not c.passed)
    news += settle_states(session, reach_of(session, changes, judged, marked))
    emit(session, news)


def _of_tests(judged: Sequence[Row[Any]], marked: Sequence[Row[Any]]) -> Iterator[News]:
    for test in judged:
        # A new recipe reanalyses years of tests. Only a verdict that changes is news.
        if test.verdict != test.previous_verdict and not test.withdrawn_because:
            yield News(EventType.TEST_JUDGED, _without(test, "withdrawn_because"))
    for test in marked:
        kind = EventType.TEST_WITHDRAWN if test.withdrawn_because else EventType.TEST_RESTORED
        yield News(kind, _without(test, "previous_verdict"))


def _without(row: Row[Any], name: str) -> dict[str, Any]:
    data = {key: value for key, value in row._asdict().items() if key != name}
    blamed = () if row.verdict in ("pass", "unjudged") else row.pairs or ()
    return data | {"pairs": [pair["name"] for pair in blamed if pair["verdict"] == row.verdict]}


def _of_refusal(file: RefusedFile) -> News:
    data = {name: getattr(file, name) for name in _REFUSAL}
    # A bench sends a coupon's lengths one by one, so the first of every board waits here.
    routine = INCOMPLETE in file.reason
    return News(EventType.FILE_REFUSED, data | {"routine": routine, "refusal_id": file.id})


def of_check(kind: EventType, check: ProberCheck) -> News:
    return News(kind, {name: getattr(check, name) for name in _CHECK} | {"check_id": check.id})
