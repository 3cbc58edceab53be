"""`station events`."""

from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.output import print_json, print_table, say
from station.operations.paging.pages import MOST_ROWS, Paging

Types = Annotated[
    list[str] | None,
    typer.Option(
        "--type",
        metavar="TYPE",
        help="Only this type of event, like alarm.raised. May be repeated.",
    ),
]
Cursor = Annotated[
    str | None, typer.Option(metavar="ID", help="Start after the event with this id.")
]
Limit = Annotated[
    int, typer.Option(min=1, max=MOST_ROWS, metavar="N", help="Show at most this many.")
]


def events(
    types: Types = None,
    product: filters.Product = None,
    cursor: Cursor = None,
    limit: Limit = 50,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the latest events, or those after --cursor.

    Example: `station events --type lot.state_changed`
    """
    from station.operations.events.reading import headline, list_events

    found = list_events(db, Paging(cursor, limit), types or (), product, newest=cursor is None)
    if as_json:
        print_json(found)
    elif not found.items:
        say("There are no such events.")
    else:
        print_table(
            ["ID", "Time (UTC)", "Type", "What happened"],
            ([str(e.id), f"{e.at:%Y-%m-%d %H:%M:%S}", e.type, headline(e)] for e in found.items),
        )
