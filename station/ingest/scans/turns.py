"""What a bench is waiting for.

A turn is "12.0" while scan 12 waits for its first file, "12.1" for its second, and "12" once it has
ended. It is empty on a bench where nobody scans.
"""

from datetime import UTC, datetime, timedelta

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from station.db.models import Scan, now

# Longer than probing one structure takes, and shorter than a break.
EXPIRES_AFTER = timedelta(minutes=10)
# For this long after a scan has expired, a file with no scan is taken for a forgotten scan.
SCANNING_FOR = timedelta(hours=1)
# How a scan ends. It is `stopped` by a file that failed, or that gave no valid test.
FINISHED, STOPPED, REPLACED = "finished", "stopped", "replaced"
CANCELLED, REJECTED, EXPIRED = "cancelled", "rejected", "expired"

_NEWEST = select(Scan).where(Scan.bench == bindparam("bench")).order_by(Scan.id.desc()).limit(1)


def shared_now(session: Session) -> datetime:
    """Return the time by the database's computer, which all who use it can agree on."""
    if session.get_bind().dialect.name == "sqlite":
        return now()
    at: datetime = session.execute(select(func.clock_timestamp())).scalar_one()
    return at.astimezone(UTC)


def newest_scan(session: Session, bench: str) -> Scan | None:
    return session.scalar(_NEWEST, {"bench": bench})


def ending_of(scan: Scan, at: datetime) -> str | None:
    return scan.ended or (EXPIRED if at > scan.expires_at else None)


def turn_of(scan: Scan | None, product: str, at: datetime) -> str:
    if scan is None or at > scan.expires_at + SCANNING_FOR:
        return ""
    waits = scan.product == product and not ending_of(scan, at)
    return f"{scan.id}.{scan.turn}" if waits else str(scan.id)


def waiting_scan(turn: str | None) -> int | None:
    """Return the id of the scan that was waiting for a file in a turn."""
    number, waits, _ = (turn or "").partition(".")
    return int(number) if waits else None


def current_turn(session: Session, bench: str, product: str) -> str:
    scan = newest_scan(session, bench)
    return turn_of(scan, product, shared_now(session)) if scan else ""


def mark_heard(session: Session, bench: str, product: str, turn: str) -> None:
    """Note that the watcher has looked at its folder in this turn, so that measuring may start."""
    scan = newest_scan(session, bench)
    if scan and turn_of(scan, product, shared_now(session)) == turn:
        scan.heard = True
