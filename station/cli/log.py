"""`station log`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import filters, options
from station.cli.output import print_json_list, say

if TYPE_CHECKING:
    from station.operations.audit import Entry


def log(
    product: filters.Product = None,
    lot: filters.Lot = None,
    serial: filters.Serial = None,
    action: Annotated[
        list[str] | None, filters.only(help="Only this action, like release. May be repeated.")
    ] = None,
    by: Annotated[str | None, filters.only(help="Only what this person did.")] = None,
    since: Annotated[str | None, filters.only(metavar="TIME", help="From this time on.")] = None,
    until: Annotated[str | None, filters.only(metavar="TIME", help="Before this time.")] = None,
    last: Annotated[
        int | None, typer.Option(metavar="N", help="Only the newest N entries.")
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Show the audit trail, oldest first: who did what, when and why.

    Example: `station log --lot L2041`
    """
    from station.formats.times import parse_time
    from station.operations.audit import LogFilter, read_log

    start, stop = map(options.usage(parse_time), (since, until))
    where = LogFilter(product, lot, serial, action or (), by, start, stop)
    with options.misuse():
        first = read_log(db, where, last)

    def entries() -> "Iterator[Entry]":
        page = first
        yield from page.items
        while page.next:
            page = read_log(db, where, after=page.next)
            yield from page.items

    if as_json:
        print_json_list(entries())
    elif not first.items:
        say("No entry matches." if where.conditions() else "The audit trail has no entry yet.")
    else:
        for entry in entries():
            _print(entry)


def _print(entry: "Entry") -> None:
    names = (
        entry.product,
        entry.lot and f"lot {entry.lot}",
        entry.serial and f"serial {entry.serial}",
    )
    what = ", ".join(filter(None, names))
    when = f"{entry.at:%Y-%m-%d %H:%M:%S} UTC"
    say(f"{entry.id:<5} {when}  {entry.action} by {entry.actor}{f'  ({what})' * bool(what)}")
    say(f"      {entry.summary}")
    if entry.reason:
        say(f"      Reason: {entry.reason}")
