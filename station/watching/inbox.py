"""The files of a watched folder that are still to be taken, and when each is due."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import select

from station.db.database import Database
from station.db.models import WatchedFile
from station.ingest.arrivals import Arrival, Sighting, Source, this_host
from station.names import storable
from station.watching.polling import Poller, Stamp, stamp_of
from station.watching.settings import Notice
from station.watching.turns import Turns

# A watcher that has not looked for this long may have missed a whole board under the same name.
BLIND_S = 30.0


@dataclass
class _Waiting:
    """Its times are by this computer's clock, since a share's may be wrong."""

    stamp: Stamp
    backlog: bool
    changed_at: float
    due_at: float
    before: str | None
    """The bench's turn before it began to change."""
    told: str | None = None


def _name(path: Path) -> str:
    return storable(path.as_posix())


class Ledger:
    """Which files are done is kept in the database, so that a restart reads only the others."""

    def __init__(self, database: Database, product: str, root: Path) -> None:
        self._database, self._key = database, {"product": product, "host": this_host()}
        self._prefix = _name(root).removesuffix("/") + "/"

    def covers(self, host: str, path: str) -> bool:
        return host == self._key["host"] and path.startswith(self._prefix)

    def read(self) -> dict[str, Stamp]:
        query = (
            select(WatchedFile.path, WatchedFile.size_bytes, WatchedFile.modified_ns)
            .filter_by(**self._key)
            .where(WatchedFile.path.startswith(self._prefix, autoescape=True))
        )
        with self._database.reading() as session:
            return {name: Stamp(size, ns) for name, size, ns in session.execute(query)}

    def write(self, stamps: Mapping[Path, Stamp]) -> None:
        with self._database.writing() as session:
            for path, stamp in stamps.items():
                session.merge(WatchedFile(**self._key, path=_name(path), **stamp._asdict()))


class Inbox:
    def __init__(self, done: dict[str, Stamp], settle_s: float, turns: Turns) -> None:
        """`done` is how the files looked that were dealt with before the start."""
        self._done, self._settle_s, self._turns = done, settle_s, turns
        self._waiting: dict[Path, _Waiting] = {}
        self._looked_at = time.monotonic()

    def __len__(self) -> int:
        return len(self._waiting)

    def __contains__(self, path: Path) -> bool:
        return path in self._waiting

    def look(
        self, poller: Poller, wants: Callable[[Path], bool], backlog: bool
    ) -> tuple[dict[Path, Stamp | None], list[Notice]]:
        """Take note of the wanted files that have changed. Return them, and any new trouble."""
        known, turn = poller.problems, self._turns.known
        changes = {path: stamp for path, stamp in poller.changes(turn).items() if wants(path)}
        blind, self._looked_at = time.monotonic() - self._looked_at > BLIND_S, time.monotonic()
        for path, stamp in changes.items():
            self.note(path, stamp, backlog, poller.unchanged_in.get(path))
            if blind and path in self._waiting:
                self._waiting[path].before = None
        if (changes and turn) or self._turns.looked != turn:
            self._turns.looked = turn
            self._turns.news.set()
        return changes, [
            Notice("Warning", f"{problem} Its files are taken when it is back.")
            for problem in sorted(poller.problems - known)
        ]

    def read_settled(self, path: Path, source: Source) -> tuple[Arrival, Stamp] | None:
        """Return a file and how it looks, unless it is gone or has changed lately."""
        # The stamp comes second, so that it shows a change during the reading.
        arrival, stamp = source(path), stamp_of(path)
        # A file that is gone may be a share that is. The poller can tell which.
        if stamp:
            self.note(path, stamp)
        if arrival and stamp and not self.until_quiet_s(path, self._settle_s):
            return arrival, stamp
        return None

    def note(
        self, path: Path, stamp: Stamp | None, backlog: bool = False, before: str | None = None
    ) -> None:
        """Take note of how a file looks now, or that it is gone."""
        if stamp is None or stamp == self._done.get(_name(path)):
            self._waiting.pop(path, None)
        elif path not in self._waiting or self._waiting[path].stamp != stamp:
            now = time.monotonic()
            before = self._waiting[path].before if path in self._waiting else before
            self._waiting[path] = _Waiting(stamp, backlog, now, now + self._settle_s, before)

    def sighting(self, path: Path, bench: str) -> Sighting:
        waiting = self._waiting[path]
        return Sighting(bench, waiting.before, self._turns.after(waiting.changed_at))

    def is_due(self, path: Path) -> bool:
        return path in self._waiting and self._waiting[path].due_at <= time.monotonic()

    def due(self, backlog: bool = True) -> list[Path]:
        """Return new files before those from before the start, and each kind oldest first."""
        now = time.monotonic()
        due = [
            (w.backlog, w.stamp.modified_ns, str(path), path)
            for path, w in self._waiting.items()
            if w.due_at <= now and (backlog or not w.backlog)
        ]
        return [path for *_, path in sorted(due)]

    def until_quiet_s(self, path: Path, quiet_s: float) -> float:
        """Return how long it is until a file has been unchanged for `quiet_s`."""
        if path not in self._waiting:
            return 0
        return max(0, self._waiting[path].changed_at + quiet_s - time.monotonic())

    def hurry(self, path: Path) -> None:
        """Let a file from before the start go with the new ones."""
        if path in self._waiting:
            self._waiting[path].backlog = False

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
        for path, stamp in stamps.items():
            self._done[_name(path)] = stamp
            self._waiting.pop(path, None)
