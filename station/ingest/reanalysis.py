"""Judging stored tests again from their raw files. The old analyses are kept."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, select, update
from sqlalchemy.orm import Session

from station.checklist import Check
from station.db import audit
from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import Analysis, Board, Lot, LutLookup, Test, TestFile, now
from station.db.results import PAGE, Filter, current
from station.errors import InputError
from station.ingest.history import copy_outcome
from station.ingest.identify import Subject
from station.ingest.isolation import cause_of
from station.ingest.plan import Plan
from station.ingest.store import store_analysis
from station.judging.evaluate import as_cut_short, evaluate, read_files
from station.judging.outcome import Outcome
from station.parallel import map_in_order
from station.recipes.overrides import Overrides
from station.units import format_length
from station.version import __version__


@dataclass(frozen=True)
class Stale:
    """A test, and the analysis of it that is to be superseded."""

    product: str
    subject: Subject
    test_id: int
    analysis_id: int
    verdict: str


@dataclass(frozen=True)
class Reanalyzed:
    test: Stale
    verdict: str
    reason: str | None
    warnings: tuple[str, ...] = ()
    accepted: tuple[Check, ...] = ()

    @property
    def changed(self) -> bool:
        return self.verdict != self.test.verdict


@dataclass(frozen=True)
class Kept:
    """A test that cannot be analysed again, and so keeps the analysis that it has."""

    test: Stale
    reason: str


TESTS = current(
    Lot.product,
    Lot.name.label("lot"),
    Board.serial,
    Test.structure,
    Analysis.test_id,
    Analysis.id.label("analysis_id"),
    Analysis.verdict,
    Analysis.recipe_id,
    Analysis.software_version,
    LutLookup.fingerprint,
).outerjoin(LutLookup, LutLookup.id == Analysis.lookup_id)


def as_stale(row: Row[Any]) -> Stale:
    subject = Subject(row.lot, row.serial, row.structure)
    return Stale(row.product, subject, row.test_id, row.analysis_id, row.verdict)


def find_stale(session: Session, plan: Plan, where: Filter, every: bool = False) -> list[Stale]:
    """Return the tests that were judged by another recipe version, LUT or release.

    Those on which the plan's overrides may have a bearing are among them.
    """
    blends = {structure: lookup.fingerprint for structure, lookup in plan.lookups.items()}
    query = TESTS.where(Lot.product == plan.recipe.name, *where.conditions()).order_by(Test.id)
    overruling = bool(plan.overrides)
    query = query.add_columns(Analysis.details) if overruling else query
    return [
        as_stale(row)
        for row in session.execute(query.execution_options(yield_per=PAGE))
        if every
        or (row.recipe_id, row.software_version) != (plan.recipe_id, __version__)
        or row.fingerprint != blends.get(row.structure)
        or (overruling and plan.overrides.reopen(row.verdict, row.details))
    ]


def stale_by_id(session: Session, analysis_id: int) -> Stale | None:
    """Return None where that analysis has been superseded already."""
    row = session.execute(TESTS.where(Analysis.id == analysis_id)).first()
    return as_stale(row) if row else None


def outcomes_since(session: Session, tests: Iterable[Stale]) -> Iterator[Reanalyzed]:
    """Yield the present verdict of each test that has been analysed again, by whomever."""
    for test in tests:
        latest = session.execute(
            select(Analysis.verdict, Analysis.reason).where(
                Analysis.test_id == test.test_id,
                Analysis.id != test.analysis_id,
                Analysis.superseded_at.is_(None),
            )
        ).first()
        if latest:
            yield Reanalyzed(test, latest.verdict, latest.reason)


def obstacle(plan: Plan, test: Stale) -> Kept | None:
    """Return what keeps a test from being analysed, as far as the plan alone shows it."""
    structure = test.subject.structure
    if structure not in plan.recipe.structures:
        return Kept(test, f"version {plan.version} of the recipe has no structure {structure}.")
    return Kept(test, plan.problems[structure]) if structure in plan.problems else None


@dataclass(frozen=True)
class _Analyzer:
    database: Database
    plan: Plan
    new_lengths: bool

    def __call__(self, test: Stale) -> Outcome | Kept:
        try:
            return obstacle(self.plan, test) or self._analyze(test)
        except Exception as error:  # noqa: BLE001 - one test must never stop a batch.
            return Kept(test, cause_of(error, f"test {test.test_id}"))

    def _analyze(self, test: Stale) -> Outcome:
        query = select(TestFile).where(TestFile.test_id == test.test_id)
        with self.database.reading() as session:
            rows = session.scalars(query.order_by(TestFile.position)).all()
            stored = [(row.name, row.sha256) for row in rows]
            old = session.get_one(Analysis, test.analysis_id)
            if copied := copy_outcome(session, test.subject, stored, old.details):
                return copied
            overrides = self.plan.overrides.after(Overrides.kept_in(old.details))
            structure = overrides.applied_to(self.plan.recipe.structures[test.subject.structure])
            files = [load_file(session, row.sha256, row.name) for row in structure.uses(rows)]
        lengths_m = tuple(dict.fromkeys(row.length_m for row in rows if row.length_m is not None))
        if lengths_m and structure.lengths_m not in ((), lengths_m) and not self.new_lengths:
            was, now_is = (
                " and ".join(map(format_length, m)) for m in (lengths_m, structure.lengths_m)
            )
            raise InputError(
                f"it was stored as {was} long, and the recipe now says {now_is}. If the old length "
                "was a mistake, give --new-lengths."
            )
        lookup = self.plan.lookup(test.subject.structure)
        sources = read_files(structure, files)
        outcome = evaluate(structure, sources, lookup.fixture if lookup else None)
        # The tests before it showed that, so it cannot be found out again.
        if "cut_short" in old.details and not structure.sweep_to:
            # An analysis by release 0.1.0 has its advice after the finding.
            finding = old.details["cut_short"].partition(". Save it again")[0]
            outcome = as_cut_short(outcome, structure, finding, old.details.get("sweep"))
        return outcome.with_details(overrides.as_details())


def reanalyze(
    database: Database,
    plan: Plan,
    tests: Sequence[Stale],
    jobs: int = 1,
    dry_run: bool = False,
    new_lengths: bool = False,
    reason: str | None = None,
) -> Iterator[Reanalyzed | Kept]:
    """Yield what became of each test, but for those that another process analysed meanwhile."""
    outcomes = map_in_order(_Analyzer(database, plan, new_lengths), tests, min(jobs, len(tests)))
    for outcome, test in zip(outcomes, tests, strict=True):
        if isinstance(outcome, Kept):
            yield outcome
        elif dry_run or _supersede(database, plan, test, outcome, new_lengths, reason):
            yield Reanalyzed(
                test, outcome.verdict, outcome.reason, outcome.warnings, outcome.accepted
            )


def _supersede(
    database: Database,
    plan: Plan,
    test: Stale,
    outcome: Outcome,
    new_lengths: bool,
    reason: str | None,
) -> bool:
    """An analysis can be superseded only once, so a job that runs twice stores once."""
    retire = (
        update(Analysis)
        .where(Analysis.id == test.analysis_id, Analysis.superseded_at.is_(None))
        .values(superseded_at=now())
    )
    with database.writing() as session:
        if not session.connection().execute(retire).rowcount:
            return False
        store_analysis(session, plan, test.test_id, test.subject.structure, outcome)
        lengths_m = plan.recipe.structures[test.subject.structure].lengths_m if new_lengths else ()
        for position, length_m in enumerate(lengths_m):
            file = [TestFile.test_id == test.test_id]
            # All the files of a set have the one length.
            file += [TestFile.position == position] * (len(lengths_m) > 1)
            session.execute(update(TestFile).where(*file).values(length_m=length_m))
        if outcome.verdict != test.verdict:
            _record_change(session, plan, test, outcome, reason)
    return True


def _record_change(
    session: Session, plan: Plan, test: Stale, outcome: Outcome, reason: str | None
) -> None:
    accepted = f", accepting {', '.join(outcome.accepted)}" * bool(outcome.accepted)
    audit.append(
        session,
        audit.VERDICT,
        f"{test.subject.structure} changed from {test.verdict} to {outcome.verdict}, by version "
        f"{plan.version} of the recipe{accepted}.",
        product=test.product,
        lot=test.subject.lot,
        serial=test.subject.serial,
        reason=reason,
        details={
            "test": test.test_id,
            "superseded_analysis": test.analysis_id,
            "before": test.verdict,
            "after": outcome.verdict,
            "recipe_id": plan.recipe_id,
            **plan.overrides.as_details(),
        },
    )
