"""`station watch` and `station benches`."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import facts, options
from station.cli.batches import THROUGH_SERVICE, CaFile, ServerUrl, chosen_server, overrides
from station.cli.output import print_json, print_table, say
from station.cli.unattended import log, log_notice, stop_signals
from station.operations.results import plain
from station.units import TIME

if TYPE_CHECKING:
    from station.operations.ingest import RefusalEvent, VerdictEvent


def watch(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder in which the analyser saves files.")
    ],
    recipe: facts.RecipeName,
    lot: facts.Lot = None,
    station: facts.Station = None,
    operator: facts.Operator = None,
    condition: facts.Condition = None,
    accept: options.Accept = None,
    frequency_unit: options.FrequencyUnit = None,
    settle: Annotated[
        float,
        options.quantity(
            of=TIME,
            metavar="TIME",
            help="How long a file must stay unchanged before it is read.",
            show_default="0.5s",
        ),
    ] = 0.5,
    patience: Annotated[
        float,
        options.quantity(
            of=TIME,
            metavar="TIME",
            help="How long to wait for a file that looks unfinished.",
            show_default="15s",
        ),
    ] = 15.0,
    url: ServerUrl = None,
    ca_file: CaFile = None,
    spool: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where copies wait for the service. The default is in your user's own folder.",
            rich_help_panel=THROUGH_SERVICE,
        ),
    ] = None,
    db: options.Database = "",
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON for each verdict or refusal.")
    ] = False,
) -> None:
    """Judge and store each file as it is saved, until stopped. The folder is only read.

    Example: `station watch measurements --recipe backplane-a --station bench-1`
    """
    with stop_signals() as stopping:
        from station.operations.ingest import watch_folder

        run: Callable[..., None] = partial(watch_folder, db)
        if server := chosen_server(context, url, ca_file):
            from station.operations.benches.remote import relay_folder

            run = partial(relay_folder, server, spool=spool)
        run(
            recipe,
            folder,
            facts.stated_facts(condition, lot=lot, station=station, operator=operator),
            overrides(accept, frequency_unit),
            settle,
            patience,
            report=partial(_report, as_json=as_json),
            tell=log_notice,
            stopping=stopping,
        )
    log_notice("Stopped.")


def benches(
    forget: Annotated[
        str | None, typer.Option(metavar="NAME", help="Remove this bench from the list.")
    ] = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """List the watchers, and whether each is running, was stopped or has gone silent.

    Example: `station benches`
    """
    from station.operations.benches.heartbeats import forget_bench, list_benches

    if forget is not None:
        forget_bench(db, forget)
    found = list_benches(db)
    if as_json:
        print_json(found)
    elif not found:
        say("No bench is listed. A bench appears when it runs `station watch`.")
    else:
        print_table(
            ["Bench", "State", "Last seen (UTC)", "Waiting", "Recipe", "Computer", "Folder"],
            [
                [
                    *(b.name, b.state, f"{b.last_seen_at:%Y-%m-%d %H:%M:%S}", str(b.waiting)),
                    *(b.product, b.host, b.folder),
                ]
                for b in found
            ],
        )


def _report(event: "VerdictEvent | RefusalEvent", as_json: bool) -> None:
    from station.operations.ingest import RefusalEvent

    if isinstance(event, RefusalEvent):
        log_notice(f"Refused: {event.reason}")
    elif not as_json:
        more = f": {event.reason}" if event.reason else "" if event.new else " (stored already)"
        log(f"{event.verdict}: {event}{more}")
        for warning in event.warnings:
            log_notice(f"Warning: {warning}")
    if as_json:
        with suppress(OSError):
            print(json.dumps(plain(event)), flush=True)
