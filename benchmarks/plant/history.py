"""What five years of release 0.2.0 would have added to an upgraded plant.

Each lot has a plan. All are released but the newest and those with a failure.
"""

import json
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, func, insert, select

from benchmarks.plant.rows import BOARDS_PER_LOT, HELD_EVERY, Sql
from station.db import audit
from station.db.database import Database
from station.db.models import Analysis, AuditEntry, Board, Lot, Test
from station.db.results import current, is_latest
from station.operations.plant import Shift, set_plant

UNRELEASED, LOTS_AT_ONCE = 5, 200
_SHIFTS = (Shift("early", "06:00"), Shift("late", "14:00"), Shift("night", "22:00"))


def set_shifts(target: str) -> None:
    set_plant(target, time_zone="Europe/London", shifts=_SHIFTS)


def add_history(target: str) -> None:
    with Database.open(target, "write") as database, database.engine.begin() as connection:
        sql = Sql(connection)
        lots = connection.scalar(select(func.max(Lot.id))) or 0
        for first in range(1, lots + 1, LOTS_AT_ONCE):
            _plan_and_release(connection, first, lots - UNRELEASED)
        state = f"""CASE WHEN id % {HELD_EVERY} = 0 THEN 'held'
            WHEN id > {lots - UNRELEASED} THEN 'ready' ELSE 'released' END"""
        names = {"product": "product", "lot": "name", "folded_lot": "lower(name)"}
        sql.fill("lot_states", "lots", state=state, stale="FALSE", revision=1, **names)
        sql.run("UPDATE refused_files SET lot = substr(path, 7, 7), serial = 'X', structure = 'L3'")
        _events(sql)


def _plan_and_release(connection: Connection, first: int, last_released: int) -> None:
    query = current(Lot.id, Lot.product, Lot.name, Lot.started_at, Analysis.recipe_id)
    query = query.add_columns(Board.serial, Test.id).where(is_latest())
    query = query.where(Board.lot_id.between(first, first + LOTS_AT_ONCE - 1))
    newest = select(AuditEntry.id, AuditEntry.hash).order_by(AuditEntry.id.desc()).limit(1)
    entries: list[dict[str, Any]] = [connection.execute(newest).one()._asdict()]

    def add(action: str, product: str, lot: str, at: datetime, details: dict[str, Any]) -> None:
        entry = {"id": entries[-1]["id"] + 1, "previous_hash": entries[-1]["hash"], "at": at}
        entry |= {"action": action, "product": product, "lot": lot, "details": details}
        entry |= {"actor": "engineer", "via": "page", "summary": f"Lot {lot}: {action}."}
        entry |= {"serial": None, "reason": None, "sha256": None}
        entries.append(entry | {"hash": audit.hash_of(audit.Entry(**entry, hash=""))})

    rows = sorted(map(tuple, connection.execute(query)))
    for (lot_id, product, lot, at, recipe_id), of_lot in groupby(rows, key=lambda row: row[:5]):
        serials, ids = zip(*(row[5:] for row in of_lot), strict=True)
        facts = {"laminate_batch": f"B{lot_id // 50}"}
        add("plan", product, lot, at, {"quantity": BOARDS_PER_LOT, "serials": None, "facts": facts})
        if lot_id % HELD_EVERY and lot_id <= last_released:
            basis = {"serials": sorted(set(serials)), "last_test": max(ids), "last_decision": None}
            frozen = {"recipe_id": recipe_id, "basis": basis, "analyses": sorted(ids)}
            frozen |= {"planned": BOARDS_PER_LOT, "facts": facts, "warnings": []}
            add("release", product, lot, at + timedelta(hours=6), frozen)
    connection.execute(insert(AuditEntry), entries[1:])


def _events(sql: Sql) -> None:
    """Each test has one. They all have the same data, of the usual length."""
    data = dict.fromkeys(("product", "lot", "serial", "structure", "station", "operator"), "name")
    data |= {"verdict": "pass", "tested_at": "2026-01-01T00:00:00+00:00", "prober": "probe"}
    sql.fill(
        "events",
        "tests t JOIN boards b ON b.id = t.board_id JOIN lots l ON l.id = b.lot_id ORDER BY t.id",
        id="t.id",
        type="'test.judged'",
        at="t.ingested_at",
        product="l.product",
        data=sql.json(f"'{json.dumps(data)}'"),
    )
