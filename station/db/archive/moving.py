"""Moving files to an archive, a pack at a time.

A pack is written and read back with no transaction open. One short transaction then notes where its
files are, and empties them in the database. A run that ends anywhere else has changed nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from station.db import audit
from station.db.archive import choosing, fetching
from station.db.archive.packs import Member, Packed, make_pack
from station.db.archive.stores import Store
from station.db.blobs import opened
from station.db.database import Database
from station.db.models import ArchivedFile, Pack, StoredFile
from station.errors import ArchiveError
from station.names import counted

# These bound the memory of a run, and how long it holds the write lock. A larger file goes alone.
PACK_BYTES, PACK_FILES = 64 * 2**20, 500

_Batch = dict[str, datetime]


@dataclass
class Archived:
    archive: str
    before: datetime
    dry_run: bool
    files: int = 0
    packs: int = 0
    size_bytes: int = 0
    """Of the files, as they were stored in the database."""
    problems: list[str] = field(default_factory=list)


def archive(database: Database, store: Store, before: datetime, dry_run: bool = False) -> Archived:
    done = Archived(store.location, before, dry_run)
    try:
        _require_same_place(database, store)
        for batch, size_bytes in _batches(choosing.candidates(database, before)):
            if dry_run:
                done.files, done.packs = done.files + len(batch), done.packs + 1
                done.size_bytes += size_bytes
            elif pack := _pack(database, batch, done):
                store.write(pack.name, pack.content)
                _take_out(database, pack, done)
    except ArchiveError as error:
        raise ArchiveError(
            f"{error} Nothing is lost: this run archived {counted(done.files, 'file')}, and the "
            "others are still in the database. Fix the cause, and run the command again."
        ) from None
    if done.files and not dry_run:
        _free_space(database)
    return done


def _require_same_place(database: Database, store: Store) -> None:
    """A share that is not mounted is an empty folder, and would later hide what is written now."""
    packs = select(Pack.name).where(Pack.location == store.location)
    with database.reading() as session:
        known = session.scalar(packs.order_by(Pack.name.desc()).limit(1))
    # In a new archive, it finds a wrong key or a silent server before any work is done.
    if fetching.size_of(store, known or "none.tar") is None and known:
        raise fetching.missing(store, known)


def _batches(files: Iterable[tuple[str, int, datetime]]) -> Iterator[tuple[_Batch, int]]:
    batch: _Batch = {}
    size_bytes = 0
    for sha256, length_bytes, at in files:
        if sha256 in batch:
            continue
        if batch and (len(batch) >= PACK_FILES or size_bytes + length_bytes > PACK_BYTES):
            yield batch, size_bytes
            batch, size_bytes = {}, 0
        batch[sha256] = at
        size_bytes += length_bytes
    if batch:
        yield batch, size_bytes


def _pack(database: Database, batch: _Batch, done: Archived) -> Packed | None:
    query = select(StoredFile.sha256, StoredFile.content_zstd).where(StoredFile.sha256.in_(batch))
    with database.reading() as session:
        stored = {sha256: content for sha256, content in session.execute(query)}  # noqa: C416
        uses = choosing.uses_of(session, batch)
    members = []
    # Another run may have taken some meanwhile.
    for sha256 in filter(stored.get, batch):
        if opened(stored[sha256], sha256, sha256):
            members.append(Member(sha256, stored[sha256], uses[sha256]))
        else:
            done.problems.append(
                f"{uses[sha256][0]['name']} is damaged in the database, and was not archived. Run "
                "`station db check`."
            )
    return make_pack(members, min(batch.values())) if members else None


def _take_out(database: Database, pack: Packed, done: Archived) -> None:
    with database.writing() as session:
        # Since they were chosen, another run may have taken them, or a new test may share one.
        if not (sizes := choosing.movable(session, pack.places, done.before)):
            return
        key = {"location": done.archive, "name": pack.name}
        if not (row := session.scalar(select(Pack).filter_by(**key))):
            session.add(row := Pack(**key, size_bytes=len(pack.content)))
            session.flush()
        places = [
            {"sha256": sha256, "pack_id": row.id, "offset_bytes": start, "length_bytes": length}
            for sha256, (start, length) in pack.places.items()
            if sha256 in sizes
        ]
        session.connection().execute(insert(ArchivedFile), places)
        _empty(session, list(sizes))
        choosing.mark_archived(session, sizes)
        if not done.files:
            # With the first pack, so that a run that is killed later is on the trail too.
            audit.append(
                session,
                audit.DB_ARCHIVE,
                f"Began to move the raw files from before {done.before:%Y-%m-%d %H:%M} UTC to "
                f"{done.archive}.",
                details={"archive": done.archive, "before": done.before.isoformat()},
            )
    done.files, done.packs = done.files + len(sizes), done.packs + 1
    done.size_bytes += sum(sizes.values())


def _empty(session: Session, hashes: list[str]) -> None:
    connection, chosen = session.connection(), StoredFile.sha256.in_(hashes)
    if connection.dialect.name != "sqlite":
        connection.execute(update(StoredFile).where(chosen).values(content_zstd=b""))
        return
    # Some builds would write zeros over every freed page, under the lock.
    connection.exec_driver_sql("PRAGMA secure_delete = FAST")
    # An update leaves each row in a page that it no longer fills. This gives the pages back.
    rows = connection.execute(select(StoredFile.sha256, StoredFile.size_bytes).where(chosen))
    emptied = [row._asdict() | {"content_zstd": b""} for row in rows]
    connection.execute(insert(StoredFile).prefix_with("OR REPLACE"), emptied)


def _free_space(database: Database) -> None:
    """PostgreSQL would by itself wait until a fifth of the table is dead. Writers go on."""
    if database.path is None:
        with database.explained(), database.engine.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            connection.exec_driver_sql("VACUUM (SKIP_LOCKED) raw_files")
