"""Ingesting a batch: each test is read, analysed and judged, then stored in one transaction."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from station.db.blobs import PackedFile
from station.db.database import Database
from station.db.prober_checks import CheckHistory
from station.errors import DatabaseError, StationError, about
from station.formats.text import RawFile
from station.ingest.evaluate import evaluate, read_files
from station.ingest.identify import Group, Refusal, Subject
from station.ingest.parallel import map_in_order
from station.ingest.plan import Plan
from station.ingest.store import Analysed, store_test, stored_verdict
from station.ingest.timing import FileTime, file_time


@dataclass(frozen=True)
class Ingested:
    subject: Subject
    verdict: str
    new: bool
    """False where these very files were stored before, and nothing happened."""
    reason: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Analyser:
    """The part of ingest that writes nothing, and so can run in any process."""

    database: Database
    plan: Plan

    def __call__(self, group: Group) -> Analysed | Ingested | Refusal:
        paths = tuple(identity.path for identity in group)
        names = ", ".join(map(str, paths))
        try:
            return self._analyse(group, names)
        except DatabaseError:
            raise
        except StationError as error:
            return Refusal(paths, str(error))
        except Exception as error:  # noqa: BLE001 - one file must never stop a batch.
            return Refusal(paths, f"{names}: met a bug in station ({error!r}). Please report it.")

    def _analyse(self, group: Group, names: str) -> Analysed | Ingested:
        subject, recipe = group[0].subject, self.plan.recipe
        files = [RawFile.read(identity.path) for identity in group]
        with self.database.reading() as session:
            known = stored_verdict(session, recipe.name, subject, (file.sha256 for file in files))
        if known:
            return Ingested(subject, known, new=False)
        with about(names):
            lookup = self.plan.lookup(subject.structure)
        structure = recipe.structures[subject.structure]
        measurements = read_files(structure, files)
        time = max(
            FileTime(identity.tested_at, identity.time_source)
            if identity.tested_at
            else file_time(identity.path, measurement, recipe.timezone)
            for identity, measurement in zip(group, measurements, strict=True)
        )
        outcome = evaluate(structure, measurements, lookup.fixture if lookup else None)
        return Analysed(group, tuple(map(PackedFile.of, files)), time, outcome)


def ingest_groups(
    database: Database, plan: Plan, groups: Sequence[Group], jobs: int = 1
) -> Iterator[Ingested | Refusal]:
    """Yield what became of each group. They are stored in order, however many jobs analyse them."""
    with database.reading() as session:
        checks = CheckHistory(session)
    for result in map_in_order(_Analyser(database, plan), groups, max(1, min(jobs, len(groups)))):
        yield _store(database, plan, checks, result) if isinstance(result, Analysed) else result


def _store(database: Database, plan: Plan, checks: CheckHistory, test: Analysed) -> Ingested:
    first, subject = test.group[0], test.group[0].subject
    with database.writing() as session:
        # Another station may have stored it while this one was analysing.
        if known := stored_verdict(
            session, plan.recipe.name, subject, (f.sha256 for f in test.files)
        ):
            return Ingested(subject, known, new=False)
        outcome = store_test(session, plan, test)
    prober = plan.recipe.structures[subject.structure].prober
    overdue = checks.warning(prober, first.station, test.time.at)
    warnings = (*outcome.warnings, overdue) if overdue else outcome.warnings
    return Ingested(subject, outcome.verdict, True, outcome.reason, warnings)
