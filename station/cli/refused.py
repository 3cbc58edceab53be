"""`station refused`."""

from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.batches import Summary, overrides
from station.cli.output import print_json, print_table, say

Ids = Annotated[
    list[int] | None, typer.Argument(metavar="ID", help="Refusals, as `list` numbers them.")
]


def list_all(
    product: filters.Product = None,
    resolved: Annotated[
        bool, typer.Option("--all", help="Also those that have been dealt with.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the files that could not become a test, with the cause.

    Example: `station refused list`
    """
    from station.db.database import Database
    from station.db.refusals import find_refusals

    with Database.open(db) as database, database.reading() as session:
        found = find_refusals(session, product, resolved)
    if as_json:
        print_json(found)
    elif not found:
        say("No files are refused.")
    else:
        print_table(
            ["ID", "Refused (UTC)", "Recipe", "Computer", *["Since"] * resolved, "File and cause"],
            [
                [
                    str(r.id),
                    f"{r.refused_at:%Y-%m-%d %H:%M}",
                    r.product,
                    r.host,
                    *[r.resolution or "open"] * resolved,
                    r.reason,
                ]
                for r in found
            ],
        )


def retry(
    ids: Ids = None,
    product: filters.Product = None,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Try refused files again, or all of them, after the recipe, the table or the file is mended.

    Example: `station refused retry --recipe backplane-a`
    """
    from station.db.database import Database
    from station.db.lot_summaries import store_summaries
    from station.db.refusals import choose_refusals
    from station.ingest.plan import make_plan
    from station.ingest.retry import retry_refusals

    summary = Summary([])
    with Database.open(db, "write") as database:
        with database.reading() as session:
            chosen = choose_refusals(session, set(ids or ()), product)
        for name in dict.fromkeys(refusal.product for refusal in chosen):
            of_product = [refusal for refusal in chosen if refusal.product == name]
            plan = make_plan(database, name, overrides(accept, frequency_unit))
            for result in retry_refusals(database, plan, of_product):
                summary.add(result)
        store_summaries(database)
    summary.print(as_json, ignored=0)
    if summary.refusals:
        raise typer.Exit(1)


def dismiss(
    ids: Ids = None,
    every: Annotated[bool, typer.Option("--all", help="Every open refusal.")] = False,
    product: filters.Product = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Take refusals off the list. Their files stay in the database.

    Example: `station refused dismiss 12 13`
    """
    from station.db.database import Database
    from station.db.refusals import dismiss_refusals

    if bool(ids) == every:
        raise typer.BadParameter("give either IDs or --all.")
    with Database.open(db, "write") as database, database.writing() as session:
        count = dismiss_refusals(session, set(ids or ()), product)
    if as_json:
        print_json({"dismissed": count})
    else:
        say(f"Dismissed {count} refusal(s).")
