"""`station recipe`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli import options
from station.cli.batches import outdated_warning
from station.cli.output import print_json, print_table, say, warn
from station.errors import about

if TYPE_CHECKING:
    from station.db.models import RecipeVersion


def _record(recipe: "RecipeVersion") -> dict[str, Any]:
    return {name: getattr(recipe, name) for name in ("name", "version", "created_at", "retired_at")}


def add(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The recipe.")],
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Store a recipe. A changed one becomes a new version, and the old one is kept.

    Example: `station recipe add backplane-a.toml`
    """
    from station.db.database import Database
    from station.db.recipes import add_recipe, tests_by_old_versions
    from station.formats.text import RawFile, decode_names
    from station.ingest.plan import make_plan
    from station.recipes.recipe import parse_recipe

    content = RawFile.read(file).content
    with about(str(file)):
        text = decode_names(content)
        name = parse_recipe(text.text).name
    with Database.open(db, "create") as database:
        with database.writing() as session:
            stored, new = add_recipe(session, name, text.text)
        plan = make_plan(database, name)
        with database.reading() as session:
            old = tests_by_old_versions(session, name)
    warnings = [f"{file}: {warning}" for warning in text.warnings]
    warnings += plan.cautions()
    warnings += [outdated_warning(count, name, version) for version, count in old.items()]
    if as_json:
        print_json(_record(stored) | {"changed": new, "warnings": warnings})
        return
    say(f"{'Added' if new else 'Unchanged:'} recipe {name}, version {stored.version}.")
    warn(warnings)


def list_all(
    retired: Annotated[bool, typer.Option("--all", help="Retired versions too.")] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the recipes.

    Example: `station recipe list --all`
    """
    from station.db.database import Database
    from station.db.recipes import list_recipes

    with Database.open(db) as database, database.reading() as session:
        recipes = list_recipes(session, retired)
    if as_json:
        print_json([_record(recipe) for recipe in recipes])
    elif not recipes:
        say("No recipes. Add one with `station recipe add`.")
    else:
        print_table(
            ["Recipe", "Version", "Added (UTC)", "State"],
            [
                [
                    r.name,
                    str(r.version),
                    f"{r.created_at:%Y-%m-%d %H:%M}",
                    "retired" if r.retired_at else "in use",
                ]
                for r in recipes
            ],
        )


def show(
    name: Annotated[str, typer.Argument(help="The recipe's name.")],
    version: Annotated[int | None, typer.Option(metavar="N", help="Else the one in use.")] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Print a recipe as it was written.

    Example: `station recipe show backplane-a --version 1`
    """
    from station.db.database import Database
    from station.db.recipes import get_recipe

    with Database.open(db) as database, database.reading() as session:
        recipe = get_recipe(session, name, version)
    if as_json:
        print_json(_record(recipe) | {"source": recipe.source})
        return
    for line in recipe.source.expandtabs(4).splitlines():
        say(line)
