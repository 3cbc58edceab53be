"""An archive run to a folder: its speed, its hold on the write lock, and the space that it frees.

Run it as `python -m benchmarks.archive`. The files are random bytes, as large as a compressed
four-port. Beside them stand the rows of many tests that were archived before, or are too new.
"""

import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any
from unittest.mock import patch

from sqlalchemy import insert

from station.db.blobs import PackedFile, store_file
from station.db.database import Database
from station.db.models import Board, Lot, Test, TestFile, now
from station.formats.text import RawFile
from station.operations.archive import archive_files
from station.operations.paging.sources import read_raw_file
from tests.postgres import binaries, running_cluster

FILES, FILE_BYTES, OTHER_TESTS = 300, 600_000, 100_000
# A bench waits for the lock, and its verdict is due in this time.
LOCK_S = 0.5
TEST = {"board_id": 1, "structure": "L3", "time_source": "flag", "conditions": {}}


def add_other_tests(database: Database) -> None:
    old = {"tested_at": now() - timedelta(days=900), "archived": True}
    new = {"tested_at": now(), "archived": None}
    with database.writing() as session:
        session.add(Board(serial="1", lot=Lot(product="bench", name="A", started_at=now())))
        session.flush()
        rows = [TEST | (old, new)[n % 2] | {"fingerprint": str(n)} for n in range(OTHER_TESTS)]
        session.connection().execute(insert(Test), rows)


def add_files(database: Database, chance: random.Random) -> str:
    for _ in range(FILES):
        file = PackedFile.of(RawFile("a.s4p", chance.randbytes(FILE_BYTES)))
        with database.writing() as session:
            store_file(session, file)
            own = [TestFile(position=0, sha256=file.sha256, name=file.name)]
            at = now() - timedelta(days=100)
            session.add(Test(**TEST, fingerprint=file.sha256, tested_at=at, files=own))
    return file.sha256


def size_mb(database: Database) -> float:
    query = "SELECT pg_database_size(current_database())"
    if database.path:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    with database.engine.connect() as connection:
        return float(connection.exec_driver_sql(query).scalar_one()) / 1e6


def measure(engine: str, db: str, folder: Path) -> None:
    chance, held_s, before = random.Random(17), [], now() - timedelta(days=90)

    @contextmanager
    def timed(database: Database, writing: Any = Database.writing) -> Iterator[Any]:
        started = time.monotonic()
        with writing(database) as session:
            yield session
        held_s.append(time.monotonic() - started)

    with Database.open(db, "create") as database:
        add_other_tests(database)
        sha256 = add_files(database, chance)
        sizes_mb, started = [size_mb(database)], time.monotonic()
        with patch.object(Database, "writing", timed):
            done = archive_files(db, before, str(folder))
        moved = time.monotonic()
        archive_files(db, before, str(folder))
        idle = time.monotonic()
        read_raw_file(db, sha256)
        fetched = time.monotonic()
        sizes_mb.append(size_mb(database))
        add_files(database, chance)
        sizes_mb.append(size_mb(database))
    print(
        f"{engine}: moved {done.size_bytes / 1e6:.0f} MB at "
        f"{done.size_bytes / 1e6 / (moved - started):.0f} MB/s\n"
        f"  longest hold of the write lock: {max(held_s):.3f} s (target {LOCK_S} s)\n"
        f"  a run with nothing to move, beside {OTHER_TESTS} tests: {idle - moved:.3f} s\n"
        f"  fetching one file: {fetched - idle:.3f} s\n"
        f"  MB before, after, and with as many new files: {', '.join(f'{s:.0f}' for s in sizes_mb)}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        measure("SQLite", f"{home}/station.db", Path(home, "one"))
        if binaries():
            with running_cluster() as cluster:
                measure("PostgreSQL", cluster.create(), Path(home, "two"))
