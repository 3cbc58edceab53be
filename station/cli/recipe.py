"""`station recipe`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.cli.output import print_json, print_table, say, warn
from station.names import counted


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Measurements of one product.")],
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="The recipe's name. By default, the folder's."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE.toml",
            help="A new file to write. By default, it is printed.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Draft a recipe from a folder of files. It has no limits, and says what to fill in.

    Example: `station recipe init measurements/ -o backplane-a.toml`
    """
    from station.operations.engineering.drafting import draft_recipe

    draft = draft_recipe(folder, name, output)
    if as_json:
        print_json(draft)
        return
    if output:
        say(f"Drafted {output} from {counted(draft.files, 'file')}. Check it, and add limits.")
        say("Then store it with `station recipe add`.")
    else:
        for line in draft.source.splitlines():
            say(line)
    warn([*draft.warnings, *map(str, draft.needs)])


def add(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The recipe.")],
    reason: options.Reason = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Store a recipe. A changed one becomes a new version, and the old one is kept.

    Example: `station recipe add backplane-a.toml`
    """
    from station.formats.text import RawFile
    from station.operations.recipes import add_recipe

    added = add_recipe(db, RawFile.read(file), reason, file.parent)
    if as_json:
        print_json(added)
        return
    state = "Added" if added.changed else "Unchanged:"
    say(f"{state} recipe {added.name}, version {added.version}.")
    warn(added.warnings)


def list_all(
    retired: Annotated[bool, typer.Option("--all", help="Include the retired versions.")] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the recipes.

    Example: `station recipe list --all`
    """
    from station.operations.recipes import list_recipes

    recipes = list_recipes(db, retired)
    if as_json:
        print_json(recipes)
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
    version: Annotated[
        int | None, typer.Option(metavar="N", help="The version. By default, the one in use.")
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Print a recipe as it was written, with its copy of any specification.

    Example: `station recipe show backplane-a --version 1`
    """
    from station.operations.recipes import show_recipe

    recipe = show_recipe(db, name, version)
    if as_json:
        print_json(recipe)
        return
    for line in recipe.source.expandtabs(4).splitlines():
        say(line)
