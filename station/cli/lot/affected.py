"""`station lot affected`."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.lot.shared import MOST_SERIALS
from station.cli.output import print_json, say
from station.names import counted, first_few


def affected(
    prober: Annotated[
        str | None,
        typer.Option("--prober", "--connector", metavar="NAME", help="Only this prober."),
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this station's probe.")
    ] = None,
    entry: Annotated[
        int | None,
        typer.Option(metavar="ID", help="List the lots that used this LUT entry instead."),
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the lots, shipped ones too, that a failed prober check or a LUT entry puts in doubt.

    Example: `station lot affected --prober gssg-450 --station bench-1`
    """
    from station.operations.lots.affected import find_affected

    with options.misuse():
        found = find_affected(db, prober, station, entry)
    if as_json:
        print_json(found)
        return
    if not found:
        none = "No lot was measured around a failed check. `station lut wear` lists the checks."
        say(none if entry is None else f"No lot used LUT entry {entry}.")
        return
    for row in found:
        earlier = ", and RELEASED BEFORE" * (row.ever_released and row.state != "released")
        say(f"Lot {row.lot} of {row.product}: {row.state}{earlier}")
        say(f"  {row.cause}")
        say(f"  {counted(row.tests, 'test')}. Serials: {_named(row.serials)}.")
        if cleared := tuple(sorted(set(row.serials) - set(row.serials_in_doubt))):
            say(f"  Tested again or scrapped since: {_named(cleared)}.")
        say()
    lots = {(row.product, row.lot): row.ever_released for row in found}
    say(f"Affected: {counted(len(lots), 'lot')}. Released now or before: {sum(lots.values())}.")


def _named(serials: tuple[str, ...]) -> str:
    return first_few(serials, MOST_SERIALS) + ", which --json lists" * (len(serials) > MOST_SERIALS)
