"""`station gage`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from station.cli import options
from station.cli.lot import shared
from station.cli.output import print_json, print_table, say, warn

if TYPE_CHECKING:
    from station.operations.engineering.gage import GageReport


def gage(
    table: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TABLE]", help="A CSV file or workbook: part, operator, trial, value."
        ),
    ] = None,
    lot: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this lot's repeated tests.")
    ] = None,
    structure: Annotated[
        str | None, typer.Option(metavar="NAME", help="The structure, if the lot has several.")
    ] = None,
    metric: Annotated[
        str | None, typer.Option(metavar="NAME", help="Like impedance, or loss@8GHz.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="FREQUENCY", help="The metric's frequency, like 8GHz.")
    ] = None,
    pair: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="An assembly's pair. The default is its worst."),
    ] = None,
    by: Annotated[
        Literal["operator", "bench"] | None,
        typer.Option(help="What to compare. The default is operator, unless only benches differ."),
    ] = None,
    lower: Annotated[
        str | None,
        typer.Option("--min", metavar="VALUE", help="The lower limit, in place of the recipe's."),
    ] = None,
    upper: Annotated[
        str | None,
        typer.Option("--max", metavar="VALUE", help="The upper limit, in place of the recipe's."),
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="WIDTH", help="The distance between the two limits.")
    ] = None,
    pool_above: Annotated[
        float | None,
        typer.Option(metavar="P", help="Pool the interaction above this p. The default is 0.25."),
    ] = None,
    product: shared.Product = None,
    plot: options.Plot = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Do a Gage R&R study: how much of the variation comes from the measurement.

    Example: `station gage --lot GRR-1 --structure L3 --metric loss@8GHz`
    """
    from station.operations.engineering.gage import Asked, gage_of_lot, gage_of_table

    asked = Asked(by, lower, upper, tolerance, pool_above)
    if table and not any((lot, structure, metric, at, pair, product)):
        report = gage_of_table(table, asked)
    elif lot and metric and not table:
        metric = f"{metric}@{at}" if at else metric
        report = gage_of_lot(db, lot, metric, asked, structure, product, pair)
    else:
        raise typer.BadParameter("give either a table, or --lot with --metric.")
    if plot:
        from station.reports.gage.charts import gage_sheet
        from station.reports.saving import save_chart

        save_chart(gage_sheet(report, report.values), plot)
    if as_json:
        print_json(report)
    else:
        _print(report)


def _print(report: "GageReport") -> None:
    from station.reports.gage.tables import anova_rows, extent, headline, share_rows

    def text(title: str, cell: object) -> str:
        form = ".2f" if "(%)" in title else "#.5g"
        return f"{cell:{form}}" if isinstance(cell, float) else str(cell)

    say(extent(report))
    for rows in (anova_rows(report), share_rows(report)):
        say()
        print_table(list(rows[0]), [[text(*cell) for cell in row.items()] for row in rows])
    say()
    for line in (headline(report), *report.findings, *(f"Note: {note}" for note in report.notes)):
        say(line)
    warn(report.warnings)
