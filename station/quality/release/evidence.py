"""All that is known of a lot. Read it in one snapshot, or as the only writer."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Executable, func, select, union
from sqlalchemy.orm import Session, aliased

from station.db.audit import Entry, entries_query, read_entries
from station.db.models import (
    Analysis,
    AuditEntry,
    Board,
    Lot,
    LutEntry,
    LutWeight,
    RecipeVersion,
    RefusedFile,
    Test,
    TestFile,
)
from station.db.prober_checks import CheckHistory
from station.db.results import PAGE, current
from station.errors import InputError, NotFoundError, about
from station.quality.release.refusals import OpenRefusal, open_refusals
from station.recipes.recipe import Recipe, parse_recipe

# The actions on the audit trail that bear on a lot's state.
PLAN, HOLD, UNHOLD, RELEASE = "plan", "hold", "unhold", "release"
STUDY, UNSTUDY = "study", "unstudy"
SCRAP, REWORK, USE_AS_IS = DISPOSITIONS = ("scrap", "rework", "use-as-is")
_OF_STATE = (PLAN, HOLD, UNHOLD, RELEASE, STUDY, UNSTUDY, *DISPOSITIONS)


class Tested(NamedTuple):
    """A test with its current analysis. Ids are in the order of arrival."""

    id: int
    lot: str
    serial: str
    structure: str
    tested_at: datetime
    claimed_at: datetime | None
    time_source: str
    tied: bool | None
    ingested_at: datetime
    station: str | None
    withdrawn_because: str | None
    analysis_id: int
    recipe_id: int
    lookup_id: int | None
    prober: str | None
    verdict: str
    reason: str | None

    @property
    def order(self) -> tuple[datetime, int]:
        """The last in this order is the one that `results` shows."""
        return self.tested_at, self.id

    @property
    def dated(self) -> datetime:
        """By its own clock."""
        return self.claimed_at or self.tested_at


@dataclass(frozen=True)
class Version:
    id: int
    number: int
    source: str

    @property
    def recipe(self) -> Recipe:
        with about(f"version {self.number} of the recipe"):
            return _parsed(self.source)


_parsed = lru_cache(maxsize=64)(parse_recipe)


@dataclass(frozen=True)
class Evidence:
    """Its tests and entries include those of lots whose names differ from its own only in case."""

    product: str
    lot: str
    tests: Sequence[Tested]
    entries: Sequence[Entry]
    refusals: Sequence[OpenRefusal]
    unplaced_refusals: int
    """The product's refused files that name no lot."""
    versions: dict[int, Version]
    retired_entries: dict[int, list[int]]
    """By look-up."""
    moved: frozenset[int]
    """The withdrawn tests whose files now count for another board."""
    refused_at: dict[int, datetime]
    """When the database first had the files of a test that it refused before it stored it."""
    checks: CheckHistory

    @property
    def newest(self) -> Version:
        return self.versions[max(self.versions)]

    @property
    def releases(self) -> list[Entry]:
        """Under this very name, the oldest first."""
        return [entry for entry in self.acts(RELEASE) if entry.lot == self.lot]

    @property
    def study(self) -> Entry | None:
        """The entry that marks it as a study, while that stands."""
        marks = [entry for entry in self.acts(STUDY, UNSTUDY) if entry.lot == self.lot]
        return marks[-1] if marks and marks[-1].action == STUDY else None

    def acts(self, *actions: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.action in actions]


@dataclass(frozen=True)
class Part:
    """Some boards of a lot. Their evidence leaves out the other boards, and the refused files."""

    spellings: Sequence[str]
    serials: Sequence[str]


def spellings_of(session: Session, product: str, lot: str, *actions: str) -> set[str]:
    """Return this name in each case that has a test, even a withdrawn one, or such an entry."""
    tested = select(Lot.name).filter_by(folded_name=lot.casefold(), product=product)
    acted_on = select(AuditEntry.lot).filter_by(folded_lot=lot.casefold(), product=product)
    return set(session.scalars(union(tested, acted_on.where(AuditEntry.action.in_(actions)))))


def product_of(session: Session, lot: str, product: str | None) -> str:
    """Return the product that has a lot of this name, of which `product` may be the choice."""
    tested = select(Lot.product).where(Lot.name == lot)
    planned = select(AuditEntry.product).filter_by(folded_lot=lot.casefold(), action=PLAN, lot=lot)
    refused = select(RefusedFile.product).filter_by(lot=lot, resolution=None)
    alike = select(Lot.product).filter_by(folded_name=lot.casefold())
    searches: list[Executable] = [union(tested, planned), refused, alike]
    found = (sorted(set(session.scalars(query))) for query in searches)
    owners = next((names for names in found if names and product in (None, *names)), [])
    if product is None and len(owners) > 1:
        raise InputError(f"{' and '.join(owners)} each have a lot {lot}. Choose one with --recipe.")
    if not owners:
        of = "" if product is None else f" of {product}"
        raise NotFoundError(f"there is no lot {lot}{of}. `station lots` lists them.")
    return product or str(owners[0])


def read_evidence(session: Session, product: str, lot: str, part: Part | None = None) -> Evidence:
    query = select(RecipeVersion.id, RecipeVersion.version, RecipeVersion.source)
    rows = session.execute(query.where(RecipeVersion.name == product))
    if not (versions := {row.id: Version(*row) for row in rows}):
        raise NotFoundError(f"there is no recipe {product}. `station recipe list` shows them.")
    names = part.spellings if part else spellings_of(session, product, lot, *_OF_STATE)
    spellings = {lot, *(name for name in names if name.casefold() == lot.casefold())}
    tests = _tests(session, product, spellings, part)
    entries = entries_query().where(
        AuditEntry.product == product,
        AuditEntry.lot.in_(spellings),
        AuditEntry.action.in_(_OF_STATE),
    )
    recipe, serials = versions[max(versions)].recipe, {test.serial for test in tests}
    if part:
        entries = entries.where(AuditEntry.serial.is_(None) | AuditEntry.serial.in_(part.serials))
    refusals, unplaced = ([], 0) if part else open_refusals(session, recipe, lot, serials, PLAN)
    return Evidence(
        product,
        lot,
        tests,
        read_entries(session, entries),
        refusals,
        unplaced,
        versions,
        _retired_entries(session, {test.lookup_id for test in tests if test.lookup_id}),
        frozenset(t.id for t in tests if t.withdrawn_because and _is_moved(session, t.id)),
        _refused_at(session, product, tests),
        CheckHistory(session, ((test.prober, test.station, test.tested_at) for test in tests)),
    )


def _tests(session: Session, product: str, lots: set[str], part: Part | None) -> list[Tested]:
    query = select(
        *(Test.id, Lot.name, Board.serial, Test.structure, Test.tested_at, Test.claimed_at),
        *(Test.time_source, Test.tied, Test.ingested_at, Test.station, Test.withdrawn_because),
        *(Analysis.id, Analysis.recipe_id, Analysis.lookup_id, Analysis.prober),
        *(Analysis.verdict, Analysis.reason),
    )
    query = query.select_from(Lot).join(Board).join(Test).join(Analysis)
    query = query.where(Lot.product == product, Lot.name.in_(lots))
    if part:
        query = query.where(Board.serial.in_(part.serials))
    rows = session.connection().execute(query.where(Analysis.superseded_at.is_(None)))
    return sorted(map(Tested._make, rows))


def _retired_entries(session: Session, lookup_ids: set[int]) -> dict[int, list[int]]:
    query = select(LutWeight.lookup_id, LutEntry.id).join(LutEntry)
    query = query.where(LutWeight.lookup_id.in_(lookup_ids), LutEntry.retired_at.is_not(None))
    retired: dict[int, list[int]] = {}
    for lookup_id, entry_id in session.execute(query.order_by(LutEntry.id)):
        retired.setdefault(lookup_id, []).append(entry_id)
    return retired


def _refused_at(session: Session, product: str, tests: Sequence[Tested]) -> dict[int, datetime]:
    """Only for retests, whose order matters. A test is there once all its files are."""
    tries = Counter((test.serial, test.structure) for test in tests)
    ids = [test.id for test in tests if tries[test.serial, test.structure] > 1]
    first = select(func.min(RefusedFile.refused_at)).where(
        RefusedFile.sha256 == TestFile.sha256, RefusedFile.product == product
    )
    query = select(TestFile.test_id, first.scalar_subquery())
    files: dict[int, list[datetime]] = defaultdict(list)
    for start in range(0, len(ids), PAGE):
        page = TestFile.test_id.in_(ids[start : start + PAGE])
        for test_id, at in session.execute(query.where(page)):
            files[test_id].append(at)
    return {test_id: max(times) for test_id, times in files.items() if all(times)}


def _is_moved(session: Session, test_id: int) -> bool:
    """All its files must count together: a retest may share one length with it."""
    own, same = aliased(TestFile), session.get_one(Test, test_id).fingerprint
    holders = current(Test.id).join(TestFile, TestFile.test_id == Test.id)
    holders = holders.where(TestFile.sha256.in_(select(own.sha256).where(own.test_id == test_id)))
    holders = holders.where(Test.fingerprint == same, Analysis.verdict != "error")
    return session.scalar(holders.limit(1)) is not None
