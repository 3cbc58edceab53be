"""`station ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import facts, options
from station.cli.batches import MOST_JOBS, Summary, overrides, progress
from station.errors import InputError


def ingest(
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
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Analyse, judge and store measurements. Files that are stored already are passed over.

    With --accept or --frequency-unit, stored files that did not pass are analysed again.

    Example: `station ingest measurements --recipe backplane-a --station bench-1`
    """
    if jobs > 1:
        from station.ingest.parallel import start_early

        start_early("station.ingest.run", "pyarrow.compute")
    from station.db.database import Database
    from station.db.lot_summaries import store_summaries
    from station.ingest.arrivals import Disk
    from station.ingest.identify import Identifier
    from station.ingest.manifest import Manifest, read_manifest
    from station.ingest.plan import make_plan
    from station.ingest.run import ingest_groups, record_refusals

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
    listed = read_manifest(manifest) if manifest else Manifest()
    with Database.open(db, "write") as database:
        plan = make_plan(database, recipe, overrides(accept, frequency_unit))
        batch = Identifier(plan.recipe, flags, listed).batch(paths or listed.rows)
        summary = Summary([*batch.refusals, *batch.incomplete], listed.warnings)
        if not batch.groups and not summary.refusals:
            raise InputError(
                f"{', '.join(map(str, paths or ())) or manifest}: no measurement files were found."
            )
        source = Disk(flags, listed)
        record_refusals(database, plan, summary.refusals, source)
        results = ingest_groups(database, plan, batch.groups, jobs, source)
        for result in progress(results, len(batch.groups), "Ingesting"):
            summary.add(result)
        store_summaries(database)
    summary.print(as_json, batch.ignored)
    if summary.refusals:
        raise typer.Exit(1)
    options.exit_by_verdicts(summary.verdicts, fail_on_verdict, require_pass)
