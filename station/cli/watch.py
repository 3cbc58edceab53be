"""`station watch`."""

import json
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import facts, options
from station.cli.batches import overrides
from station.cli.unattended import log, log_notice, stop_signals
from station.operations.results import plain
from station.units import TIME

if TYPE_CHECKING:
    from station.operations.ingest import RefusalEvent, VerdictEvent


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the analyser saves.")],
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
            help="How long a file must stay unchanged.",
            show_default="0.5s",
        ),
    ] = 0.5,
    patience: Annotated[
        float,
        options.quantity(
            of=TIME, metavar="TIME", help="The same, if it looks unfinished.", show_default="15s"
        ),
    ] = 15.0,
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

        watch_folder(
            db,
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
