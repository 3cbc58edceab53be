"""Changing what stored tests count for: judging them again, and withdrawing them."""

import os
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from sqlalchemy.orm import Session

from station.actor import Role, require
from station.checklist import Check
from station.db import audit, queue
from station.db.database import Database
from station.db.lot_summaries import store_summaries
from station.db.recipes import list_recipes
from station.db.results import Filter
from station.ingest import reanalysis, withdrawal
from station.ingest.identify import Subject
from station.ingest.plan import Plan, make_plan
from station.ingest.reanalysis import Kept, Reanalyzed, Stale
from station.ingest.unattended import Unattended
from station.names import checked_reason, counted
from station.operations.inputs import RequestError, optional_reason
from station.operations.results import ASIDE, plain
from station.parallel import MOST_JOBS, Progress, no_progress
from station.recipes.overrides import NO_OVERRIDES, Overrides

# Starting a process takes about as long as analysing this many tests.
TESTS_PER_PROCESS = 100
# How often the queue is asked whether it is empty.
WAIT_S = 1.0


@dataclass(frozen=True)
class StoredTest(Subject):
    product: str
    test_id: int

    @classmethod
    def of(cls, test: Stale, **more: Any) -> Self:
        return cls(**vars(test.subject), product=test.product, test_id=test.test_id, **more)


@dataclass(frozen=True)
class ChangedTest(StoredTest):
    before: str
    after: str
    reason: str | None


@dataclass(frozen=True)
class KeptTest(StoredTest):
    """It cannot be analysed again, and so keeps the analysis that it has."""

    reason: str


@dataclass(frozen=True)
class WithdrawnTest(StoredTest):
    verdict: str = field(metadata=ASIDE, repr=False)


@dataclass(frozen=True)
class Reanalysis:
    dry_run: bool
    queued: int
    reanalyzed: int
    accepted: tuple[Check, ...]
    changed: tuple[ChangedTest, ...]
    refused: tuple[KeptTest, ...]
    stale: int = field(metadata=ASIDE, repr=False)
    """How many tests needed it."""
    times_accepted: Mapping[Check, int] = field(metadata=ASIDE, repr=False)


@dataclass(frozen=True)
class Withdrawal:
    tests: tuple[WithdrawnTest, ...]
    """Those that were withdrawn, or restored."""
    changed: tuple[ChangedTest, ...]
    """The tests of the same files that have become a copy, or are one no longer."""
    refused: tuple[KeptTest, ...] = field(metadata=ASIDE, repr=False)


def _changed(results: Iterable[Reanalyzed | Kept]) -> tuple[ChangedTest, ...]:
    return tuple(
        ChangedTest.of(r.test, before=r.test.verdict, after=r.verdict, reason=r.reason)
        for r in results
        if isinstance(r, Reanalyzed) and r.changed
    )


def _kept(results: Iterable[Reanalyzed | Kept]) -> tuple[KeptTest, ...]:
    return tuple(KeptTest.of(r.test, reason=r.reason) for r in results if isinstance(r, Kept))


def _summary(
    results: Iterable[Reanalyzed | Kept], stale: int, queued: int = 0, dry_run: bool = False
) -> Reanalysis:
    count, notable = 0, []
    accepted: Counter[Check] = Counter()
    for result in results:
        if isinstance(result, Reanalyzed):
            count += 1
            accepted.update(result.accepted)
        if isinstance(result, Kept) or result.changed:
            notable.append(result)
    changed, kept = _changed(notable), _kept(notable)
    return Reanalysis(dry_run, queued, count, tuple(accepted), changed, kept, stale, accepted)


def _work(
    database: Database, where: Filter, every: bool, overrides: Overrides = NO_OVERRIDES
) -> dict[Plan, list[Stale]]:
    with database.reading() as session:
        names = [where.product] if where.product else [r.name for r in list_recipes(session)]
        plans = [make_plan(database, name, overrides) for name in names]
        return {plan: reanalysis.find_stale(session, plan, where, every) for plan in plans}


def _record_request(
    session: Session,
    work: Mapping[Plan, list[Stale]],
    where: Filter,
    reason: str | None,
    **asked: Any,
) -> None:
    """Say what was asked, before the first verdict changes. `asked` is named as the options are."""
    counts = {
        plan.recipe.name: count
        for plan, tests in work.items()
        if (count := sum(not reanalysis.obstacle(plan, test) for test in tests))
    }
    if not counts:
        return
    asked = plain({name: value for name, value in (vars(where) | asked).items() if value})
    terms = [
        name.replace("_", " ")
        + ("" if value is True else f" {' and '.join(value) if isinstance(value, list) else value}")
        for name, value in asked.items()
    ]
    audit.append(
        session,
        audit.REANALYZE,
        f"Asked to analyse {counted(sum(counts.values()), 'test')} of {', '.join(counts)} again"
        f"{': ' * bool(terms)}{', '.join(terms)}.",
        product=next(iter(counts)) if len(counts) == 1 else None,
        lot=where.lot,
        serial=where.serial,
        reason=reason,
        details={"asked": asked, "tests": counts},
    )


def reanalyze_tests(
    db: str,
    where: Filter,
    every: bool = False,
    overrides: Overrides = NO_OVERRIDES,
    dry_run: bool = False,
    new_lengths: bool = False,
    jobs: int | None = None,
    progress: Progress = no_progress,
    reason: str | None = None,
) -> Reanalysis:
    """Judge the tests that are out of date, or `every` one, by today's recipe and LUT."""
    require(Role.ENGINEER)
    reason = optional_reason(reason)

    def results() -> Iterator[Reanalyzed | Kept]:
        for plan, tests in work.items():
            count = jobs or min(os.cpu_count() or 1, MOST_JOBS, len(tests) // TESTS_PER_PROCESS)
            done = reanalysis.reanalyze(database, plan, tests, count, dry_run, new_lengths, reason)
            yield from progress(done, len(tests), plan.recipe.name)

    with Database.open(db, "read" if dry_run else "write") as database:
        work = _work(database, where, every, overrides)
        if not dry_run:
            with database.writing() as session:
                _record_request(
                    session,
                    work,
                    where,
                    reason,
                    all=every,
                    new_lengths=new_lengths,
                    accept=sorted(overrides.accept),
                    frequency_unit_hz=overrides.frequency_unit_hz,
                    forget_overrides=overrides.forget,
                )
        summary = _summary(results(), sum(map(len, work.values())), dry_run=dry_run)
        if not dry_run:
            store_summaries(database)
    return summary


def queue_reanalysis(
    db: str,
    where: Filter,
    every: bool,
    wait: bool,
    tell: Callable[[str], None],
    reason: str | None = None,
) -> Reanalysis:
    """Leave the tests to `work_on_queue`. `tell` is given the notices."""
    require(Role.ENGINEER)
    reason = optional_reason(reason)
    with Database.open(db, "write") as database:
        work = _work(database, where, every)
        queue.require_queue(database)
        found = [reanalysis.obstacle(plan, test) or test for plan in work for test in work[plan]]
        results: list[Reanalyzed | Kept] = [one for one in found if isinstance(one, Kept)]
        tests = {one.analysis_id: one for one in found if not isinstance(one, Kept)}
        for analysis_id, cause in queue.jobs_set_aside(database).items():
            if analysis_id in tests:
                tell(f"Warning: {tests[analysis_id].subject} is queued again. Last time, {cause}")
        with queue.enqueuing(database, list(tests)) as session:
            _record_request(session, work, where, reason, all=every, queue=True)
        if wait and tests:
            tell(f"Queued {counted(len(tests), 'test')}. Waiting for `station worker`.")
            while queue.unfinished_jobs(database):
                time.sleep(WAIT_S)
            with database.reading() as session:
                results += reanalysis.outcomes_since(session, tests.values())
            causes = queue.jobs_set_aside(database)
            results += [Kept(test, causes[one]) for one, test in tests.items() if one in causes]
        store_summaries(database)
    return _summary(results, len(found), len(tests))


def work_on_queue(
    db: str,
    until_empty: bool,
    *,
    report: Callable[[ChangedTest], None],
    tell: Callable[[str], None],
    stopping: Callable[[], bool],
) -> int:
    """Take jobs until `stopping`, and return how many tests were analysed again."""
    require(Role.ENGINEER)
    run, count = Unattended(stopping, tell), 0

    def finished(result: Reanalyzed | Kept) -> None:
        nonlocal count
        if isinstance(result, Kept):
            tell(f"Not analysed again: {result.test.subject}: {result.reason}")
            return
        count += 1
        for change in _changed([result]):
            report(change)

    def connected() -> None:
        run.recovered()
        tell(f"Taking jobs from {database.name}.")

    with Database(db) as database:
        queue.require_queue(database)
        from station.ingest.worker import Worker

        worker = Worker(database, finished, stopping, until_empty)
        while not stopping():
            with run.outlasting("The jobs wait until it works again."):
                worker.run(connected)
                break
    return count


def withdraw_tests(db: str, where: Filter, reason: str, every: bool = False) -> Withdrawal:
    """Withdraw the latest test of each chosen structure, or `every` one."""
    require(Role.ENGINEER)
    _require_board(where, every)
    reason = checked_reason(reason)
    return _marked(db, lambda session: withdrawal.withdraw(session, where, reason, every))


def restore_tests(db: str, where: Filter, every: bool = False) -> Withdrawal:
    """Undo the last withdrawal among the chosen tests, or `every` one."""
    require(Role.ENGINEER)
    _require_board(where, every)
    return _marked(db, lambda session: withdrawal.restore(session, where, every))


def _require_board(where: Filter, every: bool) -> None:
    if where.lot is None:
        raise RequestError("name the lot.")
    if where.serial is None and not every:
        raise RequestError("name the board's serial, or give --all for the whole lot.")


def _marked(db: str, mark: Callable[[Session], list[Stale]]) -> Withdrawal:
    with Database.open(db, "write") as database:
        with database.writing() as session:
            tests = mark(session)
            copies = withdrawal.misjudged_copies(session, tests)
        plans = {product: make_plan(database, product) for product in {t.product for t in copies}}
        results = [r for t in copies for r in reanalysis.reanalyze(database, plans[t.product], [t])]
        store_summaries(database)
    listed = tuple(WithdrawnTest.of(test, verdict=test.verdict) for test in tests)
    return Withdrawal(listed, _changed(results), _kept(results))
