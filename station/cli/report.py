"""`station report`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import options
from station.cli.output import say
from station.errors import InputError


def report(
    lot: Annotated[str, typer.Argument(metavar="LOT", help="The lot's name.")],
    product: Annotated[
        str | None,
        typer.Option(
            "--recipe", "--product", metavar="NAME", help="Its product, if two have such a lot."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="The default is report-LOT.html."),
    ] = None,
    db: options.Database = "",
) -> None:
    """Write a lot's test report: one HTML file that needs nothing else, and prints.

    Example: `station report L2041`
    """
    from station.db.database import Database
    from station.quality.records import Records
    from station.reports.lot_report import lot_report, report_name

    path = output or Path(report_name(lot))
    if path.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("the report's name must end in .html. A browser prints it to PDF.")
    with Database.open(db) as database:
        records = Records(database)
        text = lot_report(records, records.lot(lot, product))
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from error
    say(f"Wrote {path}.")
