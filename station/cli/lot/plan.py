"""`station lot plan`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.cli.lot import shared
from station.errors import InputError


def plan(
    lot: shared.Lot,
    product: Annotated[
        str | None,
        typer.Option("--recipe", "--product", metavar="NAME", help="The lot's product."),
    ] = None,
    quantity: Annotated[
        int | None, typer.Option(metavar="N", help="How many boards it has.")
    ] = None,
    serials: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A file with one serial on each line, or a table with a serial column. A column "
            "with the same value in every row becomes a fact.",
        ),
    ] = None,
    facts: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A fact for the certificate, like order=4711. May be repeated.",
        ),
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why the plan changes.")
    ] = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Set or change which boards a lot has, so that an untested board holds the lot.

    Example: `station lot plan L2041 --recipe backplane-a --quantity 48 --set laminate_batch=B17`
    """
    from station.formats.text import RawFile
    from station.operations.lots.planning import plan_lot

    stated = {}
    for fact in facts or ():
        name, equals, value = fact.partition("=")
        if not equals:
            raise InputError(f"--set needs NAME=VALUE, like order=4711, but got '{fact}'.")
        stated[name] = value
    with shared.signed(by):
        listed = RawFile.read(serials) if serials else None
        found = plan_lot(db, lot, product, quantity, listed, stated, reason)
    shared.print_status(found, as_json, "The plan is stored.")
