"""`station refused`."""

from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.batches import overrides, print_summary
from station.cli.output import print_json, print_table, say
from station.names import counted

Ids = Annotated[
    list[int] | None, typer.Argument(metavar="ID", help="IDs from `station refused list`.")
]


def list_all(
    product: filters.Product = None,
    resolved: Annotated[
        bool, typer.Option("--all", help="Include the refusals that are closed.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the files that could not become a test, with the cause.

    Example: `station refused list`
    """
    from station.operations.records import list_refused

    found = list_refused(db, product, resolved)
    if as_json:
        print_json(found)
    elif not found:
        say("No files are refused.")
    else:
        print_table(
            ["ID", "Refused (UTC)", "Recipe", "Computer", *["State"] * resolved, "File and cause"],
            [
                [
                    str(r.id),
                    f"{r.refused_at:%Y-%m-%d %H:%M}",
                    r.product,
                    r.host,
                    *[r.resolution or "open"] * resolved,
                    r.reason,
                ]
                for r in found
            ],
        )


def retry(
    ids: Ids = None,
    product: filters.Product = None,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Try some or all refused files again, after you have corrected the cause.

    Example: `station refused retry --recipe backplane-a`
    """
    from station.operations.ingest import retry_refused

    summary = retry_refused(db, ids or None, product, overrides(accept, frequency_unit))
    print_summary(summary, as_json)


def dismiss(
    ids: Ids = None,
    every: Annotated[bool, typer.Option("--all", help="Every open refusal.")] = False,
    product: filters.Product = None,
    reason: options.Reason = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Take refusals off the list. Their files stay in the database.

    Example: `station refused dismiss 12 13`
    """
    from station.operations.records import dismiss_refused

    if bool(ids) == every:
        raise typer.BadParameter("give either IDs or --all.")
    done = dismiss_refused(db, ids or None, product, reason)
    if as_json:
        print_json(done)
    else:
        say(f"Dismissed {counted(done.dismissed, 'refusal')}.")
