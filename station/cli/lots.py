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
    from station.db.lots import incomplete_boards, lot_summaries
    from station.db.models import VERDICTS
    from station.ingest.recipe import parse_recipe
    from station.ingest.recipes import list_recipes

    with Database.open(db) as database, database.reading() as session:
        found = lot_summaries(session, product)
        incomplete = {
            recipe.name: incomplete_boards(
                session, recipe.name, list(parse_recipe(recipe.source).structures)
            )
            for recipe in list_recipes(session)
            if product in (None, recipe.name)
        }
    if as_json:
        print_json([vars(lot) | {"incomplete": incomplete[lot.product][lot.lot]} for lot in found])
    elif not found:
        say("No lots. `station ingest` stores them.")
    else:
        shown = [verdict for verdict in VERDICTS if any(lot.boards[verdict] for lot in found)]
        print_table(
            ["Product", "Lot", "Started", *(verdict.title() for verdict in shown), "Yield", ""],
            [
                [
                    lot.product,
                    lot.lot,
                    f"{lot.started_at:%Y-%m-%d}",
                    *(str(lot.boards[verdict] or "") for verdict in shown),
                    number(lot.yield_pct, ".0f", "%"),
                    f"{count} not fully tested"
                    if (count := incomplete[lot.product][lot.lot])
                    else "",
                ]
                for lot in found
            ],
        )
