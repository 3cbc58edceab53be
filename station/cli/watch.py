"""`station watch`."""

import importlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli import facts, options
from station.cli.batches import overrides
from station.cli.unattended import Unattended, log
from station.errors import InputError
from station.units import TIME

if TYPE_CHECKING:
    from station.watching.watch import Event

# With the settling time and the analysis, this leaves room in the two seconds to a verdict.
POLL_S = 0.2
# The analysis imports these when it first needs them, which would delay the first verdict.
SLOW_IMPORTS = ("pyarrow.compute", "scipy.interpolate", "scipy.optimize")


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
    with Unattended() as run:
        from station.db.database import Database
        from station.watching.watch import Timing, Watcher

        flags = facts.stated_facts(condition, lot=lot, station=station, operator=operator)
        if not os.path.isdir(folder):  # noqa: PTH112
            raise InputError(f"{folder}: is not a folder.")
        for module in SLOW_IMPORTS:
            importlib.import_module(module)
        # Not `Database.open`: after a power cut, a station may be up before its server.
        with Database(db) as database:
            timing = Timing(settle, max(settle, patience))
            watcher = Watcher(
                database,
                folder,
                recipe,
                flags,
                timing,
                lambda: run.stopping,
                overrides(accept, frequency_unit),
            )
            while not run.stopping:
                with run.outlasting("Files wait in their folder until it works again."):
                    for event in watcher.step():
                        _report(event, as_json)
                    run.recovered()
                    run.sleep(0 if watcher.busy else POLL_S)
    log("Stopped.", problem=True)


def _report(event: "Event", as_json: bool) -> None:
    from station.ingest.identify import Refusal
    from station.watching.watch import Notice

    record: dict[str, object]
    if isinstance(event, Notice):
        log(f"{event.kind}: {event.message}", problem=True)
        return
    if isinstance(event, Refusal):
        log(f"Refused: {event.message}", problem=True)
        record = {"event": "refused", "files": list(map(str, event.paths)), "reason": event.message}
    else:
        record = {"event": "verdict", **vars(event), **vars(event.subject)}
        del record["subject"]
        if not as_json:
            more = f": {event.reason}" if event.reason else "" if event.new else " (stored already)"
            log(f"{event.verdict}: {event.subject}{more}")
            for warning in event.warnings:
                log(f"Warning: {warning}", problem=True)
    if as_json:
        with suppress(OSError):
            print(json.dumps(record), flush=True)
