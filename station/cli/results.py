"""`station results`."""

import sys
from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from station.cli import options
from station.cli.output import number, print_json_list, print_table, say, warn_counted

if TYPE_CHECKING:
    from station.db.results import Result

# A terminal has room for this many figures. CSV and JSON have them all.
MOST_COLUMNS = 4


def _only(*flags: str, help: str, metavar: str = "NAME") -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel="Filters")


def results(
    lot: Annotated[str | None, _only(help="Only this lot.")] = None,
    serial: Annotated[str | None, _only(help="Only this board or cable.")] = None,
    structure: Annotated[str | None, _only(help="Only this structure.")] = None,
    product: Annotated[
        str | None, _only("--recipe", "--product", help="Only this product.")
    ] = None,
    station: Annotated[str | None, _only(help="Only tests on this station.")] = None,
    operator: Annotated[str | None, _only(help="Only this operator's tests.")] = None,
    verdict: Annotated[list[str] | None, _only(help="Only this verdict. May be repeated.")] = None,
    since: Annotated[
        str | None, _only(metavar="TIME", help="Only tests from this time on.")
    ] = None,
    until: Annotated[str | None, _only(metavar="TIME", help="Only tests before this time.")] = None,
    retests: Annotated[
        bool, typer.Option("--all", help="Every test, not only the latest.")
    ] = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, with a row per metric.")
    ] = False,
    as_json: options.Json = False,
    fail_on_verdict: options.FailOnVerdict = False,
    db: options.Database = "",
) -> None:
    """Show the latest test of each structure.

    Example: `station results --lot L2041 --verdict fail`
    """
    from station.db.database import Database
    from station.db.models import VERDICTS
    from station.db.results import Filter, find_results
    from station.formats.csv_text import write_csv
    from station.formats.times import parse_time
    from station.reports.result_tables import CSV_HEADER, csv_rows

    if as_csv and as_json:
        raise typer.BadParameter("choose one of --csv and --json.")
    if not set(verdict or ()) <= set(VERDICTS):
        raise typer.BadParameter(f"a verdict is one of {', '.join(VERDICTS)}.")
    start, stop = map(options.usage(parse_time), (since, until))
    where = Filter(product, lot, serial, structure, station, operator, verdict or (), start, stop)
    verdicts: Counter[str] = Counter()

    def counted(result: "Result") -> "Result":
        verdicts[result.verdict] += 1
        return result

    with Database.open(db) as database, database.reading() as session:
        found = map(counted, find_results(session, where, retests))
        if as_json:
            print_json_list(found)
        elif as_csv:
            write_csv(sys.stdout, CSV_HEADER, csv_rows(found))
        else:
            _print(list(found), retests)
    if fail_on_verdict and verdicts["fail"]:
        raise typer.Exit(options.FAILED_BOARD)


def _print(found: "list[Result]", retests: bool) -> None:
    from station.reports.result_tables import metric_title

    if not found:
        say("No results match. `station ingest` stores them.")
        return
    # The figures that have limits, or else the first that were recorded.
    shown = [
        {
            metric_title(m.name, m.frequency_hz, m.unit): m.value
            for m in [m for m in r.metrics if m.verdict != "unjudged"] or r.metrics
        }
        for r in found
    ]
    for product in dict.fromkeys(result.product for result in found):
        rows = [(r, values) for r, values in zip(found, shown, strict=True) if r.product == product]
        titles = list(dict.fromkeys(title for _, values in rows for title in values))[:MOST_COLUMNS]
        say(product)
        print_table(
            ["Lot", "Serial", "Structure", *["Tested (UTC)"] * retests, "Verdict", *titles],
            [
                [
                    r.lot,
                    r.serial,
                    r.structure,
                    *[f"{r.tested_at:%Y-%m-%d %H:%M}"] * retests,
                    r.verdict,
                    *(number(values.get(title), "#.4g") for title in titles),
                ]
                for r, values in rows
            ],
        )
        print()
    for result in found:
        if result.reason:
            say(
                f"{result.verdict}: lot {result.lot}, serial {result.serial}, "
                f"{result.structure}: {result.reason}"
            )
    warn_counted(Counter(warning for result in found for warning in result.warnings))
