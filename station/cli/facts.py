"""Options that say what a file is, where its name does not."""

from functools import partial
from typing import Annotated, Any

import typer

from station.cli import options


def fact(help: str) -> Any:
    return typer.Option(metavar="NAME", help=help, rich_help_panel="In place of the file's name")


RecipeName = Annotated[
    str, typer.Option("--recipe", metavar="NAME", help="The recipe to judge by.")
]
Lot = Annotated[str | None, fact("The lot.")]
Station = Annotated[str | None, fact("The test station.")]
Operator = Annotated[str | None, fact("The operator.")]
Condition = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="A test condition to record, like temperature=23C."),
]


def stated_facts(conditions: list[str] | None, **facts: str | None) -> dict[str, str]:
    from station.formats.tables import column_name
    from station.formats.times import parse_time
    from station.names import checked_name
    from station.recipes.patterns import FIELDS

    options.usage(parse_time)(facts.get("tested_at"))
    stated = {name: value for name, value in facts.items() if value is not None}
    for condition in conditions or ():
        title, _, value = condition.partition("=")
        name = column_name(title)
        if not name or not value or name in (*FIELDS, "file", "tested_at"):
            raise typer.BadParameter(f"'{condition}' is not a condition like temperature=23C.")
        stated[name] = value
    return {n: options.usage(partial(checked_name, what=n))(value) for n, value in stated.items()}
