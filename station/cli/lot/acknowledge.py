"""`station acknowledge`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.lot import shared
from station.cli.output import print_json, say


def acknowledge(
    lot: Annotated[str, typer.Argument(metavar="LOT", help="Any lot that is in the alarm.")],
    note: Annotated[
        str,
        typer.Option(
            "--note", "--reason", metavar="TEXT", help="What you are doing about it. Required."
        ),
    ] = "",
    product: shared.Product = None,
    cause: Annotated[
        str | None,
        typer.Option(
            metavar="KIND", help="The alarm's cause, like prober, if the lot has several alarms."
        ),
    ] = None,
    station: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The alarm's station, if the lot has several alarms."),
    ] = None,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Acknowledge an alarm with a note. It stays acknowledged while that drift lasts.

    Example: `station acknowledge L2041 --note "The laminate's supplier has been asked."`
    """
    from station.operations.floor.alarms import acknowledge_alarm

    with shared.signed(by):
        drift = acknowledge_alarm(db, lot, note, product, cause, station)
    if as_json:
        print_json(drift)
    else:
        say(f"Acknowledged the alarm of {drift.product} that began with lot {drift.first_lot}.")
        say(f"{drift.cause.text} Further lots of this drift raise no new alarm.")
