"""What stands behind a result: its files, its recipe version and its LUT entries."""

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
from station.db.slices import in_slices


def base_name(path: str) -> str:
    """Return a file's name without the folders of the machine that it came from."""
    return path.replace("\\", "/").rpartition("/")[2]


@dataclass(frozen=True)
class SourceFile:
    name: str
    sha256: str
    length_m: float | None
    role: str | None = None

    @property
    def base_name(self) -> str:
        return base_name(self.name)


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
    of_analysis = Analysis.recipe_id, Analysis.lookup_id, Analysis.software_version
    analyses = select(Analysis.id, *of_analysis, Analysis.details)
    # Apart, since a set has hundreds of files, and its details would come with each.
    of_file = TestFile.name, TestFile.sha256, TestFile.length_m, TestFile.role
    files = select(Analysis.id, *of_file).join(TestFile, TestFile.test_id == Analysis.test_id)
    for ids in in_slices(analysis_ids, PAGE):
        page = Analysis.id.in_(ids)
        own: dict[int, list[SourceFile]] = {}
        for key, name, sha256, length_m, role in session.execute(
            files.where(page).order_by(TestFile.position)
        ):
            own.setdefault(key, []).append(SourceFile(name, sha256, length_m, role))
        for row in session.execute(analyses.where(page).order_by(Analysis.id)).all():
            if row.lookup_id not in lookups:
                lookups[row.lookup_id] = used_lookup(session, row.lookup_id)
            lookup, used = lookups[row.lookup_id], tuple(own.get(row.id, ()))
            found[row.id] = Provenance(
                row.recipe_id, lookup, row.software_version, row.details, used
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
