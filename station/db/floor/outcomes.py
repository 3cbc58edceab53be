"""When, where and why a lot's boards passed or failed.

It holds no time zone and no shifts, so a change of the plant's settings leaves it right.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.models import Analysis, Board, Fault, Metric, Test
from station.db.results import current
from station.verdicts import MARGIN

LIMIT, FAULT = "limit", "fault"


class Part(NamedTuple):
    """A structure's first and last valid verdict, with who made its first valid test."""

    station: str | None
    operator: str | None
    first: str
    final: str


class Failure(NamedTuple):
    kind: str
    """LIMIT or FAULT."""
    name: str
    """Of the metric, or of the kind of fault."""
    frequency_hz: float | None
    structure: str
    pair: str | None = None


class Outcome(NamedTuple):
    """Boards of one lot that fared alike."""

    parts: Sequence[Part]
    failures: Sequence[Failure]
    minutes: Sequence[int]
    """Each board's first valid test, or else its first, in minutes since 1970. They ascend."""


def line_of(outcomes: Iterable[Outcome]) -> str:
    """Return three fields for each, with tabs between. Those that are alike have the same text."""
    return "\t".join(
        f"{json.dumps(parts)}\t{json.dumps(failures)}\t{','.join(map(str, minutes))}"
        for parts, failures, minutes in outcomes
    )


def parts_in(field: str) -> list[Part]:
    return list(map(Part._make, json.loads(field)))


def failures_in(field: str) -> list[Failure]:
    return list(map(Failure._make, json.loads(field)))


def minute_of(at: datetime) -> int:
    return int(at.timestamp() // 60)


def _failures(session: Session, lot_ids: Sequence[int]) -> dict[int, set[Failure]]:
    """Return them by analysis."""
    failed = (Board.lot_id.in_(lot_ids), Analysis.verdict == "fail")
    limits = current(Analysis.id, Test.structure, Metric.name, Metric.frequency_hz, Metric.pair)
    limits = limits.join(Metric)
    faults = current(Analysis.id, Test.structure, Fault.kind, Fault.pair).join(Fault)
    found: dict[int, set[Failure]] = defaultdict(set)
    rows: Iterable[Sequence[Any]] = session.execute(limits.where(*failed, Metric.verdict == "fail"))
    for analysis_id, structure, name, hz, pair in rows:
        # A mask's worst frequency is another on each board.
        found[analysis_id].add(
            Failure(LIMIT, name, None if name.endswith(MARGIN) else hz, structure, pair)
        )
    flagged: Iterable[Sequence[Any]] = session.execute(faults.where(*failed, Fault.fails))
    for analysis_id, structure, kind, pair in flagged:
        found[analysis_id].add(Failure(FAULT, kind, None, structure, pair))
    return found


def read_outcomes(session: Session, lot_ids: Sequence[int]) -> dict[int, list[Outcome]]:
    query = current(
        *(Board.lot_id, Test.board_id, Test.structure, Test.tested_at, Test.station),
        *(Test.operator, Analysis.verdict, Analysis.id),
    ).where(Board.lot_id.in_(lot_ids))
    rows = (
        session.connection().execute(query.order_by(Test.board_id, Test.tested_at, Test.id)).all()
    )
    failures = _failures(session, lot_ids)
    alike: dict[int, dict[Any, list[int]]] = {lot_id: defaultdict(list) for lot_id in lot_ids}
    for (lot_id, _), of_board in groupby(rows, key=lambda row: row[:2]):
        tests = list(of_board)
        parts: set[Part] = set()
        causes: set[Failure] = set()
        for structure in {test.structure for test in tests}:
            own = [test for test in tests if test.structure == structure]
            valid = [test for test in own if test.verdict != "error"] or own
            first, last = valid[0], valid[-1]
            parts.add(Part(first.station, first.operator, first.verdict, last.verdict))
            causes.update(failures.get(first.id, ()), failures.get(last.id, ()))
        start = next((test for test in tests if test.verdict != "error"), tests[0])
        alike[lot_id][frozenset(parts), frozenset(causes)].append(minute_of(start.tested_at))
    return {
        lot_id: [
            Outcome(sorted(parts, key=repr), sorted(causes, key=repr), sorted(minutes))
            for (parts, causes), minutes in of_lot.items()
        ]
        for lot_id, of_lot in alike.items()
    }


def lots_tested_between(session: Session, start: datetime, end: datetime | None) -> set[int]:
    tests = select(Test.board_id).where(Test.tested_at >= start)
    if end:
        tests = tests.where(Test.tested_at < end)
    return set(session.scalars(select(Board.lot_id).where(Board.id.in_(tests)).distinct()))
