"""Taking back tests that were stored for the wrong board. They are kept, and count nowhere."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.lot_summaries import drop_summary
from station.db.models import Analysis, Board, Test, TestFile, now
from station.db.results import Filter, current, is_latest
from station.errors import InputError
from station.ingest.history import copy_outcome
from station.ingest.plan import make_plan
from station.ingest.reanalysis import TESTS, Kept, Reanalyzed, Stale, as_stale, reanalyze


@dataclass(frozen=True)
class Withdrawal:
    tests: list[Stale]
    """Those that were withdrawn, or restored."""
    judged_again: list[Reanalyzed | Kept]
    """The tests of the same files that have become a copy, or are one no longer."""


def withdraw(database: Database, where: Filter, reason: str, every: bool = False) -> Withdrawal:
    """Withdraw the latest test of each chosen structure, or `every` one."""
    query = TESTS.where(*where.conditions())
    with database.writing() as session:
        rows = session.execute(query if every else query.where(is_latest()))
        tests = _of_one_product(rows, "test to withdraw")
        ids = [test.test_id for test in tests]
        _mark(session, ids, reason)
        copies = _misjudged_copies(session, ids)
    return Withdrawal(tests, _judge_again(database, copies))


def restore(database: Database, where: Filter, every: bool = False) -> Withdrawal:
    """Undo the last withdrawal among the chosen tests, or `every` one."""
    query = current(Test.id, Test.withdrawn_at, withdrawn=True).where(*where.conditions())
    with database.writing() as session:
        times = {row.id: row.withdrawn_at for row in session.execute(query)}
        last = max(times.values(), default=None)
        ids = [test_id for test_id, at in times.items() if every or at == last]
        _mark(session, ids, None)
        restored = (session.execute(TESTS.where(Test.id == test_id)).one() for test_id in ids)
        tests = _of_one_product(restored, "withdrawn test")
        copies = _misjudged_copies(session, ids)
    return Withdrawal(tests, _judge_again(database, copies))


def _of_one_product(rows: Iterable[Row[Any]], what: str) -> list[Stale]:
    if not (tests := sorted(map(as_stale, rows), key=lambda test: test.test_id)):
        raise InputError(f"there is no such {what}. `station results` lists the tests.")
    if len(products := sorted({test.product for test in tests})) > 1:
        raise InputError(f"{' and '.join(products)} each have this lot. Choose one with --recipe.")
    return tests


def _mark(session: Session, ids: list[int], reason: str | None) -> None:
    at, lots = now() if reason else None, set()
    for test in (session.get_one(Test, test_id) for test_id in ids):
        test.withdrawn_at, test.withdrawn_because = at, reason
        drop_summary(session, test.id)
        lots.add(test.board.lot)
    for lot in lots:
        earliest = current(func.min(Test.tested_at)).where(Board.lot_id == lot.id)
        lot.started_at = session.scalar(earliest) or lot.started_at


def _misjudged_copies(session: Session, ids: list[int]) -> list[Stale]:
    """Return the tests of the same files that have become a copy, or are one no longer."""
    found: dict[int, Stale] = {}
    for test_id in ids:
        files = select(TestFile.sha256).where(TestFile.test_id == test_id)
        holders = select(TestFile.test_id).where(TestFile.sha256.in_(files))
        for test in map(as_stale, session.execute(TESTS.where(Test.id.in_(holders))).all()):
            analysis = session.get_one(Analysis, test.analysis_id)
            own = ((file.name, file.sha256) for file in analysis.test.files)
            copy = copy_outcome(session, test.subject, own, analysis.details)
            if bool(copy) != ("copy" in analysis.details):
                found[test.test_id] = test
    return [found[test_id] for test_id in sorted(found)]


def _judge_again(database: Database, tests: list[Stale]) -> list[Reanalyzed | Kept]:
    plans = {product: make_plan(database, product) for product in {test.product for test in tests}}
    return [done for test in tests for done in reanalyze(database, plans[test.product], [test])]
