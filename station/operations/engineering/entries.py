"""An entry from golden coupons: first what it would be and do, and then adding it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.actor import Role, require
from station.analysis.measurement import FileSettings
from station.checklist import Remarks
from station.db.database import Database
from station.db.models import Analysis, Board, Lot, LotState, LutEntry, LutWeight
from station.db.results import among, current
from station.errors import InputError
from station.lut.build import from_coupons
from station.lut.entries import AddedEntry, NewEntry, add_entries, parse_origin
from station.lut.keys import Key
from station.lut.records import EntryRecord
from station.names import checked_reason
from station.operations.browsing import Records
from station.operations.files import read_coupons
from station.operations.inputs import FileLength, RequestError

__all__ = ["NewEntry"]

# Four lengths from each of ten boards. More is the wrong folder.
MOST_COUPONS = 40


@dataclass(frozen=True)
class DraftEntry(Remarks):
    entry: NewEntry


@dataclass(frozen=True)
class LotOnEntry:
    product: str
    lot: str
    tests: int


@dataclass(frozen=True)
class Replacement:
    entry: EntryRecord
    held: tuple[LotOnEntry, ...]
    """The lots that rest on it and are not released. Each is held until it is analysed again."""


def draft_entry(
    key: Key, files: Sequence[FileLength], settings: FileSettings, origin: str
) -> DraftEntry:
    """Make an entry, and store nothing."""
    require(Role.ENGINEER)
    if len(files) > MOST_COUPONS:
        raise RequestError(f"give at most {MOST_COUPONS} coupons, not {len(files)}.")
    entry = from_coupons(key, read_coupons(files, settings), parse_origin(origin))
    return DraftEntry(**vars(settings.checklist.remarks(entry.warnings)), entry=entry)


def _in_use(session: Session, key: Key) -> LutEntry | None:
    query = select(LutEntry).filter_by(prober=key.prober, key=key.canonical, retired_at=None)
    return session.scalar(query)


def find_replacement(records: Records, key: Key) -> Replacement | None:
    """Return the entry that a new one at this key would replace."""
    with records.database.snapshot() as session:
        if not (old := _in_use(session, key)):
            return None
        lookups = select(LutWeight.lookup_id).where(LutWeight.entry_id == old.id)
        own = {"product": Lot.product, "folded_lot": Lot.folded_name, "lot": Lot.name}
        released = select(LotState.id).filter_by(**own, state="released")
        query = current(Lot.product, Lot.name.label("lot"), func.count().label("tests"))
        waiting = among(Board.lot_id, session.scalars(select(Lot.id).where(~released.exists())))
        query = query.where(waiting, (Analysis.lookup_id + 0).in_(lookups))
        rows = session.execute(query.group_by(Lot.id).order_by(Lot.started_at.desc()))
        held = tuple(LotOnEntry(**row._asdict()) for row in rows)
        return Replacement(old.record(EntryRecord), held)


def add_draft(db: str, entry: NewEntry, replaces: int | None, reason: str) -> AddedEntry:
    """`replaces` is the id of the entry that the engineer saw at its key, if any."""
    require(Role.ENGINEER)
    entry = replace(entry, note=checked_reason(reason))
    with Database.open(db, "write") as database, database.writing() as session:
        old = _in_use(session, entry.key)
        if (old.id if old else None) != replaces:
            raise InputError(
                f"someone changed the entry at {entry.key} after you looked. Check again what "
                "your entry would replace."
            )
        return add_entries(session, [entry])[0]
