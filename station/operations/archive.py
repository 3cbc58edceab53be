"""Moving raw files to an archive, and back."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from station.actor import Role, require
from station.db.archive import moving, packs, upkeep
from station.db.archive.stores import open_store
from station.db.database import Database
from station.db.missing import why_none
from station.db.results import Filter
from station.errors import InputError


def archive_files(db: str, before: datetime, to: str, dry_run: bool = False) -> moving.Archived:
    require(Role.ADMIN)
    store = open_store(to)
    with Database.open(db, "read" if dry_run else "write") as database:
        return moving.archive(database, store, before, dry_run)


def restore_files(db: str, where: Filter) -> upkeep.Restored:
    require(Role.ADMIN)
    with Database.open(db, "write") as database:
        done = upkeep.restore(database, where)
        if where.conditions() and not (done.files or done.left):
            with database.reading() as session:
                if why := why_none(session, where):
                    raise InputError(why)
    return done


def relocate_archive(db: str, to: str) -> upkeep.Relocated:
    require(Role.ADMIN)
    store = open_store(to)
    with Database.open(db, "write") as database:
        return upkeep.relocate(database, store)


def unpack_files(paths: Sequence[Path], folder: Path) -> packs.Unpacked:
    """A folder among `paths` stands for every pack below it."""
    found = [pack for p in paths for pack in (sorted(p.rglob("*.tar")) if p.is_dir() else [p])]
    if not found:
        raise InputError(f"{paths[0]}: holds no pack. A pack's name ends in .tar.")
    return packs.unpack(found, folder)
