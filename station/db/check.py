"""Verifying a database: its pages, its references, its stored files and its audit trail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import exists, func, select, text
from sqlalchemy.orm import Session

from station.db import audit
from station.db.archive import upkeep
from station.db.blobs import load_file, unpack_network
from station.db.database import Database
from station.db.lot_summaries import stale_summaries
from station.db.models import (
    Analysis,
    ArchivedFile,
    AuditEntry,
    Base,
    Lot,
    LutEntry,
    LutSource,
    StoredFile,
    Test,
    TestFile,
)
from station.db.slices import in_slices
from station.errors import DatabaseError, UnavailableError
from station.names import counted

# Audit entries, or analyses of a release, per statement.
PAGE = 500
# The triggers that keep the audit trail from changing, and how to list those that are at work.
_TRIGGERS = {
    "sqlite": (
        {"keep_audit_entries_from_update", "keep_audit_entries_from_delete"},
        "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'audit_entries'",
    ),
    "postgresql": (
        {"keep_audit_entries"},
        "SELECT tgname FROM pg_trigger "
        "WHERE tgrelid = CAST('audit_entries' AS regclass) AND tgenabled IN ('O', 'A')",
    ),
}


@dataclass(frozen=True)
class Checked:
    files: int
    table_entries: int
    tests: int
    problems: tuple[str, ...]
    audit_entries: int
    audit_hash: str | None
    """Of the newest entry. Noted elsewhere, it shows later that the trail up to it is the same."""
    archived_files: int
    """Those among `files` that are in an archive. They are read only on request."""
    archives: tuple[upkeep.Archive, ...]


def check_database(database: Database, noted_hash: str | None = None) -> Checked:
    """It only reads, so stations can go on working."""
    problems: list[str] = []
    counts = [0, 0, 0, 0, 0]
    archives: tuple[upkeep.Archive, ...] = ()
    newest = None
    try:
        with database.snapshot() as session:
            if database.path:
                problems += damaged_pages(session)
            counts = [
                session.execute(select(func.count()).select_from(model)).scalar_one()
                for model in (StoredFile, LutEntry, Test, AuditEntry, ArchivedFile)
            ]
            archives = upkeep.archives(session)
            newest = session.scalar(select(AuditEntry.hash).order_by(AuditEntry.id.desc()).limit(1))
            for check in (_references, _tests, _files, _entries, _summaries, _triggers, _chain):
                problems.extend(check(session))
            if noted_hash and not session.scalar(
                select(exists().where(AuditEntry.hash == noted_hash))
            ):
                problems.append(
                    "No audit entry has the noted hash. Either the audit trail was shortened or "
                    "rewritten, or the hash is from another database or from a later copy of it."
                )
    except UnavailableError:
        raise
    except DatabaseError as error:
        problems.append(f"The check could not go on: {error}")
    files, entries, tests, acts, archived = counts
    audit_hash = newest if isinstance(newest, str) else None
    return Checked(files, entries, tests, tuple(problems), acts, audit_hash, archived, archives)


def damaged_pages(session: Session) -> list[str]:
    found = session.scalars(text("PRAGMA integrity_check"))
    return [f"SQLite reports: {' '.join(line.split())}" for line in found if line != "ok"]


def _references(session: Session) -> Iterator[str]:
    """Other programs can write to SQLite with its foreign keys off."""
    for table in Base.metadata.sorted_tables:
        for key in sorted(table.foreign_keys, key=lambda key: key.parent.name):
            dangling = select(func.count()).where(
                key.parent.is_not(None), ~exists().where(key.column == key.parent)
            )
            if count := session.scalar(dangling):
                rows = counted(count, "row")
                yield f"Table {table.name} has {rows} whose row in {key.column.table} is missing."


def _tests(session: Session) -> Iterator[str]:
    needs = {
        "file": exists().where(TestFile.test_id == Test.id),
        "current analysis": exists().where(
            Analysis.test_id == Test.id, Analysis.superseded_at.is_(None)
        ),
    }
    for what, present in needs.items():
        for test_id in session.scalars(select(Test.id).where(~present).order_by(Test.id)):
            yield f"Test {test_id} has no {what}."


def _files(session: Session) -> Iterator[str]:
    here = ~exists().where(ArchivedFile.sha256 == StoredFile.sha256)
    for sha256 in session.scalars(select(StoredFile.sha256).where(here)).all():
        try:
            load_file(session, sha256, sha256)
        except DatabaseError:
            names = (
                session.scalar(select(user.name).where(user.sha256 == sha256).limit(1))
                for user in (TestFile, LutSource)
            )
            entry_id = session.scalar(select(func.min(AuditEntry.id)).filter_by(sha256=sha256))
            nameless = f"The file of audit entry {entry_id}" if entry_id else "A stored file"
            name = next(filter(None, names), nameless)
            yield f"{name} does not match its SHA-256, {sha256}."


def _entries(session: Session) -> Iterator[str]:
    for entry in session.scalars(select(LutEntry).order_by(LutEntry.id)).all():
        try:
            intact = len(unpack_network(entry).frequency_hz) == entry.points
        except (DatabaseError, ValueError):
            intact = False
        session.expunge(entry)
        if not intact:
            yield f"LUT entry {entry.id} is damaged."


def _summaries(session: Session) -> Iterator[str]:
    for lot_id in stale_summaries(session):
        yield (
            f"The summary of lot {session.get_one(Lot, lot_id).name} disagrees with its tests. If "
            "they were edited on purpose, set `lots.summary` to NULL and run `station db upgrade`."
        )


def _triggers(session: Session) -> Iterator[str]:
    needed, query = _TRIGGERS[session.get_bind().dialect.name]
    for name in sorted(needed - set(session.scalars(text(query)))):
        yield f"The trigger {name}, which protects the audit trail, is missing or switched off."


def _trail(session: Session) -> Iterator[tuple[int, audit.Entry | None]]:
    """Yield each entry in order, with None for one that cannot be read."""

    def read(ids: Sequence[int]) -> Iterator[tuple[int, audit.Entry | None]]:
        query = audit.entries_query().where(AuditEntry.id.between(ids[0], ids[-1]))
        try:
            yield from ((entry.id, entry) for entry in audit.read_entries(session, query))
        except audit.UnreadableEntryError:
            if len(ids) == 1:
                yield ids[0], None
            else:
                for one in ids:
                    yield from read([one])

    every = list(session.scalars(select(AuditEntry.id).order_by(AuditEntry.id)))
    for page in in_slices(every, PAGE):
        yield from read(page)


def _chain(session: Session) -> Iterator[str]:
    """Name only the first break, since no entry after it can be vouched for."""
    last_id, last_hash = 0, audit.CHAIN_START
    for entry_id, entry in _trail(session):
        if entry_id > last_id + 1:
            fault = f"{last_id + 1} is missing"
        elif entry is None:
            fault = f"{entry_id} cannot be read"
        elif entry_id != last_id + 1 or audit.hash_of(entry) != entry.hash:
            fault = f"{entry_id} has been changed: it does not match its hash"
        elif entry.previous_hash != last_hash:
            fault = f"{entry_id} does not follow from the one before: one of them has been changed"
        else:
            yield from _attachments(session, entry)
            last_id, last_hash = entry_id, entry.hash
            continue
        yield f"Audit entry {fault}. The trail cannot be trusted from there on."
        return


def _attachments(session: Session, entry: audit.Entry) -> Iterator[str]:
    if entry.sha256 and not session.scalar(
        select(exists().where(StoredFile.sha256 == entry.sha256))
    ):
        yield f"The file of audit entry {entry.id} is missing."
    ids = entry.details.get("analyses", []) if entry.action == "release" else []
    found = {
        i
        for page in in_slices(ids, PAGE)
        for i in session.scalars(select(Analysis.id).where(Analysis.id.in_(page)))
    }
    if missing := sorted(set(ids) - found):
        yield (
            f"Audit entry {entry.id} released lot {entry.lot} on "
            f"{counted(len(missing), 'analysis that is', 'analyses that are')} missing. "
            f"The first is {missing[0]}."
        )
