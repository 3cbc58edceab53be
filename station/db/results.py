"""The latest result of each structure, as every front end shows it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import (
    ColumnElement,
    Integer,
    Row,
    Select,
    bindparam,
    exists,
    select,
    text,
    tuple_,
    type_coerce,
)
from sqlalchemy.orm import Session, aliased

from station.db.models import Analysis, Board, Fault, Lot, Metric, RecipeVersion, Test
from station.db.models.results import BY_OPERATOR, BY_STRUCTURE, BY_VERDICT
from station.db.prober_checks import CheckHistory
from station.db.slices import in_slices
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

    def conditions(self, among_few: bool = False) -> list[ColumnElement[bool]]:
        """Let the engine start only from the part that leaves the fewest tests, as a rule.

        `among_few` is for a query that has a better start of its own.
        """
        parts: dict[str, tuple[Any, Sequence[str | None], str | None]] = {
            "lot": (Lot.name, [self.lot], None),
            "serial": (Board.serial, [self.serial], None),
            "station": (Test.station, [self.station], None),
            "operator": (Test.operator, [self.operator], BY_OPERATOR),
            "product": (Lot.product, [self.product], None),
            "verdicts": (Analysis.verdict, self.verdicts, BY_VERDICT),
            "structure": (Test.structure, [self.structure], BY_STRUCTURE),
        }
        order = [
            "lot",
            "serial",
            "since",
            "station",
            "operator",
            "product",
            "verdicts",
            "structure",
        ]
        if "pass" not in self.verdicts:
            order.insert(order.index("product"), "verdicts")
        start = None if among_few else next((n for n in order if getattr(self, n)), None)
        starts = {start, "product", "serial"} if start == "lot" else {start}
        conditions: list[Any] = []
        for name, (column, values, index) in parts.items():
            if values and None not in values:
                # No index serves a column that has been added to.
                conditions.append((column if name in starts else column + "").in_(values))
                conditions += [text(index)] if index and name in starts else []
        if self.since:
            conditions.append(Test.tested_at >= self.since)
        if self.until:
            conditions.append(Test.tested_at < self.until)
        return conditions


def among(column: Any, ids: Iterable[int]) -> ColumnElement[bool]:
    """Whether a column is one of these numbers, of which there may be more than of parameters."""
    listed = bindparam(None, list(ids), Integer, expanding=True, literal_execute=True)
    return type_coerce(column, Integer).in_(listed)


def current(*columns: Any, withdrawn: bool = False) -> Select[Any]:
    """Select from the tests that count, or the others, with lot, board and current analysis."""
    query = select(*columns).select_from(Lot).join(Board).join(Test).join(Analysis)
    chosen = Test.withdrawn_at.is_not(None) if withdrawn else Test.withdrawn_at.is_(None)
    return query.where(chosen, Analysis.superseded_at.is_(None))


def is_latest(ignoring_errors: bool = False) -> ColumnElement[bool]:
    """Whether no later test of the same structure exists, or none that was a valid measurement."""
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
    for page in session.execute(query.execution_options(yield_per=PAGE)).partitions():
        yield from results_of(session, page)


def results_query(
    where: Filter, retests: bool, withdrawn: bool, among_few: bool = False
) -> Select[Any]:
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
    query = query.join(RecipeVersion).where(*where.conditions(among_few))
    return query if retests or withdrawn else query.where(is_latest())


def results_of(session: Session, rows: Sequence[Row[Any]]) -> Iterator[Result]:
    checks = CheckHistory(session, ((row.prober, row.station, row.tested_at) for row in rows))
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
    found: list[Result] = []
    for some in in_slices(ids, PAGE):
        page = query.where(Analysis.id.in_(some))
        found += results_of(session, session.execute(page).all())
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
