"""Ingesting a batch: each test is read, analysed and judged, then stored whole or not at all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy.orm import Session

from station.checklist import Check
from station.db.blobs import PackedFile
from station.db.database import Database
from station.db.prober_checks import CheckHistory
from station.db.refusals import INCOMPLETE
from station.errors import DatabaseError, InputError, UnavailableError, about
from station.ingest.arrivals import UNDATED, Arrival, Disk, Place, Source
from station.ingest.history import Earlier, fingerprint
from station.ingest.identify import WHOLE_RETEST, Group, Refusal, Subject, names_of_files
from station.ingest.isolation import cause_of
from station.ingest.ordering import in_order_of_testing
from station.ingest.plan import Plan
from station.ingest.reanalysis import Kept, Stale, reanalyze
from station.ingest.refusals import record_refusal, settle, settled_by
from station.ingest.scans.claims import claim_for_test
from station.ingest.store import Analyzed, store_test
from station.ingest.timing import ON_UPLOAD, time_of_test
from station.judging.evaluate import evaluate, read_files
from station.names import some_of
from station.parallel import map_in_order

# Tests share a commit, to wait for the disk less often. These keep the lock under a tenth of a
# second. No verdict is given before its commit.
TESTS_PER_COMMIT, BYTES_PER_COMMIT = 8, 6 * 2**20


@dataclass(frozen=True)
class Ingested:
    subject: Subject
    verdict: str
    standing: str
    """The structure's verdict now, which is another test's if that is dated later."""
    new: bool
    """False where these very files were stored before. `verdict` is then the standing one."""
    reason: str | None = None
    warnings: tuple[str, ...] = ()
    accepted: tuple[Check, ...] = ()
    reanalyzed: bool = False
    """These files were stored before, and the command's overrides gave them a new analysis."""
    fingerprint: str = ""
    """Tells the test that these files are from the others of its subject."""


@dataclass(frozen=True)
class _Write:
    """A test to store, or one that is stored already but has refusals to close."""

    test: Analyzed | Ingested
    files: tuple[tuple[Place, str], ...]
    claimed: Arrival | None
    """Its file that a scan was waiting for."""


_Pending = tuple[Group, _Write | Ingested | Refusal]


def _stored_before(subject: Subject, earlier: Earlier, hashes: Iterable[str]) -> Ingested | None:
    if (test := earlier.repeat_of(hashes)) is None:
        return None
    because = test.withdrawn_because
    warning = f"This test was withdrawn ({because}). `station withdraw --undo` restores it."
    warnings = (warning,) if because else ()
    return Ingested(
        subject,
        earlier.verdict,
        earlier.verdict,
        False,
        None,
        warnings,
        fingerprint=test.fingerprint,
    )


def _refusal(group: Group, error: Exception) -> Refusal:
    paths = tuple(identity.path for identity in group)
    return Refusal(paths, cause_of(error, names_of_files(paths)))


@dataclass(frozen=True)
class _Analyzer:
    """The part of ingest that writes nothing, and so can run in any process."""

    database: Database
    plan: Plan
    source: Source

    def __call__(self, group: Group) -> _Write | Ingested | Stale | Refusal:
        try:
            return self._analyze(group)
        except Exception as error:  # noqa: BLE001 - one file must never stop a batch.
            return _refusal(group, error)

    def _arrival(self, path: Path) -> Arrival:
        if arrival := self.source(path):
            return arrival
        raise InputError(f"{path}: is not a file.")

    def _analyze(self, group: Group) -> _Write | Ingested | Stale:
        subject, recipe = group[0].subject, self.plan.recipe
        arrivals = [self._arrival(identity.path) for identity in group]
        contents = [arrival.read() for arrival in arrivals]
        files = [content.file for content in contents]
        placed = tuple((a.place, file.sha256) for a, file in zip(arrivals, files, strict=True))
        claimed = next((arrival for arrival in arrivals if arrival.claim), None)
        with self.database.reading() as session:
            earlier = Earlier.read(session, recipe.name, subject)
            same = earlier.repeat_of(file.sha256 for file in files)
            if (
                same
                and not claimed
                and not same.withdrawn_because
                and self.plan.overrides.reopen(same.verdict, same.details)
            ):
                return Stale(recipe.name, subject, same.id, same.analysis_id, same.verdict)
            if old := _stored_before(subject, earlier, (file.sha256 for file in files)):
                writes = claimed or settled_by(session, recipe, subject, placed)
                return _Write(old, placed, claimed) if writes else old
        with about(names_of_files(file.name for file in files)):
            lookup = self.plan.lookup(subject.structure)
        structure = self.plan.structure(subject.structure)
        parsed = contents[0].parsed if len(contents) == 1 else None
        sources = [parsed] if parsed else read_files(structure, files)
        saved = [content.modified_at for content in contents]
        time = time_of_test(group, sources, saved, recipe.timezone)
        if time.source == "modified" and any(UNDATED in arrival.facts for arrival in arrivals):
            time = replace(time, source=ON_UPLOAD)
        outcome = evaluate(structure, sources, lookup.fixture if lookup else None)
        outcome = outcome.with_details(self.plan.overrides.as_details())
        packed, origins = tuple(map(PackedFile.of, files)), tuple(a.place.origin for a in arrivals)
        return _Write(Analyzed(group, packed, origins, time, max(saved), outcome), placed, claimed)


def record_refusals(
    database: Database, plan: Plan, refusals: Iterable[Refusal], source: Source
) -> None:
    """Record each refused file that exists. A mistyped path is nobody's measurement."""
    for refusal in refusals:
        for arrival in filter(None, map(source, refusal.files)):
            record_refusal(database, plan.recipe, arrival, refusal.reason)


def ingest_groups(
    database: Database,
    plan: Plan,
    groups: Sequence[Group],
    jobs: int = 1,
    source: Source | None = None,
) -> Iterator[Ingested | Refusal]:
    """Yield what became of each group. They are stored in order, however many jobs analyse them."""
    source = source or Disk()
    groups = in_order_of_testing(plan, groups, source)
    analyzed = map_in_order(_Analyzer(database, plan, source), groups, min(jobs, len(groups)))
    pending = (
        (group, _again(database, plan, one) if isinstance(one, Stale) else one)
        for group, one in zip(groups, analyzed, strict=True)
    )
    for run in _in_runs(pending):
        for result in _commit(database, plan, run):
            if isinstance(result, Refusal):
                record_refusals(database, plan, [result], source)
            yield result


def _again(database: Database, plan: Plan, test: Stale) -> Ingested:
    """Give a stored test a new analysis, unless another process has just done so."""
    done = next(reanalyze(database, plan, [test]), None)
    with database.reading() as session:
        earlier = Earlier.read(session, test.product, test.subject)
    standing = earlier.verdict
    own = next(one.fingerprint for one in earlier.with_withdrawn if one.id == test.test_id)
    if done is None or isinstance(done, Kept):
        warnings = (f"It was not analysed again: {done.reason}",) if done else ()
        return Ingested(test.subject, standing, standing, False, None, warnings, fingerprint=own)
    said = done.reason, done.warnings, done.accepted
    return Ingested(
        test.subject, done.verdict, standing, True, *said, reanalyzed=True, fingerprint=own
    )


def _in_runs(tests: Iterable[_Pending]) -> Iterator[list[_Pending]]:
    run: list[_Pending] = []
    size_bytes = 0
    for group, result in tests:
        run.append((group, result))
        if isinstance(result, _Write) and isinstance(result.test, Analyzed):
            size_bytes += sum(len(file.content_zstd) for file in result.test.files)
        full = len(run) == TESTS_PER_COMMIT or size_bytes >= BYTES_PER_COMMIT
        # A refusal is recorded before the tests that follow it.
        if full or isinstance(result, Refusal):
            yield run
            run, size_bytes = [], 0
    if run:
        yield run


def _commit(database: Database, plan: Plan, run: list[_Pending]) -> list[Ingested | Refusal]:
    """Store tests in one transaction. If the database will not have one, the others go in alone."""
    done = [result for _, result in run if not isinstance(result, _Write)]
    if len(done) == len(run):
        return done
    try:
        with database.writing() as session:
            return [
                _store(session, plan, result) if isinstance(result, _Write) else result
                for _, result in run
            ]
    except UnavailableError:
        raise
    except DatabaseError as error:
        if len(run) == 1:
            return [_refusal(run[0][0], error)]
    return [result for one in run for result in _commit(database, plan, [one])]


def _mixed(session: Session, plan: Plan, test: Analyzed) -> Refusal | None:
    """Measuring one path of a set until it passes says nothing of the cable as a whole."""
    subject, hashes = test.group[0].subject, [file.sha256 for file in test.files]
    reused = Earlier.read(session, plan.recipe.name, subject).reused(session, set(hashes))
    old = [one for one, file_hash in zip(test.group, hashes, strict=True) if file_hash in reused]
    if not old:
        return None
    paths = tuple(one.path for one in test.group if one not in old) or (old[0].path,)
    roles = some_of(str(one.role) for one in old)
    which = f"files of {roles} are" if old[1:] else f"file of {roles} is"
    where = f"{names_of_files(paths)}: {subject}"
    return Refusal(paths, f"{where} {INCOMPLETE} {which} from an earlier test. {WHOLE_RETEST}")


def _store(session: Session, plan: Plan, write: _Write) -> Ingested | Refusal:
    test = write.test
    if isinstance(test, Analyzed) and test.group[0].role and (mixed := _mixed(session, plan, test)):
        return mixed
    stored = _store_test(session, plan, write)
    if write.claimed:
        claim_for_test(session, write.claimed, stored.verdict, stored.new)
    return stored


def _store_test(session: Session, plan: Plan, write: _Write) -> Ingested:
    test, product = write.test, plan.recipe.name
    subject = test.subject if isinstance(test, Ingested) else test.group[0].subject
    settle(session, plan.recipe, subject, write.files)
    if isinstance(test, Ingested):
        return test
    # Another station may have stored it while this one was analysing.
    earlier = Earlier.read(session, product, subject)
    if old := _stored_before(subject, earlier, (file.sha256 for file in test.files)):
        return old
    outcome = store_test(session, plan, test, earlier)
    use = plan.recipe.structures[subject.structure].prober, test.group[0].station, test.time.at
    overdue = CheckHistory(session, [use]).warning(*use)
    warnings = (*outcome.warnings, overdue) if overdue else outcome.warnings
    standing = Earlier.read(session, product, subject).verdict if earlier.tests else outcome.verdict
    said = outcome.reason, warnings, outcome.accepted
    own = fingerprint(file.sha256 for file in test.files)
    return Ingested(subject, outcome.verdict, standing, True, *said, fingerprint=own)
