"""Looking after archives: verifying them, bringing files back, and following one that has moved."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Select, delete, exists, func, select, update
from sqlalchemy.orm import Session

from station.db import audit
from station.db.archive import fetching
from station.db.archive.packs import is_intact
from station.db.archive.stores import Store, open_store
from station.db.blobs import bring_back, opened
from station.db.database import Database
from station.db.models import ArchivedFile, Board, Lot, Pack, Test, TestFile
from station.db.results import Filter
from station.db.slices import in_slices
from station.errors import ArchiveError, InputError
from station.names import counted

# Of one transaction of a restore. Ingest commits about as much at a time.
RESTORE_BYTES, RESTORE_FILES = 8 * 2**20, 200
# Packs per transaction.
PAGE = 500


@dataclass(frozen=True)
class Archive:
    location: str
    packs: int
    size_bytes: int


@dataclass
class Restored:
    files: int = 0
    size_bytes: int = 0
    """As they are stored in the database."""
    left: int = 0
    """The chosen files that could not be fetched."""
    problems: list[str] = field(default_factory=list)

    def leave(self, problem: str) -> None:
        self.left += 1
        self.problems += {problem} - set(self.problems)


@dataclass(frozen=True)
class Relocated:
    archive: str
    packs: int
    elsewhere: tuple[Archive, ...]
    """The packs that were not found there."""


def archives(session: Session) -> tuple[Archive, ...]:
    query = select(Pack.location, func.count(), func.sum(Pack.size_bytes)).group_by(Pack.location)
    rows = session.execute(query.order_by(Pack.location))
    return tuple(Archive(location, packs, int(size)) for location, packs, size in rows)


def _packs(database: Database) -> list[Pack]:
    with database.reading() as session:
        return list(session.scalars(select(Pack).order_by(Pack.id)))


def _files_in(database: Database, pack: Pack, query: Select[Any]) -> list[ArchivedFile]:
    query = query.where(ArchivedFile.pack_id == pack.id).order_by(ArchivedFile.offset_bytes)
    with database.reading() as session:
        return list(session.scalars(query))


def verify(database: Database) -> Iterator[str]:
    """Read every pack and every file in it. It may take days, so it holds no transaction."""
    unreachable: set[str] = set()
    for pack in _packs(database):
        if pack.location in unreachable:
            continue
        store = open_store(pack.location)
        try:
            content = fetching.fetch(store, pack.name, 0, pack.size_bytes)
        except ArchiveError as error:
            yield _failure(error, store, pack, unreachable)
            continue
        files = _files_in(database, pack, select(ArchivedFile))
        lost = sum(
            not opened(content[f.offset_bytes : f.offset_bytes + f.length_bytes], f.sha256, "")
            for f in files
        )
        if lost or not is_intact(pack.name, content):
            damage = _sentence(fetching.damaged(pack.location, pack.name))
            yield f"{damage} {lost} of its {counted(len(files), 'file')} cannot be read."


def _sentence(error: ArchiveError) -> str:
    return str(error)[0].upper() + str(error)[1:]


def _failure(error: ArchiveError, store: Store, pack: Pack, unreachable: set[str]) -> str:
    """Say what failed. One pack on a bad sector must not keep the others from being read."""
    if isinstance(error, fetching.MissingPackError) or pack.location in unreachable:
        return _sentence(error)
    if fetching.answers(store, pack.name):
        return f"The pack {pack.name} cannot be read: {error}"
    unreachable.add(pack.location)
    return _sentence(error)


def restore(database: Database, where: Filter) -> Restored:
    """Bring back the chosen tests' files, or with no filter all. Packs stay, for older backups."""
    done, files, packs = Restored(), select(ArchivedFile), select(Pack).order_by(Pack.id)
    if conditions := where.conditions():
        wanted = select(TestFile.sha256).join(Test).join(Board).join(Lot).where(*conditions)
        chosen = select(ArchivedFile.pack_id).where(ArchivedFile.sha256.in_(wanted))
        packs = packs.where(Pack.id.in_(chosen))
        files = files.where(wanted.where(TestFile.sha256 == ArchivedFile.sha256).exists())
    with database.reading() as session:
        found = session.scalars(packs).all()
    unreachable: set[str] = set()
    for pack in found:
        store, fetched = open_store(pack.location), dict[str, bytes]()
        for file in _files_in(database, pack, files):
            try:
                stored = fetching.fetch(store, pack.name, file.offset_bytes, file.length_bytes)
            except ArchiveError as error:
                done.leave(_failure(error, store, pack, unreachable))
                continue
            if not opened(stored, file.sha256, ""):
                done.leave(_sentence(fetching.damaged(pack.location, pack.name)))
                continue
            fetched[file.sha256] = stored
            if len(fetched) >= RESTORE_FILES or sum(map(len, fetched.values())) >= RESTORE_BYTES:
                _put_back(database, pack, fetched, where, done)
                fetched = {}
        _put_back(database, pack, fetched, where, done)
    return done


def _put_back(
    database: Database, pack: Pack, fetched: dict[str, bytes], where: Filter, done: Restored
) -> None:
    with database.writing() as session:
        sizes = [len(stored) for key, stored in fetched.items() if bring_back(session, key, stored)]
        unused = ~exists().where(ArchivedFile.pack_id == Pack.id)
        session.connection().execute(delete(Pack).where(Pack.id == pack.id, unused))
        if sizes and not done.files:
            asked = {name: str(value) for name, value in vars(where).items() if value}
            terms = ", ".join(f"{name} {value}" for name, value in asked.items()) or "all"
            summary = f"Began to bring raw files back from the archive: {terms}."
            audit.append(session, audit.DB_RESTORE, summary, details={"asked": asked})
    done.files, done.size_bytes = done.files + len(sizes), done.size_bytes + sum(sizes)


def relocate(database: Database, store: Store) -> Relocated:
    """Read each pack from this store from now on, if it is there with its full size."""
    packs = _packs(database)
    if not packs:
        raise InputError(f"{database.name}: has no archived files.")
    found = [pack for pack in packs if fetching.size_of(store, pack.name) == pack.size_bytes]
    if not found:
        raise InputError(
            f"{store.location}: has none of the archive's packs, such as {packs[0].name}. Give "
            "the top folder of the archive, which has a subfolder for each year."
        )
    moved = [pack for pack in found if pack.location != store.location]
    for number, page in enumerate(in_slices(moved, PAGE)):
        with database.writing() as session:
            for pack in page:
                _point(session, pack, store.location)
            if number == 0:
                old = sorted({pack.location for pack in moved})
                audit.append(
                    session,
                    audit.DB_RELOCATE,
                    f"{counted(len(moved), 'pack')} moved from {', '.join(old)} to "
                    f"{store.location}.",
                    details={"archive": store.location, "from": old, "packs": len(moved)},
                )
    with database.reading() as session:
        others = tuple(one for one in archives(session) if one.location != store.location)
    return Relocated(store.location, len(found), others)


def _point(session: Session, pack: Pack, location: str) -> None:
    connection = session.connection()
    # The same pack has been written twice, if its files were restored in between.
    twin = connection.scalar(select(Pack.id).filter_by(location=location, name=pack.name))
    # SQLite may give the id of a pack that was restored meanwhile to a new one.
    if not connection.scalar(select(Pack.id).filter_by(id=pack.id, name=pack.name)):
        return
    if twin is None:
        connection.execute(update(Pack).filter_by(id=pack.id).values(location=location))
    elif twin != pack.id:
        connection.execute(update(ArchivedFile).filter_by(pack_id=pack.id).values(pack_id=twin))
        connection.execute(delete(Pack).filter_by(id=pack.id))
