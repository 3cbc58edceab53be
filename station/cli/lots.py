"""`station lots`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.output import number, print_json, print_table, say


def lots(
    product: Annotated[
        str | None, typer.Option("--recipe", "--product", metavar="NAME", help="Only this product.")
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the lots, with their boards' verdicts and their yield.

    Example: `station lots --recipe backplane-a`
    """
    from station.db.database import Database
    from station.db.lots import lot_summaries
    from station.db.models import VERDICTS

    with Database.open(db) as database, database.reading() as session:
        found = lot_summaries(session, product)
    if as_json:
        print_json([vars(lot) | {"yield_pct": lot.yield_pct} for lot in found])
    elif not found:
        say("No lots. `station ingest` stores them.")
    else:
        shown = [verdict for verdict in VERDICTS if any(lot.boards[verdict] for lot in found)]
        print_table(
            ["Product", "Lot", "Started", *(verdict.title() for verdict in shown), "Yield"],
            [
                [
                    lot.product,
                    lot.lot,
                    f"{lot.started_at:%Y-%m-%d}",
                    *(str(lot.boards[verdict] or "") for verdict in shown),
                    number(lot.yield_pct, ".0f", "%"),
                ]
                for lot in found
            ],
        )
