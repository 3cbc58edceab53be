"""`station plant set` and `station plant show`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import options
from station.cli.lot import shared
from station.cli.output import print_facts, print_json
from station.errors import InputError

if TYPE_CHECKING:
    from station.operations.plant import Plant

app = typer.Typer(no_args_is_help=True, help="Set the plant's name, logo, time zone and shifts.")


@app.command("set")
def set_settings(
    name: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Its name, for the certificates.")
    ] = None,
    logo: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its logo: a PNG, JPEG or SVG picture.")
    ] = None,
    time_zone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="An IANA name, like Asia/Taipei.")
    ] = None,
    shift: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=HH:MM", help="When a shift starts, in local time. Give all the shifts."
        ),
    ] = None,
    no_logo: Annotated[bool, typer.Option("--no-logo", help="Remove the logo.")] = False,
    no_shifts: Annotated[bool, typer.Option("--no-shifts", help="Remove the shifts.")] = False,
    by: shared.By = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Change the plant's settings. Those that you leave out stay as they are.

    Example: `station plant set --name "Plant 2" --logo logo.png --time-zone Asia/Taipei`
    """
    from station.formats.text import RawFile
    from station.operations.plant import Shift, set_plant

    if (logo and no_logo) or (shift and no_shifts):
        raise typer.BadParameter("a setting cannot be both given and removed.")
    shifts = []
    for text in shift or ():
        title, equals, start = text.rpartition("=")
        if not equals:
            raise InputError(f"--shift needs NAME=HH:MM, like early=06:00, but got '{text}'.")
        shifts.append(Shift(title, start))
    picture = RawFile.read(logo) if logo else None
    with shared.signed(by):
        plant = set_plant(
            db, name, False if no_logo else picture, time_zone, [] if no_shifts else shifts or None
        )
    _print(plant, as_json)


@app.command()
def show(db: options.Database = "", as_json: options.Json = False) -> None:
    """Show the plant's settings.

    Example: `station plant show`
    """
    from station.operations.plant import show_plant

    _print(show_plant(db), as_json)


def _print(plant: "Plant", as_json: bool) -> None:
    if as_json:
        print_json(plant)
        return
    logo = plant.logo and f"{plant.logo.media_type}, {plant.logo.size_bytes:,} bytes"
    shifts = ", ".join(f"{shift.name} from {shift.starts_at}" for shift in plant.shifts)
    print_facts(
        [
            ("Name", plant.name or "not set"),
            ("Logo", logo or "not set"),
            ("Time zone", plant.time_zone or "not set, so UTC"),
            ("Shifts", shifts or "not set"),
        ]
    )
