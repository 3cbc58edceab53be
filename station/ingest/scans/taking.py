"""Making a file of a bench that scans into its board's test, or into a refusal."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from station.db.database import Database
from station.errors import InputError
from station.ingest.arrivals import Arrival, Sighting
from station.ingest.identify import Batch, Identifier, Refusal
from station.ingest.plan import Plan
from station.ingest.run import Ingested, ingest_groups, record_refusals
from station.ingest.scans.claims import ClaimLostError
from station.ingest.scans.deciding import decide
from station.ingest.uploads.joining import Joiner
from station.recipes.clues import DOUBT


@dataclass(frozen=True)
class Unfinished:
    """The file looks as if its writer had only paused. Nothing was stored."""


def take_scanned(
    database: Database,
    plan: Plan,
    path: Path,
    arrival: Arrival,
    seen: Sighting,
    finished: Callable[[str, Arrival], Arrival | None],
) -> Ingested | Refusal | Unfinished | None:
    """Return None for a file that goes by its name.

    `finished` is given the file's structure, and returns the file unless it is too early for it.
    """
    while True:
        with database.snapshot() as session:
            claimed = decide(session, plan.recipe, arrival, seen)
        if claimed is None:
            return None
        if claimed.claim and claimed.claim.structure in plan.recipe.structures:
            claimed = finished(str(claimed.claim.structure), claimed)
        if claimed is None:
            return Unfinished()
        with suppress(ClaimLostError):
            return _store(database, plan, path, claimed)


def _store(database: Database, plan: Plan, path: Path, arrival: Arrival) -> Ingested | Refusal:
    arrivals, batch = {path: arrival}, Batch()
    whole = Path(arrival.facts["path"])
    identifier = Identifier(plan.recipe, arrival.facts["flags"], locate=lambda _: whole)
    try:
        if DOUBT in arrival.facts:
            raise InputError(arrival.facts[DOUBT]["reason"])
        arrival.read()
        identifier.group(batch, [identifier.identify(path)])
    except InputError as error:
        refusal = Refusal((path,), str(error))
        record_refusals(database, plan, [refusal], arrivals.get)
        return refusal
    joiner = Joiner(database, plan, identifier, arrivals)
    group = batch.groups[0] if batch.groups else joiner.complete(batch.incomplete[0])
    if isinstance(group, Refusal):
        return group
    [result] = ingest_groups(database, plan, [group], source=arrivals.get)
    return result
