"""Looking after the database as a whole."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from sqlalchemy import inspect

from station.actor import Role, require
from station.db import check, export, transfer
from station.db.archive import upkeep
from station.db.database import REVISIONS, Database
from station.db.engines import holds_password as holds_password
from station.db.lot_summaries import store_summaries
from station.db.missing import why_none
from station.db.results import Filter
from station.errors import ArchiveError, InputError
from station.operations.inputs import RequestError
from station.operations.results import ASIDE


@dataclass(frozen=True)
class Upgrade:
    database: str
    before: str | None
    """The format that it had, or None if it was created."""
    format: str


@dataclass(frozen=True)
class DatabaseCheck(check.Checked):
    database: str = field(metadata=ASIDE, repr=False)
    archive_problems: int = field(default=0, metadata=ASIDE, repr=False)
    """How many of `problems` are the archive's, which a backup of the database does not fix."""


@dataclass(frozen=True)
class Backup:
    database: str
    backup: Path
    size_bytes: int
    archives: tuple[upkeep.Archive, ...]
    """Their files are not in the backup, which reads them from there."""


@dataclass(frozen=True)
class Copy:
    database: str
    copy: str
    rows: dict[str, int]
    archives: tuple[upkeep.Archive, ...]
    """Their files are not in the copy, which reads them from there."""


def require_database(db: str) -> None:
    """Raise unless the database can be read, and has this release's format."""
    with Database.open(db):
        pass


def upgrade_database(db: str) -> Upgrade:
    require(Role.ADMIN)
    with Database(db) as database:
        before = database.upgrade()
        store_summaries(database)
    return Upgrade(database.name, before, REVISIONS[-1])


def check_database(
    db: str, noted_hash: str | None = None, with_archive: bool = False
) -> DatabaseCheck:
    """`noted_hash` is an earlier check's `audit_hash`, which must still be on the trail."""
    if noted_hash is not None and not re.fullmatch(
        "[0-9a-f]{64}", noted_hash := noted_hash.strip().lower()
    ):
        raise RequestError(
            "a noted hash has 64 digits and letters, as `station db check` prints it."
        )
    with Database.open(db) as database:
        checked = check.check_database(database, noted_hash)
        more = tuple(upkeep.verify(database)) if with_archive else ()
    checked = replace(checked, problems=checked.problems + more)
    return DatabaseCheck(**vars(checked), database=database.name, archive_problems=len(more))


def _archives(database: Database) -> tuple[upkeep.Archive, ...]:
    with database.reading() as session:
        return upkeep.archives(session) if inspect(session.connection()).has_table("packs") else ()


def back_up_database(db: str, file: Path) -> Backup:
    require(Role.ADMIN)
    with Database(db, read_only=True) as database:
        transfer.back_up(database, file)
        return Backup(database.name, file, file.stat().st_size, _archives(database))


def copy_database(db: str, target: str) -> Copy:
    require(Role.ADMIN)
    with Database.open(db) as source, Database.open(target, "create") as copy:
        return Copy(source.name, copy.name, transfer.copy_database(source, copy), _archives(copy))


def export_files(db: str, folder: Path, where: Filter) -> export.Exported:
    require(Role.ADMIN)
    with Database.open(db) as database, database.snapshot() as session:
        if where.conditions() and (why := why_none(session, where)):
            raise InputError(why)
        try:
            return export.export_files(session, folder, where)
        except ArchiveError as error:
            raise ArchiveError(
                f"{error} The export is not complete. Fix the cause, delete {folder}, and export "
                "again."
            ) from None
