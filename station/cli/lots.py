"""`station lots`, `station alarms` and `station report`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.lot import shared
from station.cli.output import number, print_json, print_table, say, warn
from station.errors import InputError
from station.names import counted
from station.verdicts import VERDICTS


def lots(
    product: filters.Product = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the lots, with their boards' verdicts and their yield.

    Example: `station lots --recipe backplane-a`
    """
    from station.operations.records import list_lots

    found = list_lots(db, product)
    if as_json:
        print_json(found)
    elif not found:
        of_product = f"No lots of {product}. `station lots` lists those of every product."
        say(of_product if product else "No lots. `station ingest` stores them.")
    else:
        shown = [v for v in VERDICTS if any(lot.boards[v] for lot in found)]
        print_table(
            ["Product", "Lot", "Started", *(verdict.title() for verdict in shown), "Yield", ""],
            [
                [
                    lot.product,
                    lot.lot,
                    f"{lot.started_at:%Y-%m-%d}",
                    *(str(lot.boards[verdict] or "") for verdict in shown),
                    "study" if lot.study else number(lot.final_yield_pct, ".0f", "%"),
                    f"{lot.incomplete} not fully tested"
                    if lot.incomplete and not lot.study
                    else "",
                ]
                for lot in found
            ],
        )


def alarms(
    product: filters.Product = None,
    last: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Each product's last N lots. The default is 20."),
    ] = None,
    every_lot: Annotated[bool, typer.Option("--all", help="Every lot, however old.")] = False,
    every_series: Annotated[
        bool, typer.Option("--every-figure", help="Also check metrics that have no limit.")
    ] = False,
    pair: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For assemblies, use this pair in place of the worst."),
    ] = None,
    rule: Annotated[
        list[int] | None,
        typer.Option(min=1, max=8, metavar="N", help="A Nelson rule to use. May be repeated."),
    ] = None,
    ewma: Annotated[
        bool | None, typer.Option("--ewma/--no-ewma", help="Whether the EWMA raises alarms.")
    ] = None,
    baseline: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="FIRST LAST", help="Freeze the limits on these lots of --recipe."),
    ] = None,
    fail_on_alarm: Annotated[
        bool,
        typer.Option("--fail-on-alarm", help=f"Exit with {options.FAILED_BOARD} on any alarm."),
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the lots that are out of statistical control. Recipes set the rules and the baseline.

    Example: `station alarms --last 1 --fail-on-alarm`
    """
    from station.operations.records import find_alarms
    from station.quality.alarms import RECENT_LOTS
    from station.quality.records import series_title

    if baseline and product is None:
        raise typer.BadParameter("--baseline needs one product. Name it with --recipe.")
    if last and every_lot:
        raise typer.BadParameter("choose one of --last and --all.")
    last = None if every_lot else last or RECENT_LOTS
    found = find_alarms(db, product, last, rule or (), ewma, baseline, every_series, pair)
    if as_json:
        print_json(found)
    else:
        for of_lot in found.by_lot():
            say(f"{of_lot[0].product}, lot {of_lot[0].lot}. {of_lot[0].cause.text}")
            print_table(
                ["Metric", "Mean", "Control limits", "Signals", "Cause"],
                [
                    [
                        series_title(a.series, unit=True),
                        number(a.mean),
                        f"{a.lower_control_limit:.4g} to {a.upper_control_limit:.4g}",
                        "; ".join(a.signals),
                        a.cause.kind,
                    ]
                    for a in of_lot
                ],
            )
            say()
        if not found.alarms:
            charted = f"No alarms on {counted(found.charts, 'control chart')}."
            say(charted if found.charts else "Not enough data for any control chart.")
        warn(
            f"{', '.join(filter(None, (gap.product, gap.figure)))}: {gap.reason}"
            for gap in found.unwatched
        )
    if fail_on_alarm and found.alarms:
        raise typer.Exit(options.FAILED_BOARD)


def report(
    lot: shared.Lot,
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Where to write, like --output.")
    ] = None,
    product: shared.Product = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .html or .xlsx file. The default is report-LOT.html.",
        ),
    ] = None,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Write the results as a workbook.")] = False,
    release: Annotated[
        int | None,
        typer.Option(metavar="N", help="Write the certificate of release N. The first is 1."),
    ] = None,
    db: options.Database = "",
) -> None:
    """Write a lot's certificate: one HTML file that prints. Until release it is a draft.

    Example: `station report L2041`
    """
    from station.operations.lots.certificates import report_lot, report_name, tabulate_lot

    makers = {".html": report_lot, ".htm": report_lot, ".xlsx": tabulate_lot}
    paths = [path for path in (output, file) if path]
    paths = paths or [Path(report_name(lot, ".xlsx" if xlsx else ".html", release))]
    if any(path.suffix.lower() not in makers for path in paths):
        raise typer.BadParameter(
            "the report's name must end in .html, or in .xlsx for a workbook. A browser prints "
            "the HTML file to PDF."
        )
    if xlsx and all(path.suffix.lower() != ".xlsx" for path in paths):
        paths.append(paths[0].with_suffix(".xlsx"))
    warnings: list[str] = []
    for path in paths:
        made = makers[path.suffix.lower()](db, lot, product, release)
        warnings += made.warnings
        try:
            path.write_bytes(made.content)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}).") from error
        of = (
            f"shows release {made.release} of the lot"
            if made.release
            else "is a draft: the lot is not released"
        )
        say(f"Wrote {path}. It {of}.")
    warn(dict.fromkeys(warnings))
