"""`station reanalyze` and `station worker`."""

from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.batches import complain_of_kept, describe_change, overrides, progress
from station.cli.output import complain, print_json, say, warn
from station.cli.unattended import log, log_notice, stop_signals
from station.names import counted
from station.parallel import MOST_JOBS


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
    every: Annotated[
        bool, typer.Option("--all", help="Include the tests that are up to date.")
    ] = False,
    new_lengths: Annotated[
        bool,
        typer.Option(
            "--new-lengths", help="Use this after you have corrected a wrong length in the recipe."
        ),
    ] = False,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    forget: Annotated[
        bool,
        typer.Option("--forget-overrides", help="Take back earlier --accept and --frequency-unit."),
    ] = False,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MOST_JOBS,
            metavar="N",
            help="Processes to use. By default, one per processor.",
        ),
    ] = None,
    queue: Annotated[
        bool, typer.Option("--queue", help="Leave the work to `station worker`, on PostgreSQL.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="With --queue, wait and list what changed.")
    ] = False,
    reason: options.Reason = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Judge stored tests by today's recipe and LUT, and list the verdicts that change.

    The old analyses are kept. If it is interrupted, run it again.

    Example: `station reanalyze --recipe backplane-a --dry-run`
    """
    from station.operations.reanalysis import queue_reanalysis, reanalyze_tests

    if queue and (dry_run or jobs or new_lengths):
        raise typer.BadParameter("--queue cannot be used with --dry-run, --jobs or --new-lengths.")
    stated = overrides(accept, frequency_unit, forget)
    if queue and stated:
        raise typer.BadParameter(
            "--queue cannot be used with --accept, --frequency-unit or --forget-overrides."
        )
    if wait and not queue:
        raise typer.BadParameter("--wait needs --queue.")
    where = filters.chosen(product, lot, serial, structure, since, until)
    if queue:
        done = queue_reanalysis(db, where, every, wait, complain, reason)
    else:
        done = reanalyze_tests(
            db, where, every, stated, dry_run, new_lengths, jobs, progress, reason
        )
    if as_json:
        print_json(done)
    else:
        for change in done.changed:
            say(describe_change(change))
        for check, times in done.times_accepted.items():
            warn([f"The check '{check}' failed in {counted(times, 'test')}, and was accepted."])
    complain_of_kept(done.refused)
    if not as_json:
        tests, verdicts = counted(done.reanalyzed, "test"), counted(len(done.changed), "verdict")
        if not done.stale:
            say("No test needs analysing again.")
        elif queue and not wait:
            say(f"Queued {counted(done.queued, 'test')}. Start `station worker` on any computer.")
        elif dry_run:
            say(f"Tried {tests}: {verdicts} would change. Stored nothing.")
        else:
            say(f"Analysed {tests} again: {verdicts} changed.")
    if done.refused:
        raise typer.Exit(1)


def worker(
    until_empty: Annotated[
        bool, typer.Option("--until-empty", help="Stop when no job is left.")
    ] = False,
    db: options.Database = "",
) -> None:
    """Run the jobs from `station reanalyze --queue`. Start one worker for each free processor.

    Example: `station worker --db postgresql://station@server/line`
    """
    with stop_signals() as stopping:
        from station.operations.reanalysis import work_on_queue

        count = work_on_queue(
            db,
            until_empty,
            report=lambda change: log(describe_change(change)),
            tell=log_notice,
            stopping=stopping,
        )
    log_notice(f"Stopped after {counted(count, 'test')}.")
