"""Each lot's metrics, aggregated in SQL, and which pair of an assembly is its worst.

An assembly has a series for each pair, and one for its worst pair. No series pools pairs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, Select, case, func, null, select
from sqlalchemy.orm import Session, aliased

from station.db.models import Analysis, Board, Metric, Test
from station.db.results import Result, current, is_latest
from station.spc.capability import Moments
from station.specs.metrics import MASK_BOUNDS
from station.verdicts import MARGIN, MetricRecord

# With no limit, the worst pair has the lowest of these, and the highest of any other metric.
LOW_IS_BAD = ("erl", "com", "impedance_min", *(n for n, b in MASK_BOUNDS.items() if b == "min"))


@dataclass(frozen=True)
class Series:
    """One metric of one structure, which can be followed from lot to lot."""

    structure: str
    metric: str
    frequency_hz: float | None
    """None for a metric with no frequency, or one that is the worst over a band."""
    unit: str
    pair: str | None = None
    """One pair of an assembly."""
    worst_pair: bool = False
    """Each assembly counts with the pair that is its worst in this metric."""

    def of_pair(self, pair: str | None) -> "Series":
        """With no name, it is the worst pair's. A series that is not an assembly's stays."""
        if self.pair is None and not self.worst_pair:
            return self
        return replace(self, pair=pair or None, worst_pair=not pair)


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
    return Series(structure, metric.name, frequency_hz, metric.unit, metric.pair)


def _worst_first(metric: MetricRecord) -> tuple[bool, bool, bool, float]:
    """A failed one leads, then the nearest to a limit. `_worst_rows_first` must sort alike."""
    value, sides = metric.value or 0, ((metric.lower_limit, 1), (metric.upper_limit, -1))
    rooms = [sign * (value - limit) for limit, sign in sides if limit is not None]
    room = min(rooms, default=value if metric.name in LOW_IS_BAD else -value)
    return metric.value is None, metric.verdict != "fail", not rooms, room


def _worst_rows_first(row: type[Metric]) -> tuple[Any, ...]:
    """For rows that have a value."""
    above, below = row.value - row.lower_limit, row.upper_limit - row.value
    room = case((below < above, below), else_=func.coalesce(above, below))
    unlimited = case((row.name.in_(LOW_IS_BAD), row.value), else_=-row.value)
    return row.verdict != "fail", room.is_(None), func.coalesce(room, unlimited), row.position


def metrics_of(result: Result, pair: str | None = None) -> dict[Series, MetricRecord]:
    """Return a test's metrics. An assembly gives those of one pair, or else of its worst."""
    alike: dict[tuple[str, float | None], list[MetricRecord]] = {}
    for metric in result.metrics:
        if not pair or metric.pair in (None, pair):
            at_hz = None if metric.name.endswith(MARGIN) else metric.frequency_hz
            alike.setdefault((metric.name, at_hz), []).append(metric)
    worst = (min(own, key=_worst_first) if own[1:] else own[0] for own in alike.values())
    return {series_of(result.structure, metric).of_pair(pair): metric for metric in worst}


def is_value_of(series: Series) -> ColumnElement[bool]:
    """Joins an analysis to its one metric in a series, if that has a value."""
    row = aliased(Metric) if series.worst_pair else Metric
    own = (row.analysis_id == Analysis.id) & (row.name == series.metric) & row.value.is_not(None)
    if series.frequency_hz:
        own &= row.frequency_hz == series.frequency_hz
    if not series.worst_pair:
        return own & (row.pair == series.pair)
    worst = select(row.position).where(own, row.pair.is_not(None)).correlate(Analysis)
    place = worst.order_by(*_worst_rows_first(row)).limit(1).scalar_subquery()
    return (Metric.analysis_id == Analysis.id) & (Metric.position == place)


def _values(lot_ids: Sequence[int]) -> Select[Any]:
    """Select what `_grouped` groups by, and then a value and its time."""
    frequency = case((~Metric.name.endswith(MARGIN, autoescape=True), Metric.frequency_hz))
    return (
        current(Board.lot_id, Test.structure, Metric.name, frequency.label("series_hz"))
        .add_columns(Metric.unit, Test.station, Analysis.prober, Analysis.recipe_id)
        .add_columns(Analysis.lookup_id, Metric.lower_limit, Metric.upper_limit)
        .join(Metric)
        .where(Board.lot_id.in_(lot_ids), Analysis.verdict != "error", Metric.value.is_not(None))
        .where(is_latest(ignoring_errors=True))
        .add_columns(Metric.value, Test.tested_at)
    )


def read_cells(session: Session, lot_ids: Sequence[int]) -> dict[int, Cells]:
    """Aggregate the last valid test of each structure. Pairs come in the order of their rows."""
    found: dict[int, Cells] = {lot_id: {} for lot_id in lot_ids}

    def add(query: Select[Any], worst_pair: bool) -> None:
        rows: Iterable[Sequence[Any]] = session.execute(query)
        for lot_id, *row, count, mean, sum_of_squares, pair in rows:
            lowest, highest = row[-3:-1]
            squares = max(sum_of_squares - count * mean**2, 0.0) if lowest < highest else 0.0
            series = Series(*row[:4], pair, worst_pair)  # type: ignore[call-arg]
            cell = Cell(*row[4:], Moments(count, mean, squares))  # type: ignore[call-arg]
            found[lot_id].setdefault(series, []).append(cell)

    each = _values(lot_ids).add_columns(Metric.pair, Metric.position).subquery()
    query = _grouped(*each.c[:-2]).add_columns(each.c.pair).group_by(each.c.pair)
    add(query.order_by(func.min(each.c.position)), worst_pair=False)
    if paired := [i for i, cells in found.items() if any(series.pair for series in cells)]:
        values = _values(paired).where(Metric.pair.is_not(None))
        one_series = Analysis.id, Metric.name, values.selected_columns.series_hz
        rank = func.row_number().over(partition_by=one_series, order_by=_worst_rows_first(Metric))
        ranked = values.add_columns(rank.label("place")).subquery()
        add(_grouped(*ranked.c[:-1]).add_columns(null()).where(ranked.c.place == 1), True)
    return found


def _grouped(*columns: Any) -> Select[Any]:
    *alike, value, at = columns
    sums = func.count(), func.avg(value), func.sum(value * value)
    return select(*alike, func.min(value), func.max(value), func.max(at), *sums).group_by(*alike)
