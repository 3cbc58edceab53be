"""The watchers, as their heartbeats show them, and the stations that have tested."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import func, insert, select, update
from sqlalchemy.orm import Session

from station.db.models import Bench, Test, now

HEARTBEAT_S = 5.0
# Longer than a restart of the service or of its database takes.
SILENT_AFTER = timedelta(seconds=60)
# With the three names, this fits an index of PostgreSQL's.
LONGEST_FOLDER = 400


@dataclass(frozen=True)
class Heartbeat:
    name: str
    """The watcher's --station, or else its computer."""
    host: str
    product: str
    folder: str
    waiting: int = 0
    """The files that it has seen and that are not stored yet."""
    stopped: bool = False
    """It was told to stop, and this is its last."""


def record_heartbeat(session: Session, beat: Heartbeat, account: str | None) -> None:
    key = {name: getattr(beat, name) for name in ("name", "host", "product", "folder")}
    values = vars(beat) | {"account": account, "last_seen_at": now()}
    connection = session.connection()
    if not connection.execute(update(Bench).filter_by(**key).values(values)).rowcount:
        connection.execute(insert(Bench), values)


def list_stations(session: Session) -> list[str]:
    """Step through the index from one name to the next, where DISTINCT would read all of it."""
    names = [""]
    while name := session.scalar(select(func.min(Test.station)).where(Test.station > names[-1])):
        names.append(name)
    return sorted(names[1:])
