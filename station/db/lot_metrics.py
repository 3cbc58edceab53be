"""Each lot's metrics, aggregated in SQL."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import case, func
from sqlalchemy.orm import Session

from station.db.models import Analysis, Board, Metric, Test
from station.db.results import current, is_latest
from station.spc.capability import Moments
from station.verdicts import MARGIN, MetricRecord


@dataclass(frozen=True)
class Series:
    """One metric of one structure, which can be followed from lot to lot."""

    structure: str
    metric: str
    frequency_hz: float | None
    """None for a metric with no frequency, or one that is the worst over a band."""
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


def series_of(structure: str, metric: MetricRecord) -> Series:
    frequency_hz = None if metric.name.endswith(MARGIN) else metric.frequency_hz
    return Series(structure, metric.name, frequency_hz, metric.unit)


def read_cells(session: Session, lot_ids: Sequence[int]) -> dict[int, Cells]:
    """Aggregate the last sound test of each structure."""
    frequency = case((~Metric.name.endswith(MARGIN, autoescape=True), Metric.frequency_hz))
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
    rows: Iterable[Sequence[Any]] = session.execute(query)
    for lot_id, *row, count, mean, sum_of_squares in rows:
        lowest, highest = row[-3:-1]
        squares = max(sum_of_squares - count * mean**2, 0.0) if lowest < highest else 0.0
        row.append(Moments(count, mean, squares))
        found[lot_id].setdefault(Series(*row[:4]), []).append(Cell(*row[4:]))
    return found
