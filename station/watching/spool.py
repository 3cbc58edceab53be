"""Copies of a bench's files on its own disk, kept until the service has answered for them.

A copy is a plain file. It counts once its row is in the index, which also notes the original as
dealt with. So after a kill a file is either in the spool, or will be copied again.
"""

import json
import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any, Self

from station.db.durable import sync_folder
from station.errors import InputError, UnavailableError
from station.ingest.arrivals import Sighting
from station.ingest.uploads.sent import SentFile
from station.watching.polling import Stamp

INDEX = "index.sqlite"
# A watcher that was just killed may still hold the index for a moment.
LOCK_WAIT_S = 3.0
_COPY = re.compile(r"\d{8,}_.*")
_SCHEMA = """
PRAGMA locking_mode = EXCLUSIVE;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS seen (path TEXT PRIMARY KEY, size_bytes INTEGER, modified_ns INTEGER);
CREATE TABLE IF NOT EXISTS entries (
    id INTEGER PRIMARY KEY, path TEXT, size_bytes INTEGER, modified_ns INTEGER,
    spooled_at REAL, said TEXT
);
COMMIT;
"""


def usual_home() -> Path:
    """Return where this system keeps a user's files that are no documents and no cache."""
    stated = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_STATE_HOME")
    return Path(stated or os.path.expanduser("~/.local/state"), "station", "spool")  # noqa: PTH111


def _safe(name: str) -> str:
    return re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)[-80:]


@dataclass(frozen=True)
class Entry:
    id: int
    path: str
    stamp: Stamp
    spooled_at: float
    said: dict[str, Any]
    """Its `facts` as they were then, how it was `seen`, and its `modified_at` or its `problem`."""

    @property
    def seen(self) -> Sighting | None:
        return Sighting(**self.said["seen"]) if self.said.get("seen") else None


class Spool:
    """One for each folder and recipe. Use it in a `with` statement. Threads may share it."""

    def __init__(self, home: Path, recipe: str, root: Path) -> None:
        key = sha256(ascii((recipe, root.as_posix())).encode()).hexdigest()[:12]
        self.folder = home / f"{_safe(recipe)}-{key}"
        self._lock = threading.RLock()
        self.grown = threading.Event()
        """Set by each new entry."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            sync_folder(home)
            self._index = sqlite3.connect(self.folder / INDEX, LOCK_WAIT_S, check_same_thread=False)
            try:
                self._index.executescript(_SCHEMA)
                self._entries = {entry.id: entry for entry in self._read_entries()}
                self._sweep()
            except BaseException:
                self._index.close()
                raise
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                raise InputError(
                    f"{root}: another watcher is already running on this folder, for {recipe}."
                ) from error
            raise InputError(
                f"{self.folder}: cannot be used as the spool ({_cause(error)}). "
                "Choose another folder with --spool."
            ) from error
        self._last_id = max(self._entries, default=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._index.close()

    def __len__(self) -> int:
        return len(self._entries)

    def _read_entries(self) -> Iterator[Entry]:
        rows = self._index.execute("SELECT * FROM entries ORDER BY id")
        for number, path, size_bytes, modified_ns, spooled_at, said in rows:
            yield Entry(number, path, Stamp(size_bytes, modified_ns), spooled_at, json.loads(said))

    def _sweep(self) -> None:
        """Delete what a kill left of a copy, but keep the copies if the index was lost."""
        known = set(map(self.copy_of, self._entries.values()))
        left = [p for p in self.folder.iterdir() if _COPY.fullmatch(p.name) and p not in known]
        for path in left:
            if self._index.execute("SELECT 1 FROM seen").fetchone():
                path.unlink()
            else:
                path.rename(path.with_name(f"unsent-{time.time():.0f}-{path.name}"))

    @contextmanager
    def _using(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._index:
                yield self._index
        except (OSError, sqlite3.Error) as error:
            raise UnavailableError(f"{self.folder}: cannot be used ({_cause(error)}).") from error

    def copy_of(self, entry: Entry) -> Path:
        return self.folder / f"{entry.id:08d}_{_safe(entry.path.rpartition('/')[2])}"

    def entries(self) -> list[Entry]:
        """Return them oldest first."""
        with self._lock:
            return list(self._entries.values())

    def seen(self) -> dict[str, Stamp]:
        """Return how each file looked when it was last copied."""
        with self._using() as index:
            return {path: Stamp(*rest) for path, *rest in index.execute("SELECT * FROM seen")}

    def is_newest(self, entry: Entry) -> bool:
        """Whether no later version of its file has been copied."""
        with self._using() as index:
            row = index.execute("SELECT * FROM seen WHERE path = ?", [entry.path]).fetchone()
        return row is None or row[1:] == entry.stamp

    def add(self, file: SentFile, stamp: Stamp, facts: Mapping[str, str]) -> None:
        """Return only when the copy would outlast a power cut."""
        modified_at = file.modified_at and file.modified_at.isoformat()
        said: dict[str, Any] = {
            "facts": dict(facts),
            "modified_at": modified_at,
            "problem": file.problem,
        }
        if seen := file.seen:
            said["seen"] = asdict(replace(seen, before=self._begun(file, seen)))
        with self._using() as index:
            entry = Entry(self._last_id + 1, file.name, stamp, time.time(), said)
            copy = self.copy_of(entry)
            try:
                with copy.open("wb") as output:
                    output.write(file.content)
                    output.flush()
                    os.fsync(output.fileno())
            except OSError:
                copy.unlink(missing_ok=True)
                raise
            sync_folder(self.folder)
            row = (entry.id, entry.path, *stamp, entry.spooled_at, json.dumps(said))
            index.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?)", row)
            if not file.problem:
                index.execute("REPLACE INTO seen VALUES (?, ?, ?)", (entry.path, *stamp))
            index.commit()
            self._entries[entry.id], self._last_id = entry, entry.id
        self.grown.set()

    def _begun(self, file: SentFile, seen: Sighting) -> str | None:
        """A file that has only grown since its last copy began when that one did."""
        last = next((e for e in reversed(self.entries()) if e.path == file.name), None)
        if last and last.seen and not last.said["problem"]:
            start = self.read(last).content
            if len(start) < len(file.content) and file.content.startswith(start):
                return last.seen.before
        return seen.before

    def read(self, entry: Entry) -> SentFile:
        try:
            content = self.copy_of(entry).read_bytes()
        except FileNotFoundError:
            gone = f"{entry.path}: its copy was deleted from the spool before it was stored."
            return SentFile(entry.path, b"", problem=gone, seen=entry.seen)
        except OSError as error:
            raise UnavailableError(f"{self.copy_of(entry)}: {_cause(error)}.") from error
        modified_at = entry.said["modified_at"] and datetime.fromisoformat(
            entry.said["modified_at"]
        )
        return SentFile(
            entry.path, content, modified_at, problem=entry.said["problem"], seen=entry.seen
        )

    def remove(self, entry: Entry, forget: bool = False) -> None:
        """With `forget`, the original counts as new again."""
        with self._using() as index:
            index.execute("DELETE FROM entries WHERE id = ?", [entry.id])
            if forget:
                index.execute("DELETE FROM seen WHERE path = ?", [entry.path])
            index.commit()
            del self._entries[entry.id]
            with suppress(OSError):
                self.copy_of(entry).unlink()


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
