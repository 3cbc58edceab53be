"""`station withdraw`."""

from functools import partial
from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.batches import change_record, complain_of_kept, describe_change, test_record
from station.cli.output import print_json, say


def withdraw(
    lot: Annotated[str, typer.Option(metavar="NAME", help="The board's lot.")],
    serial: Annotated[str | None, typer.Option(metavar="NAME", help="The board.")] = None,
    structure: filters.Structure = None,
    product: filters.Product = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Earlier tests too. Without --serial, the whole lot.")
    ] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Let them count again.")] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Take back a board's latest tests, as after a mistyped serial. They are kept on record.

    Example: `station withdraw --lot L2041 --serial 070 --reason "This was board 007."`
    """
    from station.db.database import Database
    from station.db.lot_summaries import store_summaries
    from station.db.results import Filter
    from station.ingest import withdrawal
    from station.ingest.reanalysis import Kept, Reanalyzed
    from station.names import checked_name

    if (reason is None) != undo:
        raise typer.BadParameter("give either --reason or --undo.")
    if serial is None and not every:
        raise typer.BadParameter("name the board with --serial, or give --all for the whole lot.")
    why = options.usage(partial(checked_name, what="reason"))(reason)
    where = Filter(product, lot, serial, structure)
    with Database.open(db, "write") as database:
        if undo:
            done = withdrawal.restore(database, where, every)
        else:
            done = withdrawal.withdraw(database, where, why, every)
        store_summaries(database)
    kept = [result for result in done.judged_again if isinstance(result, Kept)]
    changed = [r for r in done.judged_again if isinstance(r, Reanalyzed) and r.changed]
    if as_json:
        tests = [test_record(test) for test in done.tests]
        print_json({"tests": tests, "changed": [change_record(change) for change in changed]})
    else:
        for test in done.tests:
            say(f"{'Restored' if undo else 'Withdrew'} the {test.verdict} of {test.subject}.")
        for change in changed:
            say(describe_change(change))
    complain_of_kept(kept)
    if kept:
        raise typer.Exit(1)
