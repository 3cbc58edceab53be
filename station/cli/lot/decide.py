"""`station lot dispose`, `hold`, `unhold`, `release` and `study`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.lot import shared


def dispose(
    lot: shared.Lot,
    serial: Annotated[list[str], typer.Option(metavar="NAME", help="The board. May be repeated.")],
    disposition: Annotated[
        str, typer.Option("--as", metavar="DECISION", help="scrap, rework or use-as-is.")
    ],
    reason: shared.Reason = "",
    structure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Rework or accept only this structure, even if untested."
        ),
    ] = None,
    product: shared.Product = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Scrap a board, send it for rework, or use it as it is. Later tests are not covered.

    Example: `station lot dispose L2041 --serial 008 --as scrap --reason "Loss too high."`
    """
    from station.operations.lots.deciding import dispose_boards

    with shared.signed(by):
        found = dispose_boards(db, lot, serial, disposition, reason, product, structure)
    shared.print_status(found, as_json, f"Recorded {disposition} for serial {', '.join(serial)}.")


def hold(
    lot: shared.Lot,
    reason: shared.Reason = "",
    product: shared.Product = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Put a lot on hold, even a released one, until `unhold`.

    Example: `station lot hold L2041 --reason "The laminate batch is in doubt."`
    """
    from station.operations.lots.deciding import hold_lot

    with shared.signed(by):
        shared.print_status(hold_lot(db, lot, reason, product), as_json)


def unhold(
    lot: shared.Lot,
    reason: shared.Reason = "",
    product: shared.Product = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Lift the holds that people have put on a lot. Holds on its boards stay.

    Example: `station lot unhold L2041 --reason "The supplier has confirmed the batch."`
    """
    from station.operations.lots.deciding import unhold_lot

    with shared.signed(by):
        shared.print_status(unhold_lot(db, lot, reason, product), as_json, "The hold is lifted.")


def release(
    lot: shared.Lot,
    reason: shared.Reason = "",
    product: shared.Product = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Release a lot for shipping, and freeze its certificate. Exit with 3 if it is held.

    Example: `station lot release L2041 --reason "Final review."`
    """
    from station.operations.lots.releasing import release_lot

    with shared.signed(by):
        found = release_lot(db, lot, reason, product)
    held = found.state == "held"
    shared.print_status(found, as_json, "Not released." if held else None)
    if held:
        raise typer.Exit(options.FAILED_BOARD)


def study(
    lot: shared.Lot,
    reason: shared.Reason = "",
    undo: Annotated[bool, typer.Option("--undo", help="Remove the mark.")] = False,
    product: Annotated[
        str | None,
        typer.Option(
            "--recipe", "--product", metavar="NAME", help="Its product, if it has no test yet."
        ),
    ] = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Mark a lot as a measurement study. It is left out of yields and trends, and does not ship.

    Example: `station lot study GRR-1 --recipe backplane-a --reason "Yearly gage study."`
    """
    from station.operations.lots.deciding import mark_study

    with shared.signed(by):
        found = mark_study(db, lot, reason, product, study=not undo)
    done = "not a study. It counts in" if undo else "a study. It is left out of"
    shared.print_status(found, as_json, f"{found.lot} is {done} yields, trends and alarms.")
