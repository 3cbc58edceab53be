"""Trying refused files again from their kept bytes, so that it works from any computer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import RefusedFile
from station.db.refusals import RefusalRecord, find_refusals
from station.errors import InputError
from station.formats.tables import Row
from station.ingest.arrivals import SCANNED, UPLOADED, Arrival, Content, Disk, Place, this_host
from station.ingest.identify import Batch, Identifier, Refusal
from station.ingest.manifest import Manifest
from station.ingest.plan import Plan
from station.ingest.run import Ingested, ingest_groups, record_refusals
from station.recipes.clues import DOUBT


@dataclass(frozen=True)
class Version:
    """A refused file as it was kept, or as it is on this computer's disk now."""

    record: RefusedFile
    on_disk: bool = False

    @property
    def path(self) -> Path:
        return Path(self.record.facts["path"])

    def identifier(self, plan: Plan) -> Identifier:
        rows = [Row(line, cells) for line, cells in self.record.facts["manifest"]]
        manifest = Manifest(rows={self.path: rows})
        return Identifier(plan.recipe, self.record.facts["flags"], manifest, locate=Path)

    def arrival(self, database: Database) -> Arrival | None:
        record = self.record
        if self.on_disk:
            found = Disk()(self.path)
            return found and replace(found, facts=record.facts)
        content: Content | InputError = InputError(record.reason)
        if record.sha256 and record.modified_at:
            with database.reading() as session:
                file = load_file(session, record.sha256, str(self.path))
            content = Content(file, record.modified_at)
        place = Place(record.host, record.path, record.id, UPLOADED in record.facts)
        return Arrival(place, content, record.facts)


def retry_refusals(
    database: Database, plan: Plan, refusals: Sequence[RefusalRecord], look_on_disk: bool = True
) -> Iterator[Ingested | Refusal]:
    """Yield what becomes of one product's refused files under its present recipe and LUT."""
    histories: dict[tuple[str, str], list[Version]] = {}
    with database.reading() as session:
        for refusal in refusals:
            version = Version(session.get_one(RefusedFile, refusal.id))
            histories.setdefault((refusal.host, refusal.path), []).append(version)
    # A name may have been saved over. Its versions are taken oldest first, as retests.
    rounds: dict[tuple[int, str], dict[Path, Version]] = {}
    for (host, _), versions in histories.items():
        for age, version in enumerate(reversed(_with_disk(versions) if look_on_disk else versions)):
            rounds.setdefault((-age, host), {})[version.path] = version
    refused: list[tuple[Refusal, set[tuple[str, str]]]] = []
    for _, of_round in sorted(rounds.items()):
        for result in _retry(database, plan, of_round):
            if isinstance(result, Ingested):
                yield result
            else:
                records = (of_round[path].record for path in result.files)
                refused.append((result, {(record.host, record.path) for record in records}))
    # A bad version is no news once a later one has replaced it.
    with database.reading() as session:
        left = {(r.host, r.path) for r in find_refusals(session, plan.recipe.name)}
    yield from (refusal for refusal, places in refused if places & left)


def _with_disk(versions: list[Version]) -> list[Version]:
    """Add the file as it is now, if somebody has corrected it here."""
    last = versions[-1]
    # Where an option gave the serial, the file under that name may be the next board's by now.
    facts = last.record.facts
    if DOUBT in facts or (last.record.sha256 and "serial" in facts["flags"]) or SCANNED in facts:
        return versions
    here = last.record.host == this_host() and UPLOADED not in last.record.facts
    found = Disk()(last.path) if here else None
    if not (found and found.readable) or found.readable.file.sha256 == last.record.sha256:
        return versions
    return [*(v for v in versions if v.record.sha256), Version(last.record, on_disk=True)]


def _arrival(database: Database, versions: dict[Path, Version], path: Path) -> Arrival | None:
    return versions[path].arrival(database)


def _retry(
    database: Database, plan: Plan, versions: dict[Path, Version]
) -> Iterator[Ingested | Refusal]:
    batch, identities = Batch(), []
    for path, version in versions.items():
        try:
            if doubt := version.record.facts.get(DOUBT):
                raise InputError(doubt["reason"])
            identities.append(version.identifier(plan).identify(path))
        except InputError as error:
            batch.refusals.append(Refusal((path,), str(error)))
    Identifier(plan.recipe, locate=Path).group(batch, identities)
    source, refused = partial(_arrival, database, versions), batch.refusals + batch.incomplete
    record_refusals(database, plan, refused, source)
    yield from refused
    yield from ingest_groups(database, plan, batch.groups, source=source)
