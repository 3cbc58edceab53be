"""All that a bench's screen shows. It is asked twice a second, so it reads little."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.models import AuditEntry, Bench, LotState, ProberCheck, Scan, ScanFile
from station.db.prober_checks import END_OF_TIME, checks_around
from station.db.recipes import list_recipes
from station.db.refusals import RefusalRecord, refused_since_last_test
from station.ingest.scans.turns import newest_scan, shared_now
from station.operations.benches import advice
from station.operations.benches.advice import Advice
from station.operations.benches.heartbeats import BenchStatus, status_of_bench
from station.operations.benches.scanning import ScanStatus, status_of
from station.quality.bench.activity import Stored, boards_tested, last_tests
from station.quality.bench.boards import BenchBoard, bench_boards, read_part
from station.quality.probers import prober_state
from station.quality.records import Records
from station.quality.release.plans import plan_of
from station.recipes.recipe import parse_recipe

LAST_BOARDS, AMONG_TESTS = 6, 60
# No time zone explains a file that is dated so long before it came. It is from a backlog.
LATE = timedelta(hours=14)
_DOUBTS = {"failed its check": "failed its check", "overdue": "is overdue for its check"}
_Key = tuple[str, str, str]


@dataclass(frozen=True)
class Progress:
    lot: str
    tested: int
    planned: int | None


@dataclass(frozen=True)
class Findings:
    """What takes more than a few rows to find out."""

    boards: dict[_Key, BenchBoard]
    recent: list[Stored]
    """The newest test of each of the last boards."""
    progress: Progress | None
    cautions: tuple[str, ...]
    stamp: object = field(repr=False)


@dataclass(frozen=True)
class Screen:
    now: datetime
    advice: Advice | None
    """None where nothing has happened yet."""
    board: BenchBoard | None
    scan: ScanStatus | None
    """The bench's last, unless something has come since."""
    watchers: list[BenchStatus]
    findings: Findings

    @property
    def last_boards(self) -> list[tuple[Stored, Advice]]:
        boards = self.findings.boards
        return [(t, advice.of_board(boards[_key(t)], _shown_time(t))) for t in self.findings.recent]


@dataclass(frozen=True)
class Choices:
    benches: dict[str, list[str]]
    """Each watcher's name, with its products, the last to be heard of first."""
    products: dict[str, list[str]]
    """Each recipe's structures."""


def read_choices(records: Records) -> Choices:
    benches: dict[str, list[str]] = {}
    query = select(Bench.name, Bench.product).order_by(Bench.last_seen_at.desc())
    with records.database.reading() as session:
        for name, product in session.execute(query):
            benches.setdefault(name, []).append(product)
        recipes = {one.name: parse_recipe(one.source) for one in list_recipes(session)}
    return Choices(benches, {name: list(recipe.structures) for name, recipe in recipes.items()})


def _key(of: Stored | ScanStatus) -> _Key:
    return of.product, of.lot, of.serial


def _shown_time(test: Stored) -> datetime:
    return test.tested_at if test.ingested_at - test.tested_at > LATE else test.ingested_at


def read_screen(
    records: Records,
    bench: str | None,
    lot: tuple[str, str] | None = None,
    known: Findings | None = None,
) -> Screen:
    """`lot` is the product and lot whose progress is wanted. `known` is kept while it holds."""
    with records.database.snapshot() as session:
        now = shared_now(session)
        last = next(iter(last_tests(session, bench, 1)), None)
        row = newest_scan(session, bench) if bench else None
        refusal = refused_since_last_test(session, bench)
        scan = _in_front(session, row, last, refusal) if row else None
        of_scan = _key(scan) if scan and scan.state != "rejected" else None
        focus = of_scan if scan else _key(last) if last else None
        lot = lot or (focus[:2] if focus else None)
        lots = {key[:2] for key in (focus, lot) if key}
        minute = now.replace(second=0, microsecond=0)
        stamp = (bench, lot, last, scan, refusal, minute, *_changes(session, lots))
        if known is None or known.stamp != stamp:
            known = _find(session, bench, focus, lot, now, stamp)
        rows = session.scalars(select(Bench).filter_by(name=bench)) if bench else ()
        watchers = list(map(status_of_bench, rows))
    board, said = known.boards[focus] if focus else None, None
    if scan:
        watched = any(w.state == "running" and w.product == scan.product for w in watchers)
        said = advice.of_scan(scan, board, watched)
        if row and last and last.id > row.last_test_id and _key(last) != focus:
            # The operator has scanned this board before the verdict of the last one came.
            before = advice.of_board(known.boards[_key(last)], None)
            late_news = (f"{before.subject}: {before.word}. {before.action}",)
            said = replace(said, details=said.details + late_news * (before.look != "pass"))
    elif refusal:
        # The verdict of the board before would be taken for this one's.
        said, board = advice.no_verdict(refusal.product, refusal.reason, refusal.refused_at), None
    elif last and board:
        said = advice.of_board(board, _shown_time(last))
        if board.results[last.structure].id != last.id:
            said = advice.outranked(said)
    return Screen(now, said, board, scan, watchers, known)


def _in_front(
    session: Session, row: Scan, last: Stored | None, refusal: RefusalRecord | None
) -> ScanStatus | None:
    scan = status_of(session, row)
    if scan.waits:
        return scan
    if last and last.id > row.last_test_id:
        return None
    if refusal and refusal.refused_at > max([row.scanned_at, *(f.taken_at for f in scan.files)]):
        own = select(ScanFile.id).filter_by(
            scan_id=row.id, path=refusal.path, sha256=refusal.sha256
        )
        return scan if session.scalar(own.limit(1)) else None
    return scan


def _changes(session: Session, lots: set[tuple[str, str]]) -> tuple[object, ...]:
    """Whatever can give a board of these lots a hold changes one of these."""
    revisions = (
        select(func.sum(LotState.revision)).filter_by(product=product, folded_lot=lot.casefold())
        for product, lot in sorted(lots)
    )
    queries = [select(func.max(AuditEntry.id)), select(func.max(ProberCheck.id)), *revisions]
    return tuple(session.execute(select(*(query.scalar_subquery() for query in queries))).one())


def _find(
    session: Session,
    bench: str | None,
    focus: _Key | None,
    lot: tuple[str, str] | None,
    now: datetime,
    stamp: object,
) -> Findings:
    newest: dict[_Key, Stored] = {}
    for test in last_tests(session, bench, AMONG_TESTS):
        newest.setdefault(_key(test), test)
    recent = list(newest.values())[:LAST_BOARDS]
    serials: dict[tuple[str, str], list[str]] = {lot: []} if lot else {}
    for product, name, serial in {*map(_key, recent), *([focus] if focus else [])}:
        serials.setdefault((product, name), []).append(serial)
    boards: dict[_Key, BenchBoard] = {}
    probes: set[tuple[str | None, str | None]] = set()
    progress = None
    for of_lot, own in serials.items():
        part = read_part(session, *of_lot, own)
        boards |= {(*of_lot, board.serial): board for board in bench_boards(part, own)}
        if of_lot == lot:
            plan = plan_of(part)
            progress = Progress(
                lot[1], boards_tested(session, *lot), plan.quantity if plan else None
            )
            probes = {(s.prober, bench) for s in part.newest.recipe.structures.values() if bench}
    if focus:
        probes |= {(test.prober, test.station) for test in boards[focus].results.values()}
    checks = checks_around(session, ((*probe, END_OF_TIME) for probe in probes))
    states = (prober_state(checks, p, at, now) for p, at in probes if p)
    cautions = {
        f"Prober {state.prober} {_DOUBTS[state.state]}. Ask an engineer to check it."
        for state in states
        if state.state in _DOUBTS
    }
    return Findings(boards, recent, progress, tuple(sorted(cautions)), stamp)
