"""`station reanalyze` and `station worker`."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import filters, options
from station.cli.batches import (
    MOST_JOBS,
    change_record,
    complain_of_kept,
    describe_change,
    overrides,
    progress,
    test_record,
)
from station.cli.output import complain, print_json, say, warn
from station.cli.unattended import Unattended, log

if TYPE_CHECKING:
    from station.db.database import Database
    from station.ingest.plan import Plan
    from station.ingest.reanalysis import Kept, Reanalyzed, Stale

    Work = list[tuple[Plan, list[Stale]]]

# Starting a process takes about as long as analysing this many tests.
TESTS_PER_PROCESS = 100
# How often --wait asks whether the queue is empty.
WAIT_S = 1.0


def reanalyze(
    product: filters.Product = None,
    lot: filters.Lot = None,
    serial: filters.Serial = None,
    structure: filters.Structure = None,
    since: filters.Since = None,
    until: filters.Until = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what would change, and store nothing.")
    ] = False,
    every: Annotated[bool, typer.Option("--all", help="Also tests that are up to date.")] = False,
    new_lengths: Annotated[
        bool, typer.Option("--new-lengths", help="The recipe corrects a length that was mistaken.")
    ] = False,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    forget: Annotated[
        bool,
        typer.Option("--forget-overrides", help="Take back earlier --accept and --frequency-unit."),
    ] = False,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=MOST_JOBS, metavar="N", help="Processes. Else one per processor."),
    ] = None,
    queue: Annotated[
        bool, typer.Option("--queue", help="Leave the work to `station worker`, on PostgreSQL.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="With --queue, wait and list what changed.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Judge stored tests by today's recipe and table, and list the verdicts that change.

    The old analyses are kept. If it is interrupted, run it again.

    Example: `station reanalyze --recipe backplane-a --dry-run`
    """
    from station.db.database import Database
    from station.db.lot_summaries import store_summaries
    from station.db.recipes import list_recipes
    from station.ingest.plan import make_plan
    from station.ingest.reanalysis import Kept, find_stale

    if queue and (dry_run or jobs or new_lengths):
        raise typer.BadParameter("--queue goes with none of --dry-run, --jobs and --new-lengths.")
    stated = overrides(accept, frequency_unit, forget)
    if queue and stated:
        raise typer.BadParameter(
            "--queue goes with none of --accept, --frequency-unit and --forget-overrides."
        )
    if wait and not queue:
        raise typer.BadParameter("--wait needs --queue.")
    where = filters.chosen(product, lot, serial, structure, since, until)
    with Database.open(db, "read" if dry_run else "write") as database:
        with database.reading() as session:
            names = [product] if product else [recipe.name for recipe in list_recipes(session)]
            plans = [make_plan(database, name, stated) for name in names]
            work = [(plan, find_stale(session, plan, where, every)) for plan in plans]
        queued, results = (
            _queued(database, work, wait)
            if queue
            else (0, _here(database, work, jobs, dry_run, new_lengths))
        )
        count, changed, kept = 0, [], []
        accepted: Counter[str] = Counter()
        for result in results:
            if isinstance(result, Kept):
                kept.append(result)
                continue
            count += 1
            accepted.update(result.accepted)
            if result.changed:
                changed.append(result)
        if not dry_run:
            store_summaries(database)
    if as_json:
        print_json(
            {
                "dry_run": dry_run,
                "queued": queued,
                "reanalyzed": count,
                "accepted": list(accepted),
                "changed": [change_record(change) for change in changed],
                "refused": [test_record(r.test) | {"reason": r.reason} for r in kept],
            }
        )
    else:
        for change in changed:
            say(describe_change(change))
        warn(
            f"The check '{c}' failed in {n} test(s), and was accepted." for c, n in accepted.items()
        )
    complain_of_kept(kept)
    if not as_json:
        if not any(tests for _, tests in work):
            say("No test needs analysing again.")
        elif queue and not wait:
            say(f"{queued} test(s) are queued. Start `station worker` on any computer.")
        elif dry_run:
            say(f"Tried {count} test(s): {len(changed)} verdict(s) would change. Stored nothing.")
        else:
            say(f"Analysed {count} test(s) again: {len(changed)} verdict(s) changed.")
    if kept:
        raise typer.Exit(1)


def _here(
    database: "Database", work: "Work", jobs: int | None, dry_run: bool, new_lengths: bool
) -> "Iterator[Reanalyzed | Kept]":
    from station.ingest.reanalysis import reanalyze

    for plan, tests in work:
        worthwhile = min(os.cpu_count() or 1, MOST_JOBS, len(tests) // TESTS_PER_PROCESS)
        results = reanalyze(database, plan, tests, jobs or worthwhile, dry_run, new_lengths)
        yield from progress(results, len(tests), plan.recipe.name)


def _queued(
    database: "Database", work: "Work", wait: bool
) -> "tuple[int, Iterator[Reanalyzed | Kept]]":
    from station.db import queue
    from station.ingest.reanalysis import Kept, obstacle, outcomes_since

    queue.require_queue(database)
    found = [obstacle(plan, test) or test for plan, tests in work for test in tests]
    results: list[Reanalyzed | Kept] = [one for one in found if isinstance(one, Kept)]
    tests = {one.analysis_id: one for one in found if not isinstance(one, Kept)}
    for analysis_id, cause in queue.jobs_set_aside(database).items():
        if analysis_id in tests:
            complain(f"Warning: {tests[analysis_id].subject} is queued again. Last time, {cause}")
    queue.enqueue(database, list(tests))
    if wait and tests:
        complain(f"{len(tests)} test(s) are queued. Waiting for `station worker`.")
        while queue.unfinished_jobs(database):
            time.sleep(WAIT_S)
        with database.reading() as session:
            results += outcomes_since(session, tests.values())
        causes = queue.jobs_set_aside(database)
        results += [Kept(test, causes[one]) for one, test in tests.items() if one in causes]
    return len(tests), iter(results)


def worker(
    until_empty: Annotated[
        bool, typer.Option("--until-empty", help="Stop when no job is left.")
    ] = False,
    db: options.Database = "",
) -> None:
    """Do the work that `station reanalyze --queue` leaves. Start one for each processor to spare.

    Example: `station worker --db postgresql://station@server/line`
    """
    done = 0

    def report(result: "Reanalyzed | Kept") -> None:
        nonlocal done
        if isinstance(result, Kept):
            log(f"Not analysed again: {result.test.subject}: {result.reason}", problem=True)
            return
        done += 1
        if result.changed:
            log(describe_change(result))

    def connected() -> None:
        run.recovered()
        log(f"Taking jobs from {database.name}.", problem=True)

    with Unattended() as run:
        from station.db.database import Database
        from station.db.queue import require_queue
        from station.ingest.reanalysis import Kept

        with Database(db) as database:
            require_queue(database)
            from station.ingest.worker import Worker

            working = Worker(database, report, lambda: run.stopping, until_empty)
            while not run.stopping:
                with run.outlasting("The jobs wait until it works again."):
                    working.run(connected)
                    break
    log(f"Stopped after {done} test(s).", problem=True)
