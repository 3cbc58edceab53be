"""`station results`."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import filters, options
from station.cli.batches import print_warnings
from station.cli.lot.shared import exit_if_held
from station.cli.output import NOTHING, print_json_list, print_table, say, warn
from station.verdicts import VERDICTS

if TYPE_CHECKING:
    from station.operations.records import Result

# A terminal has room for this many values. CSV and JSON have them all.
MOST_COLUMNS = 4


def results(
    lot: filters.Lot = None,
    serial: filters.Serial = None,
    structure: filters.Structure = None,
    product: filters.Product = None,
    station: Annotated[str | None, filters.only(help="Only tests on this station.")] = None,
    operator: Annotated[str | None, filters.only(help="Only this operator's tests.")] = None,
    verdict: Annotated[
        list[str] | None, filters.only(help="Only this verdict. May be repeated.")
    ] = None,
    since: filters.Since = None,
    until: filters.Until = None,
    retests: Annotated[
        bool, typer.Option("--all", help="Every test, not only the latest.")
    ] = False,
    withdrawn: Annotated[
        bool, typer.Option("--withdrawn", help="The withdrawn tests, in place of the others.")
    ] = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, with a row per metric.")
    ] = False,
    as_json: options.Json = False,
    fail_on_verdict: options.FailOnVerdict = False,
    require_pass: options.RequirePass = False,
    db: options.Database = "",
) -> None:
    """Show the latest test of each structure.

    Example: `station results --lot L2041 --verdict fail`
    """
    from station.formats.csv_text import write_csv
    from station.operations.records import list_results, why_no_results
    from station.reports.result_tables import CSV_HEADER, csv_rows

    if as_csv and as_json:
        raise typer.BadParameter("choose one of --csv and --json.")
    if not set(verdict or ()) <= set(VERDICTS):
        raise typer.BadParameter(f"a verdict is one of {', '.join(VERDICTS)}.")
    if require_pass and (verdict or withdrawn):
        raise typer.BadParameter("--verdict and --withdrawn would hide tests from --require-pass.")
    where = filters.chosen(product, lot, serial, structure, since, until)
    where = replace(where, station=station, operator=operator, verdicts=verdict or ())
    verdicts: set[str] = set()
    warnings: list[str] = []

    # The results pass only once, so that they need not fit in memory.
    def noted(result: "Result") -> "Result":
        verdicts.add(result.verdict)
        return result

    found = map(noted, list_results(db, where, retests, withdrawn, warnings.append))
    if as_json:
        print_json_list(found)
    elif as_csv:
        write_csv(sys.stdout, CSV_HEADER, csv_rows(found))
    else:
        _print(list(found), retests or withdrawn)
        if not verdicts:
            why = None if withdrawn else why_no_results(db, where)
            say(f"No results match{f': {why}' if why else '.'}")
    warn(warnings)
    if require_pass:
        from station.operations.lots.status import holds_behind

        exit_if_held(holds_behind(db, where))
    options.exit_by_verdicts(verdicts, fail_on_verdict, require_pass)


def _print(found: "list[Result]", retests: bool) -> None:
    from station.reports.result_tables import shown_values

    shown = list(map(shown_values, found))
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
                    *(values.get(title, NOTHING) for title in titles),
                ]
                for r, values in rows
            ],
        )
        print()
    warned: dict[str, list[str]] = {}
    for result in found:
        test = f"lot {result.lot}, serial {result.serial}, {result.structure}"
        for text in result.warnings:
            warned.setdefault(text, []).append(test)
        if result.withdrawn_because:
            say(f"withdrawn: {test}: {result.withdrawn_because}")
        elif result.reason:
            say(f"{result.verdict}: {test}: {result.reason}")
    print_warnings(warned)
