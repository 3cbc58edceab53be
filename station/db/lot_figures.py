"""Each lot's figures, aggregated in SQL and kept in memory until the lot changes."""

import threading
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from sqlalchemy import case, func, select
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.lots import Tally, tallies
from station.db.models import Analysis, Board, Metric, Test
from station.db.results import current, is_latest
from station.spc.capability import Moments

T = TypeVar("T")
# Lots are read this many at a time, so that no other reader waits long for its turn.
LOTS_PER_QUERY = 50


@dataclass(frozen=True)
class Series:
    """One figure of one structure, which can be followed from lot to lot."""

    structure: str
    metric: str
    frequency_hz: float | None
    """None for a figure with no frequency, or one that is the worst over a band."""
    unit: str


@dataclass(frozen=True, slots=True)
class Cell:
    """The values of one series in one lot that were measured and judged alike."""

    station: str | None
    prober: str | None
    recipe_id: int
    lookup_id: int | None
    lower_limit: float | None
    upper_limit: float | None
    lowest: float
    highest: float
    last_tested_at: datetime
    moments: Moments


Cells = dict[Series, list[Cell]]


def read_cells(
    session: Session, lot_ids: Sequence[int], band_metrics: Collection[str]
) -> dict[int, Cells]:
    """Aggregate the last sound test of each structure."""
    frequency = case((Metric.name.not_in(band_metrics), Metric.frequency_hz))
    alike = (
        Board.lot_id,
        Test.structure,
        Metric.name,
        frequency.label("series_hz"),
        Metric.unit,
        Test.station,
        Analysis.prober,
        Analysis.recipe_id,
        Analysis.lookup_id,
        Metric.lower_limit,
        Metric.upper_limit,
    )
    value = Metric.value
    extremes = (func.min(value), func.max(value), func.max(Test.tested_at))
    query = (
        current(*alike, *extremes, func.count(), func.avg(value), func.sum(value * value))
        .join(Metric)
        .where(Board.lot_id.in_(lot_ids), Analysis.verdict != "error", value.is_not(None))
        .where(is_latest(ignoring_errors=True))
        .group_by(*alike)
    )
    found: dict[int, Cells] = {lot_id: {} for lot_id in lot_ids}
    # Names, limits and times repeat from row to row, and would be most of the memory kept.
    shared: dict[tuple[type, object], Any] = {}
    rows: Iterable[Sequence[Any]] = session.execute(query)
    for lot_id, *row, count, mean, sum_of_squares in rows:
        lowest, highest = row[-3:-1]
        squares = max(sum_of_squares - count * mean**2, 0.0) if lowest < highest else 0.0
        series, *of_cell = (
            shared.setdefault((type(item), item), item) for item in (Series(*row[:4]), *row[4:])
        )
        of_cell.append(Moments(count, mean, squares))
        found[lot_id].setdefault(series, []).append(Cell(*of_cell))
    return found


class LotFigures:
    """Safe to share between threads, and never stale.

    Whatever changes a lot adds an analysis, and writers take turns, so the analyses past the
    last one seen name every lot to read again. Any other change to them drops everything.
    """

    def __init__(self, band_metrics: Collection[str]) -> None:
        self._band_metrics = band_metrics
        self._lock = threading.Lock()
        self._cells: dict[int, Cells] = {}
        self._tallies: dict[int, Tally] = {}
        self._last_id, self._count = 0, 0
        self._last_created_at: datetime | None = None

    def cells(self, database: Database, lot_ids: Sequence[int]) -> dict[int, Cells]:
        return self._get(
            database, lot_ids, self._cells, lambda s, ids: read_cells(s, ids, self._band_metrics)
        )

    def tallies(self, database: Database, lot_ids: Sequence[int]) -> dict[int, Tally]:
        return self._get(
            database, lot_ids, self._tallies, lambda s, ids: tallies(s, Board.lot_id.in_(ids))
        )

    def _get(
        self,
        database: Database,
        lot_ids: Sequence[int],
        kept: dict[int, T],
        read: Callable[[Session, list[int]], dict[int, T]],
    ) -> dict[int, T]:
        found: dict[int, T] = {}
        wanted = list(lot_ids)
        while wanted:
            # The transaction starts inside the lock, so it is never older than what is kept.
            with self._lock, database.reading() as session:
                self._drop_changed(session)
                missing = [lot_id for lot_id in wanted if lot_id not in kept]
                if missing:
                    kept.update(read(session, missing[:LOTS_PER_QUERY]))
                found |= {lot_id: kept[lot_id] for lot_id in wanted if lot_id in kept}
                wanted = missing[LOTS_PER_QUERY:]
        return found

    def _drop_changed(self, session: Session) -> None:
        def created_at(analysis_id: int) -> datetime | None:
            return session.scalar(select(Analysis.created_at).where(Analysis.id == analysis_id))

        last_id, count = session.execute(
            select(
                select(func.coalesce(func.max(Analysis.id), 0)).scalar_subquery(),
                select(func.count()).select_from(Analysis).scalar_subquery(),
            )
        ).one()
        changed: dict[int, int] = {}
        if self._cells or self._tallies:
            query = select(Board.lot_id, func.count()).select_from(Analysis).join(Test).join(Board)
            query = query.where(Analysis.id.between(self._last_id + 1, last_id))
            changed = dict(session.execute(query.group_by(Board.lot_id)).all())
        only_added = (
            count == self._count + sum(changed.values())
            and created_at(self._last_id) == self._last_created_at
        )
        for kept in (self._cells, self._tallies):
            for lot_id in changed if only_added else list(kept):
                kept.pop(lot_id, None)
        self._last_id, self._count, self._last_created_at = last_id, count, created_at(last_id)
