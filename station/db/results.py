"""The latest result of each structure, as every front end shows it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Row, Select, exists, select, tuple_
from sqlalchemy.orm import Session, aliased

from station.db.models import Analysis, Board, Fault, Lot, Metric, RecipeVersion, Test
from station.db.prober_checks import CheckHistory
from station.verdicts import MetricRecord

Record = TypeVar("Record", "MetricRecord", "FaultRecord")
# Results are read this many at a time, so that memory does not grow with the database.
PAGE = 500
# Lists among an analysis's details. Release 0.1.0 stored neither.
_REMARKS = ("notes", "accepted")


@dataclass(frozen=True)
class FaultRecord:
    kind: str
    position_m: float | None
    round_trip_s: float | None
    leg: str | None
    resistance_ohm: float | None
    gamma_over_fc_ps: float | None
    step_ohm: float | None
    reflection: float | None
    fails: bool
    extent_m: float | None
    pair: str | None = None
    """The pair of an assembly that it is in."""
    pins: str | None = None
    """The pins of a fault in the wire map, with commas between them."""


@dataclass(frozen=True)
class Result:
    lot: str
    serial: str
    structure: str
    verdict: str
    reason: str | None
    product: str
    recipe_version: int
    tested_at: datetime
    time_source: str
    station: str | None
    operator: str | None
    conditions: dict[str, str]
    prober: str | None
    method: str | None
    test_id: int
    analysis_id: int
    withdrawn_because: str | None
    metrics: tuple[MetricRecord, ...]
    faults: tuple[FaultRecord, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    accepted: tuple[str, ...]
    """The checks that failed, and that its recipe overruled."""


@dataclass(frozen=True)
class Filter:
    product: str | None = None
    lot: str | None = None
    serial: str | None = None
    structure: str | None = None
    station: str | None = None
    operator: str | None = None
    verdicts: Sequence[str] = ()
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        equal = (
            (Lot.product, self.product),
            (Lot.name, self.lot),
            (Board.serial, self.serial),
            (Test.structure, self.structure),
            (Test.station, self.station),
            (Test.operator, self.operator),
        )
        conditions = [column == value for column, value in equal if value is not None]
        if self.verdicts:
            conditions.append(Analysis.verdict.in_(self.verdicts))
        if self.since:
            conditions.append(Test.tested_at >= self.since)
        if self.until:
            conditions.append(Test.tested_at < self.until)
        return conditions


def current(*columns: Any, withdrawn: bool = False) -> Select[Any]:
    """Select from the tests that count, or the others, with lot, board and current analysis."""
    query = select(*columns).select_from(Lot).join(Board).join(Test).join(Analysis)
    chosen = Test.withdrawn_at.is_not(None) if withdrawn else Test.withdrawn_at.is_(None)
    return query.where(chosen, Analysis.superseded_at.is_(None))


def is_latest(ignoring_errors: bool = False) -> ColumnElement[bool]:
    """Whether no later test of the same structure exists, or none that was a sound measurement."""
    later = aliased(Test)
    retest = exists().where(
        later.board_id == Test.board_id,
        later.structure == Test.structure,
        later.withdrawn_at.is_(None),
        tuple_(later.tested_at, later.id) > tuple_(Test.tested_at, Test.id),
    )
    if ignoring_errors:
        its = aliased(Analysis)
        retest = retest.where(
            its.test_id == later.id, its.superseded_at.is_(None), its.verdict != "error"
        )
    return ~retest


def find_results(
    session: Session, where: Filter, retests: bool = False, withdrawn: bool = False
) -> Iterator[Result]:
    """Yield each structure's latest test, its `retests` too, or those `withdrawn`, lot by lot."""
    query = results_query(where, retests, withdrawn).order_by(
        Lot.started_at, Lot.id, Board.serial, Test.structure, Test.tested_at, Test.id
    )
    checks = CheckHistory(session)
    for page in session.execute(query.execution_options(yield_per=PAGE)).partitions():
        yield from results_of(session, page, checks)


def results_query(where: Filter, retests: bool, withdrawn: bool) -> Select[Any]:
    """Select rows for `results_of`, in no order."""
    query = current(
        Lot.name.label("lot"),
        Board.serial,
        Test.structure,
        Analysis.verdict,
        Analysis.reason,
        Lot.product,
        RecipeVersion.version.label("recipe_version"),
        Test.tested_at,
        Test.time_source,
        Test.station,
        Test.operator,
        Test.conditions,
        Analysis.prober,
        Analysis.method,
        Test.id.label("test_id"),
        Analysis.id.label("analysis_id"),
        Test.withdrawn_because,
        Analysis.warnings,
        *(Analysis.details[name].label(name) for name in _REMARKS),
        withdrawn=withdrawn,
    )
    query = query.join(RecipeVersion).where(*where.conditions())
    return query if retests or withdrawn else query.where(is_latest())


def results_of(
    session: Session, rows: Sequence[Row[Any]], checks: CheckHistory
) -> Iterator[Result]:
    ids = [row.analysis_id for row in rows]
    metrics = _children(session, Metric, MetricRecord, ids)
    faults = _children(session, Fault, FaultRecord, ids)
    for row in rows:
        overdue = checks.warning(row.prober, row.station, row.tested_at)
        values: dict[str, Any] = row._asdict()
        values["warnings"] = (*row.warnings, overdue) if overdue else tuple(row.warnings)
        values |= {name: tuple(values[name] or ()) for name in _REMARKS}
        yield Result(
            **values,
            metrics=tuple(metrics.get(row.analysis_id, ())),
            faults=tuple(faults.get(row.analysis_id, ())),
        )


def results_by_analysis(session: Session, ids: Sequence[int]) -> list[Result]:
    """Return these analyses by serial, even if they have been superseded or withdrawn since."""
    query = select(*results_query(Filter(), True, False).selected_columns)
    query = query.select_from(Lot).join(Board).join(Test).join(Analysis).join(RecipeVersion)
    checks = CheckHistory(session)
    found: list[Result] = []
    for start in range(0, len(ids), PAGE):
        page = query.where(Analysis.id.in_(ids[start : start + PAGE]))
        found += results_of(session, session.execute(page).all(), checks)
    return sorted(found, key=lambda result: (result.serial, result.structure))


def _children(
    session: Session, model: type[Metric | Fault], record: type[Record], analysis_ids: list[int]
) -> dict[int, list[Record]]:
    columns = [getattr(model, field.name) for field in fields(record)]
    query = select(model.analysis_id, *columns).where(model.analysis_id.in_(analysis_ids))
    children: dict[int, list[Record]] = {}
    for analysis_id, *values in session.execute(query.order_by(model.analysis_id, model.position)):
        children.setdefault(analysis_id, []).append(record(*values))
    return children
