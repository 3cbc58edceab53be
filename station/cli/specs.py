"""`station spec`: the specifications that recipes and `analyze channel` can name."""

from typing import Annotated

import typer

from station.cli import options
from station.cli.output import NOTHING, print_json, print_table, say

app = typer.Typer(no_args_is_help=True, help="Show the specifications for cables and channels.")


@app.command("list")
def list_all(as_json: options.Json = False) -> None:
    """List the built-in specifications.

    Example: `station spec list`
    """
    from station.operations.channels.specs import list_specs

    specs = list_specs()
    if as_json:
        print_json(specs)
        return
    print_table(
        ["Name", "Title", "Parameters for", "Limits"],
        [
            [
                one.name,
                one.title,
                ", ".join(one.parameters).upper() or NOTHING,
                str(len(one.limits)),
            ]
            for one in specs
        ],
    )


@app.command()
def show(
    spec: Annotated[str, typer.Argument(metavar="NAME|FILE", help="A built-in name, or a file.")],
    as_json: options.Json = False,
) -> None:
    """Check a specification, and print its text. Save a built-in one to start your own.

    Example: `station spec show ieee-802.3bj-cr4`
    """
    from station.operations.channels.specs import load_spec

    found = load_spec(spec)
    if as_json:
        print_json(found)
        return
    for line in found.text.splitlines():
        say(line)
