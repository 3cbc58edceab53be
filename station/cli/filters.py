"""Options that choose among the stored tests."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli import options

if TYPE_CHECKING:
    from station.operations.records import Filter


def only(*flags: str, help: str, metavar: str = "NAME") -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel="Filters")


Product = Annotated[str | None, only("--recipe", "--product", help="Only this product.")]
Lot = Annotated[str | None, only(help="Only this lot.")]
Serial = Annotated[str | None, only(help="Only this board or cable.")]
Structure = Annotated[str | None, only(help="Only this structure.")]
Since = Annotated[str | None, only(metavar="TIME", help="Only tests from this time on.")]
Until = Annotated[str | None, only(metavar="TIME", help="Only tests before this time.")]


def chosen(
    product: str | None,
    lot: str | None,
    serial: str | None,
    structure: str | None,
    since: str | None,
    until: str | None,
) -> "Filter":
    from station.formats.times import parse_time
    from station.operations.records import Filter

    start, stop = map(options.usage(parse_time), (since, until))
    return Filter(product, lot, serial, structure, since=start, until=stop)
