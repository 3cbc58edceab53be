"""`station ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import facts, options
from station.cli.batches import CaFile, ServerUrl, chosen_server, overrides, print_summary, progress
from station.cli.lot.shared import exit_if_held
from station.parallel import MOST_JOBS, start_early


def ingest(
    context: typer.Context,
    recipe: facts.RecipeName,
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="PATH", help="Files, or folders to search.")
    ] = None,
    manifest: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="A table with a file column, and facts for each file."),
    ] = None,
    lot: facts.Lot = None,
    serial: Annotated[str | None, facts.fact("The serial number.")] = None,
    structure: Annotated[str | None, facts.fact("The structure.")] = None,
    station: facts.Station = None,
    operator: facts.Operator = None,
    tested_at: options.TestedAt = None,
    condition: facts.Condition = None,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    jobs: Annotated[
        int, typer.Option(min=1, max=MOST_JOBS, metavar="N", help="Processes that analyse at once.")
    ] = 1,
    fail_on_verdict: options.FailOnVerdict = False,
    require_pass: options.RequirePass = False,
    url: ServerUrl = None,
    ca_file: CaFile = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Analyse, judge and store measurements. Files that are already stored are skipped.

    With --accept or --frequency-unit, stored files that did not pass are analysed again.

    Example: `station ingest measurements --recipe backplane-a --station bench-1`
    """
    if jobs > 1 and url is None:
        start_early("station.operations.ingest", "pyarrow.compute")
    from station.operations.ingest import ingest_files

    if not paths and not manifest:
        raise typer.BadParameter("give files or folders, or a --manifest.")
    flags = facts.stated_facts(
        condition,
        lot=lot,
        serial=serial,
        structure=structure,
        station=station,
        operator=operator,
        tested_at=tested_at,
    )
    stated = overrides(accept, frequency_unit)
    if server := chosen_server(context, url, ca_file):
        from station.operations.benches.remote import list_remote_holds, send_files

        summary = send_files(server, recipe, paths or (), manifest, flags, stated, jobs, progress)
    else:
        summary = ingest_files(db, recipe, paths or (), manifest, flags, stated, jobs, progress)
    print_summary(summary, as_json)
    if require_pass:
        from station.operations.lots.status import list_holds, shipments_of

        shipments = shipments_of(recipe, summary.subjects)
        exit_if_held(list_remote_holds(server, shipments) if server else list_holds(db, shipments))
    options.exit_by_verdicts(summary.standing, fail_on_verdict, require_pass)
