"""Judging and storing files that come as bytes: from a bench, a script or a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

from sqlalchemy import bindparam

from station.actor import current_actor
from station.db.database import Database
from station.db.lot_summaries import SUMMARIES_EVERY_S, store_summaries
from station.db.models import Board, Lot, Test, now
from station.db.recipes import get_recipe
from station.db.refusals import INCOMPLETE, find_refusals
from station.db.results import Filter, Result, results_of, results_query
from station.errors import InputError
from station.ingest.arrivals import Arrival, Sighting
from station.ingest.identify import Batch, Identifier, Identity, Refusal
from station.ingest.live_plan import LivePlan, plan_state
from station.ingest.plan import Plan
from station.ingest.retry import retry_refusals
from station.ingest.run import Ingested, ingest_groups, record_refusals
from station.ingest.scans.deciding import decide
from station.ingest.scans.taking import Unfinished, take_scanned
from station.ingest.scans.turns import current_turn, waiting_scan
from station.ingest.uploads.joining import Joiner
from station.ingest.uploads.sent import SentFile, Upload, clean_name, host_of, unpack
from station.names import checked_name
from station.operations.ingest import VerdictEvent, require_right_to_ingest
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.watching.wholeness import Ending, Wholeness, ending_of, with_parsed

__all__ = ["SUMMARIES_EVERY_S", "SentFile", "Sighting", "Upload"]

# What a process keeps between uploads. A plan holds a few megabytes of fixtures.
KEPT_PLANS, KEPT_BENCHES = 32, 256

_ROW = [
    results_query(Filter(), retests=True, withdrawn=withdrawn).where(
        Lot.product == bindparam("product"),
        Lot.name == bindparam("lot"),
        Board.serial == bindparam("serial"),
        Test.structure == bindparam("structure"),
        Test.fingerprint == bindparam("fingerprint"),
    )
    for withdrawn in (False, True)
]


@dataclass(frozen=True)
class UploadReport:
    """What this very upload changed, and so what differs when it is sent again."""

    tests: tuple[VerdictEvent, ...]
    incomplete: tuple[Refusal, ...]
    """Those of `refused` that only wait for their other lengths."""
    unfinished: tuple[Path, ...]
    """The files that `only_finished` passed over. They were not kept."""


@dataclass(frozen=True)
class Uploaded:
    results: tuple[Result, ...]
    """The test that each set of files is, whether it is new or not, and the latest or not."""
    refused: tuple[Refusal, ...]
    report: UploadReport | None
    """Only where it is asked for."""


@dataclass(frozen=True)
class Briefing:
    """What a watcher needs at its start, and after a change of the recipe or the LUT."""

    version: int
    source: str
    """The recipe's text."""
    problems: dict[str, str]
    """Why the LUT cannot serve a structure."""
    tests: tuple[VerdictEvent, ...]
    """Those that the folder's refused files have now become."""
    still_refused: int


# These last for as long as the database is kept open, as the service keeps it.
@lru_cache(KEPT_PLANS)
def _live_plan(database: Database, recipe: str) -> LivePlan:
    return LivePlan(database, recipe)


@lru_cache(KEPT_BENCHES)
def _wholeness(database: Database, plan: Plan, host: str | None) -> Wholeness:
    return Wholeness(database, plan)


def _current(database: Database, recipe: str) -> Plan:
    with database.reading() as session:
        state = plan_state(session)
    return _live_plan(database, checked_name(recipe, "recipe")).at(state)


def upload_files(
    db: str, upload: Upload, report: bool = False, arrived_at: datetime | None = None
) -> Uploaded:
    """Do with an upload what `ingest_files` does with a folder. Sent twice, it is stored once."""
    require_right_to_ingest(upload.overrides)
    with Database.open(db, "write") as database:
        usual = _current(database, upload.recipe)
        plan = replace(usual, overrides=upload.overrides)
        account = current_actor().name
        identifier, arrivals = unpack(upload, plan.recipe, account, arrived_at or now())
        batch, finished = Batch(), _Finished(database, usual, plan, upload)
        done: list[Ingested | Refusal] = []
        for path, seen in upload.sightings.items():
            check = partial(finished.check, path)
            if taken := take_scanned(database, plan, path, arrivals[path], seen, check):
                del arrivals[path]
                done += [] if isinstance(taken, Unfinished) else [taken]
        incomplete = [one for one in done if isinstance(one, Refusal) and INCOMPLETE in one.reason]
        done = [one for one in done if one not in incomplete]
        identities = []
        for one in _identify(identifier, arrivals, batch):
            if whole := finished.check(one.path, one.subject.structure, arrivals[one.path]):
                arrivals[one.path] = whole
                identities.append(one)
        identifier.group(batch, identities)
        record_refusals(database, plan, batch.refusals, arrivals.get)
        joined = list(map(Joiner(database, plan, identifier, arrivals).complete, batch.incomplete))
        incomplete += (one for one in joined if isinstance(one, Refusal))
        groups = [*batch.groups, *(one for one in joined if not isinstance(one, Refusal))]
        done += ingest_groups(database, plan, groups, source=arrivals.get)
        tests = [one for one in done if isinstance(one, Ingested)]
        finished.learn(tests)
        failed = (_discreet(one, database) for one in done if isinstance(one, Refusal))
        passed_over = tuple(finished.passed_over)
        return Uploaded(
            _rows(database, plan.recipe.name, tests),
            (*batch.refusals, *incomplete, *failed),
            UploadReport(_events(tests), tuple(incomplete), passed_over) if report else None,
        )


class _Finished:
    """Passes over the files that look unfinished, if the upload asks for that."""

    def __init__(self, database: Database, usual: Plan, plan: Plan, upload: Upload) -> None:
        self._plan, self._endings = plan, dict[str, list[Ending | None]]()
        self.passed_over: list[Path] = []
        # Another process may have stored the test that made a shorter sweep the usual one.
        self._examples: tuple[Wholeness, ...] = (
            (_wholeness(database, usual, upload.host), Wholeness(database, plan))
            if upload.only_finished
            else ()
        )

    def check(self, path: Path, structure: str, arrival: Arrival) -> Arrival | None:
        if not self._examples:
            return arrival
        ending = ending_of(self._plan.structure(structure), arrival)
        if not any(example.is_whole(structure, ending) for example in self._examples):
            self.passed_over.append(path)
            return None
        self._endings.setdefault(structure, []).append(ending)
        return with_parsed(arrival, ending)

    def learn(self, tests: Sequence[Ingested]) -> None:
        bad = {test.subject.structure for test in tests if test.verdict == "error"}
        for name in {test.subject.structure for test in tests} & self._endings.keys() - bad:
            self._examples[0].learn(name, self._endings[name])


def drop_file(
    db: str, bench: str, product: str, name: str, content: bytes, scan_id: int | None
) -> Uploaded:
    """Take a file that a person chose while a page showed this scan as waiting, or none."""
    require_right_to_ingest(NO_OVERRIDES)
    bench = checked_name(bench, "bench's name")
    with Database.open(db) as database, database.reading() as session:
        turn = current_turn(session, bench, product)
    seen = Sighting(bench, turn if waiting_scan(turn) == scan_id else None, turn, by_hand=True)
    facts = {"station": bench, "operator": current_actor().name}
    return upload_files(db, Upload(product, [SentFile(name, content, seen=seen)], facts))


def _identify(
    identifier: Identifier, arrivals: dict[Path, Arrival], batch: Batch
) -> list[Identity]:
    identities = []
    for path, arrival in arrivals.items():
        try:
            arrival.read()
            identities.append(identifier.identify(path))
        except InputError as error:
            batch.refusals.append(Refusal((path,), str(error)))
    return identities


def _discreet(refusal: Refusal, database: Database) -> Refusal:
    return replace(refusal, reason=refusal.reason.replace(f"{database.name}:", "the database:"))


def _events(tests: Iterable[Ingested]) -> tuple[VerdictEvent, ...]:
    return tuple(map(VerdictEvent.of, tests))


def _rows(database: Database, product: str, tests: Sequence[Ingested]) -> tuple[Result, ...]:
    with database.snapshot() as session:
        rows = {}
        for test in tests:
            key = {"product": product, "fingerprint": test.fingerprint, **vars(test.subject)}
            row = next(filter(None, (session.connection().execute(q, key).first() for q in _ROW)))
            rows[row.test_id] = row
        return tuple(results_of(session, list(rows.values())))


def refuse_upload(db: str, upload: Upload, cause: str, report: bool = False) -> Uploaded:
    """Keep the files of an upload that cannot be analysed, without reading them."""
    require_right_to_ingest(upload.overrides)
    with Database.open(db, "write") as database:
        plan = _current(database, upload.recipe)
        _, arrivals = unpack(upload, plan.recipe, current_actor().name, now())
        refusals = tuple(Refusal((path,), f"{path}: {cause}") for path in arrivals)
        for path, seen in upload.sightings.items():
            with database.snapshot() as session:
                arrivals[path] = (
                    decide(session, plan.recipe, arrivals[path], seen) or arrivals[path]
                )
        record_refusals(database, plan, refusals, arrivals.get)
    return Uploaded((), refusals, UploadReport((), (), ()) if report else None)


def brief_bench(
    db: str, recipe: str, host: str | None, folder: str | None, overrides: Overrides = NO_OVERRIDES
) -> Briefing:
    """Give the recipe, and try a folder's refused files again, as any watcher does at its start."""
    require_right_to_ingest(overrides)
    host = host_of(host, current_actor().name)
    prefix = folder if not folder or folder == "/" else f"{clean_name(folder).as_posix()}/"
    with Database.open(db, "write") as database:
        plan = replace(_current(database, recipe), overrides=overrides)
        with database.reading() as session:
            source = get_recipe(session, plan.recipe.name, plan.version).source
            found = find_refusals(session, plan.recipe.name) if prefix else []
        own = [one for one in found if one.host == host and one.path.startswith(prefix or "")]
        # A length that waits is joined by the next upload, which can tell whether it is stale.
        waits = Identifier(plan.recipe).groups_files
        due = [one for one in own if not (waits and INCOMPLETE in one.reason)]
        done = retry_refusals(database, plan, due, look_on_disk=False)
        tests = _events(one for one in done if isinstance(one, Ingested))
        with database.reading() as session:
            left = {one.id for one in find_refusals(session, plan.recipe.name)}
    return Briefing(plan.version, source, plan.problems, tests, sum(r.id in left for r in own))


def summarize_lots(db: str) -> None:
    """Spare readers the aggregating of the lots that uploads have changed."""
    with Database.open(db, "write") as database:
        store_summaries(database)
