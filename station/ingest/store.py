"""Writing a test and its analysis. The caller's transaction makes it all or nothing."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.orm import Session

from station.db.blobs import PackedFile, store_file
from station.db.lot_summaries import drop_summary
from station.db.lots import has_tests
from station.db.models import Analysis, Base, Board, Fault, Lot, Metric, Test, TestFile
from station.db.results import FaultRecord
from station.events.changes import note_analysis
from station.ingest.history import (
    Earlier,
    copy_outcome,
    cut_outcome,
    fingerprint,
    lot_warning,
    subfolder_warning,
)
from station.ingest.identify import Group, Subject, names_of_files
from station.ingest.plan import Plan
from station.ingest.timing import FileTime
from station.judging.outcome import Outcome
from station.lut.lookup import record_lookup
from station.names import storable
from station.version import __version__

_LOT_AND_BOARD = (
    select(Lot.id, Lot.started_at, has_tests().label("counts"), Board.id.label("board_id"))
    .outerjoin(Board, (Board.lot_id == Lot.id) & (Board.serial == bindparam("serial")))
    .where(Lot.product == bindparam("product"), Lot.name == bindparam("lot"))
)


@dataclass(frozen=True)
class Analyzed:
    """A test that is ready to store."""

    group: Group
    files: tuple[PackedFile, ...]
    origins: tuple[str | None, ...]
    time: FileTime
    modified_at: datetime
    outcome: Outcome


def store_test(session: Session, plan: Plan, test: Analyzed, earlier: Earlier) -> Outcome:
    """Store a test that is not stored yet, and return the outcome that it got."""
    first, subject = test.group[0], test.group[0].subject
    names = [file.name for file in test.files]
    own = (
        cut_outcome(session, plan, subject.structure, names_of_files(names), test.outcome)
        or test.outcome
    )
    files = ((file.name, file.sha256) for file in test.files)
    outcome = copy_outcome(session, subject, files, own.details) or own
    time, out_of_order = earlier.place(session, test.time, names[0], test.origins, test.modified_at)
    board_id, alike = _board_id(session, plan.recipe.name, subject, time)
    path = origin.partition(":")[2] if (origin := test.origins[0]) else names[0]
    astray = subfolder_warning(session, plan.recipe.name, subject, path)
    more = (*test.time.warnings, *filter(None, (out_of_order, alike, astray)))
    outcome = replace(outcome, warnings=(*outcome.warnings, *more))
    if test.time.notes:
        notes = (*outcome.details.get("notes", ()), *map(storable, test.time.notes))
        outcome = replace(outcome, details=outcome.details | {"notes": notes})
    for file in test.files:
        store_file(session, file)
    test_id = _insert(
        session,
        Test,
        board_id=board_id,
        structure=subject.structure,
        fingerprint=fingerprint(file.sha256 for file in test.files),
        tested_at=time.at,
        time_source=time.source,
        claimed_at=None if time == test.time else test.time.at,
        tied=first.tied,
        station=first.station,
        operator=first.operator,
        conditions=first.conditions,
    )
    rows = [
        {"sha256": file.sha256, "name": storable(file.name), "length_m": one.length_m}
        | {"origin": origin, "role": one.role}
        for file, one, origin in zip(test.files, test.group, test.origins, strict=True)
    ]
    _insert_in_order(session, TestFile, rows, test_id=test_id)
    store_analysis(session, plan, test_id, subject.structure, outcome)
    return outcome


def store_analysis(
    session: Session, plan: Plan, test_id: int, structure: str, outcome: Outcome
) -> None:
    drop_summary(session, test_id)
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
    note_analysis(session, analysis_id)
    metrics = [{k: v for k, v in vars(m).items() if k != "reason"} for m in outcome.metrics]
    _insert_in_order(session, Metric, metrics, analysis_id=analysis_id)
    faults = [
        {field.name: getattr(flagged.fault, field.name, None) for field in fields(FaultRecord)}
        | {"fails": flagged.fails, "pair": flagged.pair, "pins": flagged.pins}
        for flagged in outcome.faults
    ]
    _insert_in_order(session, Fault, faults, analysis_id=analysis_id)


def _board_id(
    session: Session, product: str, subject: Subject, time: FileTime
) -> tuple[int, str | None]:
    """Return the board, made if it is new, and any warning about its lot's name."""
    connection = session.connection()
    lot = connection.execute(_LOT_AND_BOARD, {"product": product, **vars(subject)}).first()
    warning = None if lot else lot_warning(session, product, subject.lot)
    lot_id = (
        lot.id
        if lot
        else _insert(session, Lot, product=product, name=subject.lot, started_at=time.at)
    )
    if lot and (time.at < lot.started_at or not lot.counts):
        connection.execute(update(Lot).where(Lot.id == lot_id).values(started_at=time.at))
    known = lot.board_id if lot else None
    return known or _insert(session, Board, lot_id=lot_id, serial=subject.serial), warning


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
