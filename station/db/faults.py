"""The faults that were found along lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Select, Text, cast, func, select
from sqlalchemy.orm import Session

from station.db.lots import LotName
from station.db.models import Analysis, Board, Fault, Lot, Test
from station.db.results import among, current, is_latest

# The tests of this many lots are about as many as the faults of five years.
FEW_LOTS = 300


@dataclass(frozen=True)
class FaultCount:
    lot: str
    kind: str
    count: int


@dataclass(frozen=True)
class PlacedFault:
    lot: str
    serial: str
    structure: str
    tested_at: datetime
    kind: str
    position_m: float | None
    leg: str | None
    resistance_ohm: float | None
    gamma_over_fc_ps: float | None
    step_ohm: float | None
    fails: bool
    pair: str | None
    pins: str | None


def _faults(*columns: Any) -> Select[Any]:
    query = current(*columns).join(Fault).where(Analysis.verdict != "error")
    return query.where(is_latest(ignoring_errors=True))


def product_of_newest_fault(session: Session) -> str | None:
    newest = select(func.max(Fault.analysis_id)).scalar_subquery()
    query = select(Lot.product).join(Board).join(Test).join(Analysis).where(Analysis.id == newest)
    return session.scalar(query)


def _in_pair(pair: str | None) -> list[ColumnElement[bool]]:
    return [Fault.pair == pair] if pair else []


def count_faults(
    session: Session, lots: Sequence[LotName], pair: str | None = None
) -> list[FaultCount]:
    """Count the faults of each structure's last valid test, the oldest lot first.

    A miswiring has a row for each of its pairs, all with the same pins, and counts once.
    """
    one = cast(Analysis.id, Text) + func.coalesce(
        ":" + Fault.pins, "/" + cast(Fault.position, Text)
    )
    query = _faults(Lot.name.label("lot"), Fault.kind, func.count(one.distinct()).label("count"))
    query = query.where(_among(lots), *_in_pair(pair))
    query = query.group_by(Lot.id, Fault.kind).order_by(Lot.started_at, Lot.id, Fault.kind)
    return [FaultCount(**row._asdict()) for row in session.execute(query)]


def _among(lots: Sequence[LotName]) -> ColumnElement[bool]:
    """Faults are few, so for many lots start from them. The sum keeps the lots' index unused."""
    ids = [lot.id for lot in lots]
    if len(ids) <= FEW_LOTS:
        return among(Board.lot_id, ids)
    # A board is made with its first analysis, so none of a later board has a lower id.
    oldest = select(func.min(Board.id + 0)).where(among(Board.lot_id, ids)).correlate(None)
    first = select(func.min(Analysis.id + 0)).join(Test).correlate(None)
    first = first.where(Test.board_id == oldest.scalar_subquery())
    faulty = select(Fault.analysis_id).where(Fault.analysis_id >= first.scalar_subquery())
    return Analysis.id.in_(faulty) & among(Board.lot_id + 0, ids)


def latest_faults(
    session: Session, lots: Sequence[LotName], kind: str | None, most: int, pair: str | None = None
) -> list[PlacedFault]:
    query = _faults(
        Lot.name.label("lot"),
        Board.serial,
        Test.structure,
        Test.tested_at,
        Fault.kind,
        Fault.position_m,
        Fault.leg,
        Fault.step_ohm,
        Fault.resistance_ohm,
        Fault.gamma_over_fc_ps,
        Fault.fails,
        Fault.pair,
        Fault.pins,
    ).where(_among(lots), *_in_pair(pair))
    if kind is not None:
        query = query.where(Fault.kind == kind)
    query = query.order_by(Test.tested_at.desc(), Test.id.desc(), Fault.position).limit(most)
    return [PlacedFault(**row._asdict()) for row in session.execute(query)]
