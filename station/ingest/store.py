"""Writing a test and its analysis. The caller's transaction makes it all or nothing."""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.orm import Session

from station.db.blobs import PackedFile, store_file
from station.db.models import Analysis, Base, Board, Fault, Lot, Metric, Test, TestFile
from station.ingest.evaluate import Outcome
from station.ingest.identify import Group, Subject
from station.ingest.plan import Plan
from station.ingest.timing import FileTime
from station.lut.lookup import record_lookup
from station.names import storable
from station.version import __version__


@dataclass(frozen=True)
class Analysed:
    """A test that is ready to store."""

    group: Group
    files: tuple[PackedFile, ...]
    time: FileTime
    outcome: Outcome


def fingerprint(hashes: Iterable[str]) -> str:
    return sha256(" ".join(hashes).encode()).hexdigest()


_KNOWN = (
    select(Analysis.verdict)
    .select_from(Lot)
    .join(Board)
    .join(Test)
    .join(Analysis)
    .where(
        Lot.product == bindparam("product"),
        Lot.name == bindparam("lot"),
        Board.serial == bindparam("serial"),
        Test.structure == bindparam("structure"),
        Test.fingerprint == bindparam("fingerprint"),
        Analysis.superseded_at.is_(None),
    )
)
_FIRST_HOLDER = (
    select(Lot.name, Board.serial, Test.structure)
    .select_from(TestFile)
    .join(Test)
    .join(Board)
    .join(Lot)
    .where(TestFile.sha256 == bindparam("sha256"))
    .order_by(TestFile.test_id)
    .limit(1)
)


def stored_verdict(
    session: Session, product: str, subject: Subject, hashes: Iterable[str]
) -> str | None:
    """Return the verdict of these very bytes for this structure, if they are stored."""
    values = {"product": product, **vars(subject), "fingerprint": fingerprint(hashes)}
    return session.connection().scalar(_KNOWN, values)


def copy_outcome(
    session: Session, subject: Subject, files: Iterable[tuple[str, str]]
) -> Outcome | None:
    """Return an `error` if a file, given as (name, hash), was first stored for something else."""
    for name, file_hash in files:
        holder = session.connection().execute(_FIRST_HOLDER, {"sha256": file_hash}).first()
        if holder and (original := Subject(*holder)) != subject:
            return Outcome(
                "error",
                f"{name}: is a copy of the file stored for {original}. Measure this one itself.",
            )
    return None


def store_test(session: Session, plan: Plan, test: Analysed) -> Outcome:
    """Store a test that is not stored yet, and return the outcome that it got."""
    first, subject = test.group[0], test.group[0].subject
    copied = copy_outcome(session, subject, ((file.name, file.sha256) for file in test.files))
    for file in test.files:
        store_file(session, file)
    test_id = _insert(
        session,
        Test,
        board_id=_board_id(session, plan.recipe.name, subject, test.time),
        structure=subject.structure,
        fingerprint=fingerprint(file.sha256 for file in test.files),
        tested_at=test.time.at,
        time_source=test.time.source,
        station=first.station,
        operator=first.operator,
        conditions=first.conditions,
    )
    rows = [
        {"sha256": file.sha256, "name": storable(file.name), "length_m": identity.length_m}
        for file, identity in zip(test.files, test.group, strict=True)
    ]
    _insert_in_order(session, TestFile, rows, test_id=test_id)
    store_analysis(session, plan, test_id, subject.structure, copied or test.outcome)
    return copied or test.outcome


def store_analysis(
    session: Session, plan: Plan, test_id: int, structure: str, outcome: Outcome
) -> None:
    lookup = plan.lookups.get(structure)
    analysis_id = _insert(
        session,
        Analysis,
        test_id=test_id,
        recipe_id=plan.recipe_id,
        lookup_id=record_lookup(session, lookup) if lookup else None,
        software_version=__version__,
        prober=plan.recipe.structures[structure].prober,
        method=outcome.method,
        verdict=outcome.verdict,
        reason=outcome.reason and storable(outcome.reason),
        warnings=[storable(warning) for warning in outcome.warnings],
        details=outcome.details,
    )
    metrics = [{k: v for k, v in vars(m).items() if k != "reason"} for m in outcome.metrics]
    _insert_in_order(session, Metric, metrics, analysis_id=analysis_id)
    columns = Fault.__table__.columns
    faults = [
        {name: value for name, value in vars(flagged.fault).items() if name in columns}
        | {"fails": flagged.fails}
        for flagged in outcome.faults
    ]
    _insert_in_order(session, Fault, faults, analysis_id=analysis_id)


def _board_id(session: Session, product: str, subject: Subject, time: FileTime) -> int:
    connection = session.connection()
    lot = connection.execute(
        select(Lot.id, Lot.started_at).where(Lot.product == product, Lot.name == subject.lot)
    ).first()
    lot_id = (
        lot.id
        if lot
        else _insert(session, Lot, product=product, name=subject.lot, started_at=time.at)
    )
    if lot and time.at < lot.started_at:
        connection.execute(update(Lot).where(Lot.id == lot_id).values(started_at=time.at))
    known = connection.scalar(
        select(Board.id).where(Board.lot_id == lot_id, Board.serial == subject.serial)
    )
    return known or _insert(session, Board, lot_id=lot_id, serial=subject.serial)


# These go past the ORM's unit of work, which would take as long as the analysis itself.
def _insert(session: Session, model: type[Base], **values: Any) -> int:
    key = session.connection().execute(insert(model), values).inserted_primary_key
    assert key is not None
    return int(key[0])


def _insert_in_order(
    session: Session, model: type[Base], rows: list[dict[str, Any]], **parent: int
) -> None:
    if rows:
        numbered = [row | parent | {"position": position} for position, row in enumerate(rows)]
        session.connection().execute(insert(model), numbered)
