"""Which files may leave the database: those that only old tests and old, closed refusals use."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Row, exists, func, or_, select, tuple_, update
from sqlalchemy.orm import Session

from station.db.audit import DISMISS
from station.db.database import Database
from station.db.models import (
    ArchivedFile,
    AuditEntry,
    Board,
    Lot,
    LutSource,
    ProberCheck,
    RefusedFile,
    StoredFile,
    Test,
    TestFile,
)

# Tests, or refusals, per statement.
PAGE = 500


def movable(session: Session, hashes: Collection[str], before: datetime) -> dict[str, int]:
    """Return the stored size of those of these files that are in the database, and may leave."""
    file = StoredFile.sha256
    tested_at = select(Test.tested_at).where(Test.id == TestFile.test_id).scalar_subquery()
    live = or_(RefusedFile.resolution.is_(None), RefusedFile.refused_at >= before)
    query = select(file, func.length(StoredFile.content_zstd)).where(
        file.in_(hashes),
        ~exists().where(TestFile.sha256 == file, tested_at >= before),
        ~exists().where(RefusedFile.sha256 == file, live),
        # Certificates and logos. A dismissal only points to its refusal's file.
        ~exists().where(AuditEntry.sha256 == file, AuditEntry.action != DISMISS),
        *(~exists().where(user.sha256 == file) for user in (LutSource, ProberCheck)),
    )
    return {sha256: length for sha256, length in session.execute(query) if length}


def candidates(database: Database, before: datetime) -> Iterator[tuple[str, int, datetime]]:
    """Yield each file that may leave, with its stored size and its time, the oldest first.

    It reads only tests and refusals that still have a file here, and holds no transaction open.
    """
    of_tests = select(TestFile.test_id, TestFile.sha256).order_by(TestFile.position)
    of_refusals = select(RefusedFile.id, RefusedFile.sha256)
    for model, time, files in (
        (Test, Test.tested_at, of_tests),
        (RefusedFile, RefusedFile.refused_at, of_refusals),
    ):
        old = select(time, model.id).where(model.archived.is_(None), time < before)
        old = query = old.order_by(time, model.id).limit(PAGE)
        while True:
            with database.reading() as session:
                if not (page := session.execute(query).all()):
                    break
                times = {owner: at for at, owner in page}
                rows = session.execute(files.where(files.selected_columns[0].in_(times))).all()
                sizes = movable(session, [row.sha256 for row in rows if row.sha256], before)
            for owner, sha256 in sorted(rows, key=lambda row: (times[row[0]], row[0])):
                if sha256 and (size := sizes.pop(sha256, None)):
                    yield sha256, size, times[owner]
            query = old.where(tuple_(time, model.id) > tuple(page[-1]))


def mark_archived(session: Session, hashes: Collection[str]) -> None:
    """Take what has no file left here out of `candidates`. `blobs.bring_back` undoes it."""
    here: ColumnElement[bool] = ~exists().where(ArchivedFile.sha256 == TestFile.sha256)
    tests = select(TestFile.test_id).where(TestFile.sha256.in_(hashes))
    done = (Test.id.in_(tests), ~exists().where(TestFile.test_id == Test.id, here))
    connection = session.connection()
    connection.execute(update(Test).where(*done).values(archived=True))
    connection.execute(
        update(RefusedFile).where(RefusedFile.sha256.in_(hashes)).values(archived=True)
    )


def uses_of(session: Session, hashes: Collection[str]) -> dict[str, list[dict[str, Any]]]:
    """Return what a pack's index says of each file."""
    tests = (
        select(TestFile.sha256, TestFile.name, TestFile.test_id, TestFile.length_m, TestFile.role)
        .add_columns(Lot.product, Lot.name.label("lot"), Board.serial, Test.structure)
        .add_columns(Test.tested_at, Test.station, Test.operator)
        .select_from(TestFile)
        .join(Test)
        .join(Board)
        .join(Lot)
        .where(TestFile.sha256.in_(hashes))
        .order_by(TestFile.test_id, TestFile.position)
    )
    refusals = (
        select(RefusedFile.sha256, RefusedFile.path.label("name"), RefusedFile.product)
        .add_columns(RefusedFile.id.label("refusal_id"), RefusedFile.refused_at)
        .where(RefusedFile.sha256.in_(hashes))
        .order_by(RefusedFile.id)
    )
    uses: dict[str, list[dict[str, Any]]] = {}
    rows: list[Row[Any]] = [*session.execute(tests), *session.execute(refusals)]
    for use in (row._asdict() for row in rows):
        uses.setdefault(use.pop("sha256"), []).append(use)
    return uses
