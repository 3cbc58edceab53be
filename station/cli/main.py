"""The `station` command: its groups, and what every command does with an error."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from station.cli import (
    accounts,
    analyze,
    archive,
    dashboard,
    db,
    demo,
    events,
    gage,
    ingest,
    inspect,
    log,
    lot,
    lots,
    lut,
    plant,
    reanalyze,
    recipe,
    refused,
    results,
    serve,
    specs,
    watch,
    withdraw,
)
from station.cli.help import by_job, hide_python_types
from station.cli.lot.acknowledge import acknowledge
from station.cli.options import DB_HELP
from station.cli.output import complain
from station.errors import StationError
from station.version import __version__

# Importing makes many objects and no garbage, and collecting at every 700 slows it by a tenth.
NEW_OBJECTS = 10_000


class _Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # A byte that is not text may be part of a file's name. The database refuses it in others.
        if any("\0" in argument for argument in args):
            raise typer.BadParameter("an argument has a NUL character.", ctx)
        self.commands = by_job(dict(self.commands))
        if not args or "--help" in args:
            hide_python_types(self, ctx)
        return super().parse_args(ctx, args)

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
    """Test PCB coupons and cables, release their lots, and keep their history."""


recipes = typer.Typer(
    no_args_is_help=True, help="Add and list the recipes that say how a product is judged."
)
recipes.command()(recipe.init)
recipes.command()(recipe.add)
recipes.command("list")(recipe.list_all)
recipes.command()(recipe.show)

database = typer.Typer(
    no_args_is_help=True, help="Upgrade, check, back up and archive the database."
)
database.command()(db.upgrade)
database.command()(db.check)
database.command()(db.backup)
database.command()(db.copy)
database.command()(db.export)
database.command()(archive.archive)
database.command()(archive.restore)
database.command()(archive.relocate)
database.command()(archive.unpack)

refusals = typer.Typer(
    no_args_is_help=True, help="List, retry or dismiss the files that were refused."
)
refusals.command("list")(refused.list_all)
refusals.command()(refused.retry)
refusals.command()(refused.dismiss)

app.command()(demo.demo)
app.command()(inspect.inspect)
app.command()(ingest.ingest)
app.command()(watch.watch)
app.command()(watch.benches)
app.command()(reanalyze.reanalyze)
app.command()(reanalyze.worker)
app.command()(results.results)
app.command()(lots.lots)
app.command()(withdraw.withdraw)
app.command()(log.log)
app.command()(lots.alarms)
app.command()(gage.gage)
app.command()(acknowledge)
app.command()(events.events)
app.command()(lots.report)
app.command()(serve.serve)
app.command()(dashboard.dashboard)
app.add_typer(analyze.app, name="analyze")
app.add_typer(lot.app, name="lot")
app.add_typer(lut.app, name="lut")
app.add_typer(plant.app, name="plant")
app.add_typer(recipes, name="recipe")
app.add_typer(specs.app, name="spec")
app.add_typer(refusals, name="refused")
app.add_typer(accounts.users, name="user")
app.add_typer(accounts.tokens, name="token")
app.add_typer(events.app, name="subscription")
app.add_typer(database, name="db")


def run() -> None:
    # The matrices are tiny. More threads only spin, and take the cores from --jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(NEW_OBJECTS)
    # Nor need Python search all of them for garbage as it ends, which takes a quarter of a second.
    atexit.register(gc.freeze)
    # A name that a Windows console or pipe cannot encode must not end the command.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app(prog_name="station")
