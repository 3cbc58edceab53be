"""What was saved, kept apart from the product, and whether the database holds just that."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from sqlalchemy import func, select

from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import Analysis, Board, EventRow, RefusedFile, Test, TestFile
from station.errors import StationError
from station.operations.database import check_database
from tests.boards import board_bytes

# The recipe's limit lies between these losses.
SCALES = {"pass": 1.0, "fail": 1.2}


@dataclass(frozen=True)
class Saved:
    serial: str
    sha256: str
    verdict: str | None


@dataclass
class Plant:
    db: str
    archive: str
    chance: random.Random
    saved: list[Saved] = field(default_factory=list)
    on_disk: dict[Path, str] = field(default_factory=dict)

    def save(self, folder: str, serial: str) -> None:
        verdict = self.chance.choice(list(SCALES))
        content = board_bytes(f"{serial}, file {len(self.saved)}", SCALES[verdict])
        (path := Path(folder, f"{serial}_L3.s4p")).parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".tmp").write_bytes(content)
        path.with_suffix(".tmp").replace(path)
        self.on_disk[path] = sha256(content).hexdigest()
        self.saved.append(Saved(serial, self.on_disk[path], verdict))

    def column(self, query: str) -> list[object]:
        """No connection stays open, since SQLite's locks do not survive a fork."""
        with Database(self.db) as database, database.engine.connect() as connection:
            return list(connection.exec_driver_sql(query).scalars())

    def waiting(self) -> set[str]:
        """Return the hashes of the saved files that no test has yet."""
        stored = set(self.column("SELECT sha256 FROM test_files"))
        return {one.sha256 for one in self.saved if one.sha256 not in stored}

    def faults(self) -> Iterator[str]:
        tests = (
            select(Board.serial, TestFile.sha256, Analysis.verdict)
            .select_from(Test)
            .join(Board)
            .outerjoin(TestFile)
            .outerjoin(Analysis)
            .order_by(Test.id)
        )
        with Database.open(self.db) as database, database.reading() as session:
            found = [Saved(*row) for row in session.execute(tests)]
            yield from _compared("tests", Counter(self.saved), Counter(found))
            if sorted(found, key=_serial) != sorted(self.saved, key=_serial):
                yield "a board's tests are not those that were saved, in their order"
            judged = session.scalars(select(EventRow.data).filter_by(type="test.judged"))
            ids = Counter(session.scalars(select(Test.id)))
            yield from _compared("events", ids, Counter(data["test_id"] for data in judged))
            if refused := session.scalar(select(func.count()).select_from(RefusedFile)):
                yield f"{refused} good files were refused"
            unreadable = 0
            for one in self.saved:
                try:
                    content = load_file(session, one.sha256, one.serial).content
                except StationError:
                    content = b""
                unreadable += sha256(content).hexdigest() != one.sha256
            if unreadable:
                yield f"{unreadable} raw files do not come back"
        if problems := check_database(self.db, with_archive=True).problems:
            yield f"`db check` finds {len(problems)} problems. The first: {problems[0]}"


def _serial(one: Saved) -> str:
    return one.serial


def _compared(what: str, wanted: Counter[Any], found: Counter[Any]) -> Iterator[str]:
    if wanted != found:
        yield f"{what}: {(wanted - found).total()} lost, {(found - wanted).total()} too many"
