"""Scanning a serial, so that the next file of a bench is that board's."""

import time
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.actor import Role, current_actor, require
from station.db.benches import SILENT_AFTER
from station.db.database import Database
from station.db.models import Bench, Scan, ScanFile, Test, now
from station.errors import InputError, NotFoundError
from station.ingest.scans import turns
from station.ingest.scans.naming import steps_of
from station.names import LONGEST_NAME, checked_name, visible
from station.quality.bench.boards import admit

TURN_PATTERN = r"^([0-9]{1,9}(\.[0-9]{1,9})?)?$"
# A watcher that runs hears of a scan within about a second.
HEARING_S, ASK_EVERY_S = 3.0, 0.05


@dataclass(frozen=True)
class Wanted:
    structure: str
    length_m: float | None
    """Only for a coupon of several lengths."""
    role: str | None = None
    """Only for an assembly that is measured into a set of files."""


@dataclass(frozen=True)
class ScannedFile:
    name: str
    structure: str | None
    """Null for a file that was refused because its board is not known."""
    outcome: str
    """A verdict, `refused`, `repeated` for old bytes, or `waiting` for the test's other files."""
    reason: str | None
    """Why it was refused."""
    taken_at: datetime


@dataclass(frozen=True)
class ScanStatus:
    id: int
    bench: str
    product: str
    lot: str
    serial: str
    operator: str
    state: Literal[
        "scanned", "ready", "finished", "stopped", "replaced", "cancelled", "rejected", "expired"
    ]
    """Save a file only while it is `ready`. It is `scanned` until the watcher has heard of it, and
    `stopped` after a file that failed or gave no valid test."""
    wanted: tuple[Wanted, ...]
    """The files that are still to come, the next one first."""
    files: tuple[ScannedFile, ...]
    note: str | None
    """Why it was rejected, or a warning."""
    scanned_at: datetime
    expires_at: datetime

    @property
    def waits(self) -> bool:
        return self.state in ("scanned", "ready")


@dataclass(frozen=True)
class Turn:
    turn: str
    """Changes whenever the bench starts or stops waiting for a file."""


def status_of(session: Session, scan: Scan) -> ScanStatus:
    rows = session.scalars(select(ScanFile).filter_by(scan_id=scan.id).order_by(ScanFile.id))
    ending = turns.ending_of(scan, turns.shared_now(session))
    return scan.record(
        ScanStatus,
        state=ending or ("ready" if scan.heard else "scanned"),
        wanted=tuple(
            Wanted(structure, None, part) if isinstance(part, str) else Wanted(structure, part)
            for structure, part in scan.wanted
        ),
        files=tuple(row.record(ScannedFile, name=row.path.rpartition("/")[2]) for row in rows),
    )


def scan_board(
    db: str, bench: str, product: str, lot: str, serial: str, structure: str | None = None
) -> ScanStatus:
    """Wait for the structures that a board still needs, or for one, or else for all again.

    It returns when the bench's watcher has heard of it. Even a scan that is rejected ends the one
    before, since that board has left the bench.
    """
    require(Role.OPERATOR)
    bench = checked_name(bench, "bench's name")
    with Database.open(db, "write") as database:
        with database.writing() as session:
            at = turns.shared_now(session)
            if (last := turns.newest_scan(session, bench)) and not turns.ending_of(last, at):
                last.ended = turns.REPLACED
            said = {"product": product, "lot": lot, "serial": serial}
            scan = Scan(
                **{name: visible(text).strip()[:LONGEST_NAME] for name, text in said.items()},
                bench=bench,
                operator=current_actor().name,
                wanted=[],
                turn=0,
                heard=False,
                scanned_at=at,
                expires_at=at + turns.EXPIRES_AFTER,
                last_test_id=session.scalar(select(func.max(Test.id))) or 0,
            )
            rejection = None
            try:
                board = admit(session, product, lot, serial, structure)
                scan.product, scan.lot, scan.serial = board.recipe.name, board.lot, board.serial
                scan.wanted = [s for name in board.wanted for s in steps_of(board.recipe, name)]
                scan.note = board.warning
            except InputError as error:
                scan.ended, scan.note, rejection = turns.REJECTED, visible(str(error)), error
            session.add(scan)
        if rejection:
            raise rejection
        return _once_heard(database, scan)


def _once_heard(database: Database, scan: Scan) -> ScanStatus:
    watchers = select(Bench.id).filter_by(name=scan.bench, product=scan.product, stopped=False)
    watchers = watchers.where(Bench.last_seen_at > now() - SILENT_AFTER).limit(1)
    deadline = time.monotonic() + HEARING_S
    while True:
        with database.reading() as session:
            status = status_of(session, session.get_one(Scan, scan.id))
            hopeful = time.monotonic() < deadline and session.scalar(watchers)
        if status.state != "scanned" or not hopeful:
            return status
        time.sleep(ASK_EVERY_S)


def _newest(session: Session, bench: str) -> Scan:
    if scan := turns.newest_scan(session, checked_name(bench, "bench's name")):
        return scan
    raise NotFoundError(f"nothing has been scanned on {bench}.")


def read_scan(db: str, bench: str) -> ScanStatus:
    with Database.open(db) as database, database.snapshot() as session:
        return status_of(session, _newest(session, bench))


def cancel_scan(db: str, bench: str) -> ScanStatus:
    """Stop waiting. A file that was saved for it, and is not stored yet, is refused."""
    require(Role.OPERATOR)
    with Database.open(db, "write") as database, database.writing() as session:
        scan = _newest(session, bench)
        if not turns.ending_of(scan, turns.shared_now(session)):
            scan.ended = turns.CANCELLED
        return status_of(session, scan)


def tell_turn(db: str, bench: str, product: str, looked: str | None) -> Turn:
    """Answer a watcher, which has last looked at its folder in the turn `looked`."""
    require(Role.OPERATOR)
    bench, product = checked_name(bench, "bench's name"), checked_name(product, "recipe")
    with Database.open(db, "write") as database:
        with database.reading() as session:
            scan = turns.newest_scan(session, bench)
            turn = turns.turn_of(scan, product, turns.shared_now(session))
        if scan and not scan.heard and looked == turn and turns.waiting_scan(turn):
            with database.writing() as session:
                turns.mark_heard(session, bench, product, turn)
    return Turn(turn)
