"""What stands behind a result: its files, its recipe version and its entries of the table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.models import (
    Analysis,
    Board,
    LutEntry,
    LutLookup,
    LutSource,
    RefusedFile,
    StoredFile,
    TestFile,
)
from station.db.results import PAGE, current


@dataclass(frozen=True)
class SourceFile:
    name: str
    sha256: str
    length_m: float | None
    role: str | None = None

    @property
    def base_name(self) -> str:
        """Its name without the folders of the machine that it came from."""
        return self.name.replace("\\", "/").rpartition("/")[2]


@dataclass(frozen=True)
class UsedEntry:
    entry_id: int
    key: str
    version: int
    origin: str
    weight: float
    retired: bool

    @classmethod
    def of(cls, entry: LutEntry, weight: float) -> Self:
        retired = entry.retired_at is not None
        return cls(entry.id, entry.key, entry.version, entry.origin, weight, retired)


@dataclass(frozen=True)
class UsedLookup:
    prober: str
    key: str
    entries: tuple[UsedEntry, ...]
    """The heaviest first."""


@dataclass(frozen=True)
class Provenance:
    recipe_id: int
    lookup: UsedLookup | None
    software_version: str
    details: dict[str, Any]
    files: tuple[SourceFile, ...]


def used_lookup(session: Session, lookup_id: int) -> UsedLookup:
    lookup = session.get_one(LutLookup, lookup_id)
    entries = (UsedEntry.of(share.entry, share.weight) for share in lookup.weights)
    return UsedLookup(
        lookup.prober, lookup.key, tuple(sorted(entries, key=lambda e: -abs(e.weight)))
    )


def provenances(session: Session, analysis_ids: Sequence[int]) -> dict[int, Provenance]:
    found: dict[int, Provenance] = {}
    lookups: dict[int | None, UsedLookup | None] = {None: None}
    query = (
        select(
            Analysis.id,
            Analysis.recipe_id,
            Analysis.lookup_id,
            Analysis.software_version,
            Analysis.details,
            TestFile.name,
            TestFile.sha256,
            TestFile.length_m,
            TestFile.role,
        )
        .join(TestFile, TestFile.test_id == Analysis.test_id)
        .order_by(Analysis.id, TestFile.position)
    )
    for start in range(0, len(analysis_ids), PAGE):
        page = query.where(Analysis.id.in_(analysis_ids[start : start + PAGE]))
        for row in session.execute(page).all():
            if row.lookup_id not in lookups:
                lookups[row.lookup_id] = used_lookup(session, row.lookup_id)
            earlier = found[row.id].files if row.id in found else ()
            files = (*earlier, SourceFile(row.name, row.sha256, row.length_m, row.role))
            found[row.id] = Provenance(
                row.recipe_id, lookups[row.lookup_id], row.software_version, row.details, files
            )
    return found


def name_of_file(session: Session, sha256: str) -> str | None:
    """Return the first name that a stored file came under, or its hash if it has none."""
    for query in (
        select(TestFile.name).filter_by(sha256=sha256).order_by(TestFile.test_id),
        select(LutSource.name).filter_by(sha256=sha256).order_by(LutSource.entry_id),
        select(RefusedFile.path).filter_by(sha256=sha256).order_by(RefusedFile.id),
        select(StoredFile.sha256).filter_by(sha256=sha256),
    ):
        if name := session.scalar(query.limit(1)):
            return name
    return None


def list_serials(session: Session, lot_id: int) -> list[str]:
    tested = current(Board.serial).where(Board.lot_id == lot_id)
    return sorted(session.scalars(tested.distinct()))
