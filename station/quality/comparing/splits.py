"""Dividing a trend's points: by bench, prober or operator, a lot's fact or a test's condition."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import Text, cast, select

from station.db.lot_metrics import Series, is_value_of
from station.db.lots import LotName
from station.db.models import AuditEntry, Board, Metric, Test
from station.db.results import current
from station.errors import InputError
from station.names import fact_title
from station.quality.comparing.samples import is_last_valid
from station.quality.loss_units import LossUnit
from station.quality.records import Records
from station.quality.release.evidence import PLAN
from station.quality.trends import Point, Trend
from station.spc.capability import Moments

FACT, CONDITION = "fact:", "condition:"
NOT_RECORDED, OTHERS = "not recorded", "others"
# More cannot be told apart on a chart. Numbers, such as temperatures, then go into ranges.
MOST_GROUPS, RANGES = 12, 4
# No summary holds conditions or operators, so they are read from the tests, of so many at most.
MOST_TESTS, MOST_LOTS = 20_000, 500

Parts = dict[str, dict[str, Moments]]
"""By lot, and then by group."""


@dataclass(frozen=True)
class Split:
    title: str
    parts: Parts
    note: str = ""
    """What was left out or joined."""


def read_facts(records: Records, lots: Sequence[LotName]) -> dict[str, dict[str, str]]:
    """Return the facts of one product's lots, each from the plan that `plan_of` would take."""
    if not lots:
        return {}
    query = select(AuditEntry.lot, AuditEntry.details["facts"]).order_by(AuditEntry.id)
    with records.database.reading() as session:
        query = query.filter_by(action=PLAN, product=lots[0].product)
        if len(lots) <= MOST_LOTS:
            query = query.where(AuditEntry.folded_lot.in_({lot.name.casefold() for lot in lots}))
        plans = session.execute(query).all()
    own = {str(lot): facts for lot, facts in plans}
    alike = {str(lot).casefold(): facts for lot, facts in plans}
    return {lot.name: own.get(lot.name, alike.get(lot.name.casefold(), {})) for lot in lots}


def _newest(points: Sequence[Point]) -> Sequence[Point]:
    counts = np.cumsum([point.moments.count for point in points[::-1][:MOST_LOTS]])
    return points[-max(int((counts <= MOST_TESTS).sum()), 1) :]


def list_splits(records: Records, trend: Trend) -> dict[str, str]:
    """Return each way to split a trend, with its title."""
    facts = read_facts(records, [point.lot for point in trend.points])
    ids = [point.lot.id for point in _newest(trend.points)]
    tests = select(Test.conditions).join(Board).where(Board.lot_id.in_(ids))
    tests = tests.where(Test.structure == trend.series.structure)
    with records.database.reading() as session:
        stated = session.scalars(tests.where(cast(Test.conditions, Text) != "{}"))
        conditions = sorted({name for of_test in stated for name in of_test})
    names = sorted({name for of_lot in facts.values() for name in of_lot})
    return (
        {"station": "Station", "prober": "Prober", "operator": "Operator"}
        | {FACT + name: f"{fact_title(name)} (lot)" for name in names}
        | {CONDITION + name: f"{fact_title(name)} (test)" for name in conditions}
    )


def _values(
    records: Records, series: Series, points: Sequence[Point], by: str
) -> Iterable[tuple[str, str | None, float]]:
    names = {point.lot.id: point.lot.name for point in points}
    query = current(Board.lot_id, Test.operator, Test.conditions, Metric.value)
    query = query.join(Metric, is_value_of(series)).where(*is_last_valid())
    query = query.where(Board.lot_id.in_(names), Test.structure == series.structure)
    factor = LossUnit(series.unit).db_per_in if series.metric == "loss" else 1
    with records.database.reading() as session:
        rows: Iterable[Sequence[Any]] = session.execute(query).all()
        for lot_id, operator, conditions, value in rows:
            group = operator if by == "operator" else conditions.get(by.removeprefix(CONDITION))
            yield names[lot_id], None if group is None else str(group), value / factor


def _ranges(groups: Iterable[str]) -> dict[str, str] | None:
    """Return the range of each number, if all are numbers with one unit."""
    parts = {text: text.partition(" ") for text in groups}
    try:
        numbers = {text: float(number) for text, (number, _, _) in parts.items()}
    except ValueError:
        return None
    units = {unit for _, _, unit in parts.values()}
    if len(units) > 1 or not all(map(math.isfinite, numbers.values())):
        return None
    ranges: dict[str, str] = {}
    for run in np.array_split(np.array(sorted(numbers, key=numbers.__getitem__)), RANGES):
        ranges |= dict.fromkeys(map(str, run), f"{parts[run[0]][0]} to {run[-1]}")
    return ranges


def _fewer(parts: Parts, ranged: bool) -> tuple[Parts, str]:
    newest_first = Counter(group for of_lot in reversed(parts.values()) for group in of_lot)
    groups = [group for group in newest_first if group != NOT_RECORDED]
    if len(groups) <= MOST_GROUPS:
        return parts, ""
    names: Mapping[str, str] | None = _ranges(groups) if ranged else None
    note = f"Its {len(groups)} values are put into {RANGES} ranges."
    if names is None:
        names = dict.fromkeys(groups[MOST_GROUPS:], OTHERS)
        note = f"Of its {len(groups)} values, only the newest {MOST_GROUPS} are shown separately."
    joined: Parts = {}
    for lot, of_lot in parts.items():
        alike: dict[str, list[Moments]] = {}
        for group, moments in of_lot.items():
            alike.setdefault(names.get(group, group), []).append(moments)
        joined[lot] = {group: Moments.joined(several) for group, several in alike.items()}
    return joined, note


def split_trend(records: Records, trend: Trend, by: str) -> Split:
    """`by` is a key of `list_splits`."""
    points, left_out = trend.points, ""
    parts: dict[str, dict[str, list[Moments]]] = {point.lot.name: {} for point in points}

    def add(lot: str, group: str | None, moments: Moments) -> None:
        parts[lot].setdefault(group or NOT_RECORDED, []).append(moments)

    if by in ("station", "prober"):
        for point in points:
            for cell in point.cells:
                add(point.lot.name, getattr(cell, by), cell.moments)
    elif by.startswith(FACT):
        facts = read_facts(records, [point.lot for point in points])
        for point in points:
            add(point.lot.name, facts[point.lot.name].get(by.removeprefix(FACT)), point.moments)
    elif by == "operator" or by.startswith(CONDITION):
        if len(read := _newest(points)) < len(points):
            left_out = f"Only the newest {len(read)} of the {len(points)} lots are split. "
        for lot, group, value in _values(records, trend.series, read, by):
            add(lot, group, Moments(1, value, 0.0))
    else:
        raise InputError(f"a trend cannot be split by {by}.")
    joined = {lot: {g: Moments.joined(m) for g, m in of.items()} for lot, of in parts.items()}
    fewer, note = _fewer(joined, ranged=by.startswith(CONDITION))
    return Split(fact_title(by.partition(":")[2] or by), fewer, (left_out + note).strip())
