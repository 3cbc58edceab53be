"""Which watchers run, which have stopped, and which have gone silent."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from sqlalchemy import delete, select

from station.actor import Role, current_actor, require
from station.db.benches import LONGEST_FOLDER, SILENT_AFTER, Heartbeat, record_heartbeat
from station.db.database import Database
from station.db.models import Bench, now
from station.errors import InputError, NotFoundError
from station.names import checked_name

__all__ = ["Heartbeat"]

MOST_WAITING = 2**31 - 1


@dataclass(frozen=True)
class BenchStatus:
    name: str
    """The watcher's --station, or else its computer."""
    state: Literal["running", "stopped", "silent"]
    """`silent` is a watcher that has sent nothing for a minute, and was not told to stop."""
    host: str
    product: str
    folder: str
    account: str | None
    """That of its token. Null for a watcher that opens the database itself."""
    last_seen_at: datetime
    waiting: int
    """The files that it had seen and that were not stored yet."""


@dataclass(frozen=True)
class Heard:
    plan_state: str
    """Changes whenever a recipe or the look-up table does."""


def note_heartbeat(db: str, beat: Heartbeat) -> Heard:
    from station.ingest.live_plan import plan_state

    require(Role.OPERATOR)
    if not 0 <= beat.waiting <= MOST_WAITING:
        raise InputError(f"the number of waiting files cannot be {beat.waiting}.")
    beat = replace(
        beat,
        name=checked_name(beat.name, "bench's name"),
        host=checked_name(beat.host, "host"),
        product=checked_name(beat.product, "recipe"),
        folder=checked_name(beat.folder, "folder", LONGEST_FOLDER),
    )
    with Database.open(db, "write") as database, database.writing() as session:
        record_heartbeat(session, beat, current_actor().name)
        return Heard(plan_state(session))


def list_benches(db: str) -> list[BenchStatus]:
    query = select(Bench).order_by(Bench.name, Bench.product, Bench.id)
    with Database.open(db) as database, database.reading() as session:
        return list(map(status_of_bench, session.scalars(query)))


def status_of_bench(bench: Bench) -> BenchStatus:
    return bench.record(BenchStatus, state=_state(bench))


def _state(bench: Bench) -> str:
    if bench.stopped:
        return "stopped"
    return "silent" if now() - bench.last_seen_at > SILENT_AFTER else "running"


def forget_bench(db: str, name: str) -> None:
    """Take a bench that is gone off the list. One that still runs is soon back."""
    require(Role.ENGINEER)
    with Database.open(db, "write") as database, database.writing() as session:
        if not session.connection().execute(delete(Bench).filter_by(name=name)).rowcount:
            raise NotFoundError(f"there is no bench {name}. See `station benches`.")
