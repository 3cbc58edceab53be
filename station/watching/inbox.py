"""The files of a watched folder that are still to be taken, and when each is due."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select

from station.db.database import Database
from station.db.models import WatchedFile
from station.ingest.arrivals import this_host
from station.names import storable
from station.watching.polling import Stamp


@dataclass
class _Waiting:
    """Its times are by this computer's clock, since a share's may be wrong."""

    stamp: Stamp
    backlog: bool
    changed_at: float
    due_at: float
    told: str | None = None


def _name(path: Path) -> str:
    return storable(path.as_posix())


class Inbox:
    """Which files are done is kept in the database, so that a restart reads only the others."""

    def __init__(self, database: Database, product: str, root: Path, settle_s: float) -> None:
        self._database, self._settle_s = database, settle_s
        self._key = {"product": product, "host": this_host()}
        self._prefix = _name(root).removesuffix("/") + "/"
        self._waiting: dict[Path, _Waiting] = {}
        query = (
            select(WatchedFile.path, WatchedFile.size_bytes, WatchedFile.modified_ns)
            .filter_by(**self._key)
            .where(WatchedFile.path.startswith(self._prefix, autoescape=True))
        )
        with database.reading() as session:
            self._done = {name: Stamp(size, ns) for name, size, ns in session.execute(query)}

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, path: Path) -> bool:
        return path in self._waiting

    def covers(self, host: str, path: str) -> bool:
        return host == self._key["host"] and path.startswith(self._prefix)

    def note(self, path: Path, stamp: Stamp | None, backlog: bool = False) -> None:
        """Take note of how a file looks now, or that it is gone."""
        if stamp is None or stamp == self._done.get(_name(path)):
            self._waiting.pop(path, None)
        elif path not in self._waiting or self._waiting[path].stamp != stamp:
            now = time.monotonic()
            self._waiting[path] = _Waiting(stamp, backlog, now, now + self._settle_s)

    def is_due(self, path: Path) -> bool:
        return path in self._waiting and self._waiting[path].due_at <= time.monotonic()

    def due(self) -> list[Path]:
        """Return new files before those from before the start, and each kind oldest first."""
        now = time.monotonic()
        due = [
            (w.backlog, w.stamp.modified_ns, str(path), path)
            for path, w in self._waiting.items()
            if w.due_at <= now
        ]
        return [path for *_, path in sorted(due)]

    def until_quiet_s(self, path: Path, quiet_s: float) -> float:
        """Return how long it is until a file has been unchanged for `quiet_s`."""
        if path not in self._waiting:
            return 0
        return max(0, self._waiting[path].changed_at + quiet_s - time.monotonic())

    def postpone(self, path: Path, seconds: float) -> None:
        if path in self._waiting:
            self._waiting[path].due_at = time.monotonic() + seconds

    def is_news(self, path: Path, message: str) -> bool:
        """Whether this is not what was last said of the file as it is now."""
        waiting = self._waiting.get(path)
        if waiting is None or waiting.told == message:
            return False
        waiting.told = message
        return True

    def finish(self, stamps: Mapping[Path, Stamp]) -> None:
        by_name = {_name(path): stamp for path, stamp in stamps.items()}
        with self._database.writing() as session:
            for name, stamp in by_name.items():
                session.merge(WatchedFile(**self._key, path=name, **stamp._asdict()))
        self._done |= by_name
        for path in stamps:
            self._waiting.pop(path, None)
