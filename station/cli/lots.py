"""`station lots`."""

from station.cli import filters, options
from station.cli.output import number, print_json, print_table, say


def lots(
    product: filters.Product = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the lots, with their boards' verdicts and their yield.

    Example: `station lots --recipe backplane-a`
    """
    from station.db.database import Database
    from station.quality.records import Records
    from station.verdicts import VERDICTS

    with Database.open(db) as database:
        records = Records(database)
        products = sorted(records.lots) if product is None else [product]
        chosen = [lot for name in products for lot in records.lots.get(name, ())]
        tallies = records.tallies(chosen)
        found = [(lot, tallies[lot.id], records.incomplete(tallies[lot.id])) for lot in chosen]
    if as_json:
        print_json(
            [
                {
                    "product": lot.product,
                    "lot": lot.name,
                    "started_at": lot.started_at,
                    "boards": tally.boards,
                    "first_pass_yield_pct": tally.first_pass.pct,
                    "final_yield_pct": tally.final.pct,
                    "incomplete": incomplete,
                }
                for lot, tally, incomplete in found
            ]
        )
    elif not found:
        say("No lots. `station ingest` stores them.")
    else:
        shown = [v for v in VERDICTS if any(tally.boards[v] for tally in tallies.values())]
        print_table(
            ["Product", "Lot", "Started", *(verdict.title() for verdict in shown), "Yield", ""],
            [
                [
                    lot.product,
                    lot.name,
                    f"{lot.started_at:%Y-%m-%d}",
                    *(str(tally.boards[verdict] or "") for verdict in shown),
                    number(tally.final.pct, ".0f", "%"),
                    f"{incomplete} not fully tested" if incomplete else "",
                ]
                for lot, tally, incomplete in found
            ],
        )
