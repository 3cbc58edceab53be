"""Options that say what a file is, where its name does not."""

from typing import Annotated, Any

import typer

from station.errors import InputError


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
    from station.operations import ingest

    try:
        return ingest.stated_facts(conditions or (), **facts)
    except InputError as error:
        raise typer.BadParameter(str(error)) from error
