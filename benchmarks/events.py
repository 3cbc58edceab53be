"""The CPU time that events add to storing a test, in a small simulated lot and in a large one.

Run it as `python -m benchmarks.events`. Each test has a transaction of its own, as at a bench.
"""

import tempfile
import time
from collections.abc import Sequence
from statistics import mean, median
from typing import Any
from unittest.mock import patch

from sqlalchemy import insert
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.models import Analysis, Board, Lot, Test, now
from station.db.recipes import add_recipe
from station.events import announce
from station.events.changes import note_analysis
from station.operations.lots.planning import plan_lot

STRUCTURES, TIMED_BOARDS = ("L3", "L5"), 25
RECIPE = 'name = "board"\n' + "".join(f'[structures.{s}]\nlength = "4 in"\n' for s in STRUCTURES)


def store(session: Session, numbers: Sequence[int], failed: int | None = None) -> None:
    """Store tests by number. Each board has one of every structure."""
    test = {"fingerprint": "", "tested_at": now(), "time_source": "flag", "conditions": {}}
    analysis = {"recipe_id": 1, "software_version": "", "prober": "probe", "details": {}}
    rows: dict[Any, list[dict[str, Any]]] = {Board: [], Test: [], Analysis: []}
    for number in numbers:
        board, place = divmod(number, len(STRUCTURES))
        rows[Board] += [{"id": board, "lot_id": 1, "serial": str(board)}] * (not place)
        rows[Test].append(test | {"id": number, "board_id": board, "structure": STRUCTURES[place]})
        verdict: dict[str, Any] = {
            "verdict": "fail" if number == failed else "pass",
            "warnings": [],
        }
        rows[Analysis].append(analysis | verdict | {"id": number, "test_id": number})
    for model, values in rows.items():
        if values:
            session.connection().execute(insert(model), values)
    note_analysis(session, numbers[-1])


def measure(db: str, case: str, boards: int) -> list[float]:
    """Return the milliseconds of each test of the lot's last boards."""
    spent_ms: list[float] = []
    real = announce.announce

    def timed(*arguments: Any) -> None:
        started = time.process_time()
        real(*arguments)
        spent_ms.append(1000 * (time.process_time() - started))

    numbers, last = range(boards * len(STRUCTURES)), TIMED_BOARDS * len(STRUCTURES)
    with Database.open(db, "create") as database:
        with database.writing() as session:
            add_recipe(session, "board", RECIPE)
            session.add(Lot(product="board", name="A", started_at=now()))
            session.flush()
            store(session, numbers[:-last], 0 if case == "held" else None)
        if case == "planned":
            plan_lot(db, "A", "board", quantity=boards)
        with patch.object(announce, "announce", timed):
            for number in numbers[-last:]:
                with database.writing() as session:
                    store(session, [number])
    return spent_ms


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in ("unplanned", "held", "planned"):
            for size in (50, 2000):
                ms = measure(f"{folder}/{name}-{size}.db", name, size)
                figures = f"median {median(ms):.1f}, mean {mean(ms):.1f}, longest {max(ms):.0f} ms"
                print(f"{name}, {size} boards: {figures}", flush=True)
