"""`station withdraw`."""

from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.batches import complain_of_kept, describe_change
from station.cli.output import print_json, say
from station.names import checked_reason


def withdraw(
    lot: Annotated[str, typer.Option(metavar="NAME", help="The board's lot.")],
    serial: Annotated[str | None, typer.Option(metavar="NAME", help="The board.")] = None,
    structure: filters.Structure = None,
    product: filters.Product = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")] = None,
    every: Annotated[
        bool,
        typer.Option("--all", help="Include earlier tests. Without --serial, take the whole lot."),
    ] = False,
    undo: Annotated[bool, typer.Option("--undo", help="Restore the withdrawn tests.")] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Withdraw a board's latest tests, for example after a mistyped serial. Nothing is deleted.

    Example: `station withdraw --lot L2041 --serial 070 --reason "This was board 007."`
    """
    from station.operations.reanalysis import restore_tests, withdraw_tests
    from station.operations.records import Filter

    if (reason is None) != undo:
        raise typer.BadParameter("give either --reason or --undo.")
    why = options.usage(checked_reason)(reason)
    where = Filter(product, lot, serial, structure)
    with options.misuse():
        done = restore_tests(db, where, every) if undo else withdraw_tests(db, where, why, every)
    if as_json:
        print_json(done)
    else:
        for test in done.tests:
            say(f"{'Restored' if undo else 'Withdrew'} the {test.verdict} of {test}.")
        for change in done.changed:
            say(describe_change(change))
    complain_of_kept(done.refused)
    if done.refused:
        raise typer.Exit(1)
