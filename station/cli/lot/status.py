"""`station lot status`."""

import typer

from station.cli import options
from station.cli.lot import shared


def status(
    lot: shared.Lot,
    product: shared.Product = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Say whether a lot is held, ready or released, and what holds it. Exit with 3 if it is held.

    Example: `station lot status L2041`
    """
    from station.operations.lots.status import read_lot_status

    found = read_lot_status(db, lot, product)
    shared.print_status(found, as_json)
    if found.state == "held":
        raise typer.Exit(options.FAILED_BOARD)
