"""Taking back tests that were stored for the wrong board. They are kept, and count nowhere."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Row, func, select
from sqlalchemy.orm import Session

from station.db import audit
from station.db.lot_summaries import drop_summary
from station.db.models import Analysis, Board, Test, TestFile, now
from station.db.results import Filter, current, is_latest
from station.errors import InputError
from station.ingest.history import copy_outcome
from station.ingest.reanalysis import TESTS, Stale, as_stale


def withdraw(session: Session, where: Filter, reason: str, every: bool) -> list[Stale]:
    query = TESTS.where(*where.conditions())
    rows = session.execute(query if every else query.where(is_latest()))
    tests = _of_one_product(rows, "test to withdraw")
    _mark(session, [test.test_id for test in tests], reason)
    _record(session, audit.WITHDRAW, "Withdrew", tests, reason)
    return tests


def restore(session: Session, where: Filter, every: bool) -> list[Stale]:
    query = current(Test.id, Test.withdrawn_at, withdrawn=True).where(*where.conditions())
    times = {row.id: row.withdrawn_at for row in session.execute(query)}
    last = max(times.values(), default=None)
    ids = [test_id for test_id, at in times.items() if every or at == last]
    _mark(session, ids, None)
    restored = (session.execute(TESTS.where(Test.id == test_id)).one() for test_id in ids)
    tests = _of_one_product(restored, "withdrawn test")
    _record(session, audit.RESTORE, "Restored", tests, None)
    return tests


def _record(
    session: Session, action: str, done: str, tests: list[Stale], reason: str | None
) -> None:
    """One entry for each board, so that its serial finds it."""
    boards: dict[tuple[str, str, str], list[Stale]] = {}
    for test in tests:
        boards.setdefault((test.product, test.subject.lot, test.subject.serial), []).append(test)
    for (product, lot, serial), own in boards.items():
        what = ", ".join(f"the {test.verdict} of {test.subject.structure}" for test in own)
        audit.append(
            session,
            action,
            f"{done} {what}.",
            product=product,
            lot=lot,
            serial=serial,
            reason=reason,
            details={"tests": [test.test_id for test in own]},
        )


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


def misjudged_copies(session: Session, tests: list[Stale]) -> list[Stale]:
    """Return the tests of the same files that have become a copy, or are one no longer."""
    found: dict[int, Stale] = {}
    for marked in tests:
        files = select(TestFile.sha256).where(TestFile.test_id == marked.test_id)
        holders = select(TestFile.test_id).where(TestFile.sha256.in_(files))
        for test in map(as_stale, session.execute(TESTS.where(Test.id.in_(holders))).all()):
            analysis = session.get_one(Analysis, test.analysis_id)
            own = ((file.name, file.sha256) for file in analysis.test.files)
            copy = copy_outcome(session, test.subject, own, analysis.details)
            if bool(copy) != ("copy" in analysis.details):
                found[test.test_id] = test
    return [found[test_id] for test_id in sorted(found)]
