"""`station token`."""

from typing import Annotated

import typer

from station.actor import Role
from station.cli import options
from station.cli.output import complain, print_json, say


def add(
    name: Annotated[str, typer.Argument(metavar="NAME")],
    role: Annotated[Role, typer.Option()],
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Make a token, and show it this once.

    Example: `station token add bench-1 --role operator`
    """
    from station.operations.accounts.managing import add_token

    added = add_token(db, name, role)
    if as_json:
        print_json(added)
        return
    complain(f"Added the token {added.name}. Copy it now: it is not shown again.")
    say(added.token)
