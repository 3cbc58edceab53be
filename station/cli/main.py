"""The `station` command: its groups, and what every command does with an error."""

import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from station import __version__
from station.cli import analyze_cable, analyze_loss, inspect
from station.cli.options import DB_HELP
from station.cli.output import complain
from station.errors import StationError


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except StationError as error:
            complain(f"Error: {error}")
            raise typer.Exit(1) from error


app = typer.Typer(
    cls=_Commands, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"station {__version__}")
        raise typer.Exit


@app.callback()
def station(
    db: Annotated[str | None, typer.Option(metavar="DB", help=DB_HELP)] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Remove the fixture from coupon and cable measurements, judge them and keep their history."""


analyze = typer.Typer(no_args_is_help=True, help="Analyse files, and store nothing.")
analyze.command()(analyze_loss.loss)
analyze.command()(analyze_cable.cable)

app.command()(inspect.inspect)
app.add_typer(analyze, name="analyze")


def run() -> None:
    # A name that a Windows console or pipe cannot encode must not end the command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="station")
